import { mkdir, writeFile } from "node:fs/promises";
import { extname, join } from "node:path";

const STAND_INS = { "language-nodejs": "language", "resource-pulumi-nodejs": "dynamic-provider" };

function quoted(word: string): string {
  return `'${word.replaceAll("'", String.raw`'\''`)}'`;
}

/**
 * Installs stand-ins for Pulumi's two Node hosts in its plugin cache. The engine looks there last, so it uses the
 * stock hosts wherever they are on PATH or beside it; and it would warn on every run about a stand-in on PATH.
 */
export async function installHosts(pulumiHome: string, nodeFlags: string[] = []): Promise<void> {
  for (const [plugin, module] of Object.entries(STAND_INS)) {
    const folder = join(pulumiHome, "plugins", `${plugin}-v0.0.0`);
    const script = join(import.meta.dirname, module + extname(import.meta.filename));
    const launcher = `#!/bin/sh\nexec ${[process.execPath, ...nodeFlags, script].map(quoted).join(" ")} "$@"\n`;
    await mkdir(folder, { recursive: true });
    await writeFile(join(folder, `pulumi-${plugin}`), launcher, { mode: 0o755 });
  }
}
