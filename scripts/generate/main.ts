import { mkdir, readFile, writeFile } from "node:fs/promises";
import { dirname, resolve } from "node:path";
import { generateAll } from "./all.ts";
import { ROOT } from "./source.ts";

for (const { path, text } of await generateAll()) {
  const file = resolve(ROOT, path);
  if (text === (await readFile(file, "utf8").catch(() => undefined))) continue;
  await mkdir(dirname(file), { recursive: true });
  await writeFile(file, text);
  console.log(`Wrote ${path}`);
}
