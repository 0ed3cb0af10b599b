// Runs the parts named as arguments, or all, against the servers that the environment names. See docs/live-test.md.
import { run } from "../support/stack.ts";
import { PARTS } from "./parts.ts";
import { report } from "./report.ts";
import { runPart } from "./run.ts";
import { readSettings } from "./settings.ts";
import { createSigner } from "./signer.ts";
import { Tenancy } from "./tenancy.ts";

const asked = process.argv.slice(2);
const names = PARTS.map(({ name }) => name);
const { settings, problems } = readSettings(process.env);
for (const name of asked.filter((one) => !names.includes(one))) {
  problems.push(`There is no part ${JSON.stringify(name)}. Name any of: ${names.join(", ")}.`);
}
if (problems.length > 0) {
  console.error(["The live test cannot run. See docs/live-test.md.", ...problems].join("\n- "));
  process.exit(2);
}

const stop = new AbortController();
stop.signal.onabort = () => console.log("\nInterrupted. Cleaning up, which may take some minutes.");
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => stop.abort());

const world = { tenancy: new Tenancy(settings, stop.signal), signer: await createSigner() };
const { stdout: pulumiVersion = "" } = await run("pulumi", ["version"]).catch(() => ({}));
console.log(`Testing ${settings.domainUrl}. All that this run makes is named ${world.tenancy.prefix}…`);
console.log("This log names your tenancy. Share only the report at its end.");

const parts = [];
for (const part of PARTS) {
  const isWanted = asked.length === 0 || asked.includes(part.name);
  parts.push(isWanted ? await runPart(part, world) : { name: part.name, results: [], notRun: "not asked for" });
}
console.log(`\n${report(parts, pulumiVersion)}`);

const results = parts.flatMap((part) => part.results);
const lacksAsked = parts.some(({ name, notRun }) => notRun && asked.includes(name));
process.exitCode = stop.signal.aborted || lacksAsked || results.some(({ breaks }) => breaks) ? 1 : 0;
