import { realpath, symlink, writeFile } from "node:fs/promises";
import { dirname, extname, join } from "node:path";
import { findExecutable, pathFolders } from "../tools.ts";

const STAND_INS = { "pulumi-language-nodejs": "language", "pulumi-resource-pulumi-nodejs": "dynamic-provider" };

function quoted(word: string): string {
  return `'${word.replaceAll("'", String.raw`'\''`)}'`;
}

/** Puts in `bin` what PATH lacks: `pulumi` itself, and a stand-in for each Node host that did not come with it. */
export async function installHosts(bin: string, pulumi: string): Promise<void> {
  if (!findExecutable("pulumi")) await symlink(pulumi, join(bin, "pulumi"));
  const stockFolders = [...pathFolders(), dirname(await realpath(pulumi))];
  for (const [name, module] of Object.entries(STAND_INS)) {
    if (findExecutable(name, stockFolders)) continue;
    const script = join(import.meta.dirname, module + extname(import.meta.filename));
    const launcher = `#!/bin/sh\nexec ${quoted(process.execPath)} ${quoted(script)} "$@"\n`;
    await writeFile(join(bin, name), launcher, { mode: 0o755 });
  }
}
