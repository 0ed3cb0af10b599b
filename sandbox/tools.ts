import { accessSync, constants, statSync } from "node:fs";
import { delimiter, resolve } from "node:path";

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

export function findPulumi(): string {
  const pulumi = findExecutable("pulumi", [...pathFolders(), ".tools/bin"]);
  if (pulumi) return pulumi;
  throw new Error(
    "The sandbox needs the Pulumi CLI, which is neither on PATH nor in .tools/bin. " +
      "Install it, or in a checkout run `scripts/setup pulumi`.",
  );
}
