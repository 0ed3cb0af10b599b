// Runs the tests in this folder, and those that reused.ts lists, with the real providers. Arguments pick files by name.
import { readdirSync } from "node:fs";
import { delimiter, join } from "node:path";
import { run } from "node:test";
import { spec } from "node:test/reporters";
import pMap from "p-map";
import { PROVIDERS } from "../../scripts/providers/folder.ts";
import { globalSetup, globalTeardown } from "../support/global-setup.ts";
import { REUSED } from "./reused.ts";

// The azuread provider spends most of its time waiting.
const AT_ONCE = 3;

process.env.TEST_REAL_PROVIDERS = "1";
process.env.PATH = [PROVIDERS, process.env.PATH].join(delimiter);

const own = readdirSync(import.meta.dirname).filter((name) => name.endsWith(".test.ts"));
const wanted = process.argv.slice(2);
const files = [
  ...own.map((name) => ({ path: `test/real/${name}` })),
  ...Object.entries(REUSED).map(([name, titles]) => ({ path: `test/e2e/${name}`, titles })),
].filter(({ path }) => wanted.length === 0 || wanted.some((part) => path.includes(part)));

/** Gives what went wrong. A title that matches nothing counts, or renaming a test would drop it from this run. */
async function problemsIn({ path, titles }) {
  const [passed, problems] = [[], []];
  const events = run({ files: [join(import.meta.dirname, "../..", path)], testNamePatterns: titles });
  events.on("test:pass", ({ name, skip }) => skip || passed.push(name));
  events.on("test:fail", ({ name }) => problems.push(`failed: ${name}`));
  console.log(`${path}\n${(await events.compose(spec).toArray()).join("")}`);
  const absent = problems.length > 0 ? [] : (titles ?? []).filter((title) => !passed.some((name) => title.test(name)));
  return [...problems, ...absent.map((title) => `no test matches ${title}`)].map((problem) => `${path}: ${problem}`);
}

await globalSetup();
try {
  const problems =
    files.length > 0 ? (await pMap(files, problemsIn, { concurrency: AT_ONCE })).flat() : ["No such file."];
  console.log(problems.join("\n") || `All tests passed with the real providers, in ${files.length} files.`);
  process.exitCode = problems.length > 0 ? 1 : 0;
} finally {
  await globalTeardown();
}
