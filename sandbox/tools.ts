import { accessSync, constants, statSync } from "node:fs";
import { mkdir, writeFile } from "node:fs/promises";
import { delimiter, dirname, resolve } from "node:path";

function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

export function pathFolders(): string[] {
  return (process.env.PATH ?? "").split(delimiter).filter(Boolean);
}

export function findExecutable(name: string, folders: string[] = pathFolders()): string | undefined {
  return folders.map((folder) => resolve(folder, name)).find(isExecutable);
}

/** Writes a shell script that runs the command, followed by its own arguments. */
export async function writeLauncher(file: string, command: string[]): Promise<void> {
  const words = command.map((word) => `'${word.replaceAll("'", String.raw`'\''`)}'`);
  await mkdir(dirname(file), { recursive: true });
  await writeFile(file, `#!/bin/sh\nexec ${words.join(" ")} "$@"\n`, { mode: 0o755 });
}

export function findPulumi(): string {
  const pulumi = findExecutable("pulumi", [...pathFolders(), ".tools/bin"]);
  if (pulumi) return pulumi;
  throw new Error(
    "The sandbox needs the Pulumi CLI, which is neither on PATH nor in .tools/bin. " +
      "Install it, or in a checkout run `scripts/setup pulumi`.",
  );
}
