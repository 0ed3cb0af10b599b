import { createHash } from "node:crypto";
import { copyFileSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { LICENCES, ROOT, SINGLE_FILE } from "../bundle/paths.ts";
import { output } from "./command.ts";

export const ASSETS = "dist/release";

/** Builds from nothing, so that no file of an earlier build is shipped. Gives the names of what is to be published. */
export function buildAssets(): string[] {
  const folder = join(ROOT, ASSETS);
  rmSync(join(ROOT, "dist"), { recursive: true, force: true });
  mkdirSync(folder, { recursive: true });
  // Packing runs the build.
  output("npm", ["pack", "--ignore-scripts=false", "--loglevel=error", "--pack-destination", folder]);
  for (const file of [SINGLE_FILE, LICENCES]) copyFileSync(join(ROOT, file), join(folder, basename(file)));

  const names = readdirSync(folder).sort();
  const checksum = (name: string): string =>
    createHash("sha256")
      .update(readFileSync(join(folder, name)))
      .digest("hex");
  writeFileSync(join(folder, "SHA256SUMS"), names.map((name) => `${checksum(name)}  ${name}\n`).join(""));
  return [...names, "SHA256SUMS"];
}
