// Usage: npm run preview [-- FILE...]
import { appendFile, readdir } from "node:fs/promises";
import { availableParallelism } from "node:os";
import { join, resolve } from "node:path";
import pMap from "p-map";
import { HEADING, section } from "./markdown.ts";
import { previewFile } from "./preview.ts";
import { ROOT, runScript } from "./project.ts";

async function stackFiles(): Promise<string[]> {
  const names = await readdir(join(ROOT, "stacks"));
  return names.filter((name) => /^Pulumi\..+\.yaml$/.test(name)).map((name) => `stacks/${name}`);
}

await runScript(async (signal) => {
  const given = process.argv.slice(2);
  const files = given.length > 0 ? given : await stackFiles();
  if (files.length === 0 || given.some((file) => file.startsWith("-"))) {
    console.error("Usage: npm run preview [-- FILE...]\nWithout files, it previews every stacks/Pulumi.<stack>.yaml.");
    return 2;
  }
  // npm runs a script in the package's root, wherever it was called.
  const base = given.length > 0 ? (process.env.INIT_CWD ?? ".") : ROOT;
  const reports = await pMap(files, async (file) => ({ file, ...(await previewFile(resolve(base, file), signal)) }), {
    concurrency: availableParallelism(),
  });
  signal.throwIfAborted();

  const markdown = [HEADING, ...reports.map((report) => section(report.file, report))].join("\n");
  process.stdout.write(markdown);
  if (process.env.GITHUB_STEP_SUMMARY) await appendFile(process.env.GITHUB_STEP_SUMMARY, markdown);
  return reports.every(({ ok }) => ok) ? 0 : 1;
});
