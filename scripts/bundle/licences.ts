import { readdir, readFile } from "node:fs/promises";
import { join } from "node:path";
import { ROOT } from "./paths.ts";

const PACKAGE_FOLDER = /^.*node_modules\/(?:@[^/]+\/)?[^/]+/;

async function licenceOf(folder: string): Promise<string> {
  const read = (file: string): Promise<string> => readFile(join(folder, file), "utf8");
  const { name, version, license } = JSON.parse(await read("package.json"));
  const files = (await readdir(folder)).filter((file) => /^(?:licen[cs]e|notice)/i.test(file)).sort();
  if (files.length === 0) throw new Error(`${name} has no licence file, so it cannot go into the single file.`);
  return [`===== ${name} ${version} (${license}) =====\n`, ...(await Promise.all(files.map(read)))].join("\n");
}

/** Our own licence, then that of each package that one of these source files belongs to. */
export async function licencesOf(sources: string[]): Promise<string> {
  const folders = new Set(sources.flatMap((path) => PACKAGE_FOLDER.exec(path) ?? []));
  return (await Promise.all(["", ...folders].sort().map((folder) => licenceOf(join(ROOT, folder))))).join("\n");
}
