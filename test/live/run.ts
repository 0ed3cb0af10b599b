// Runs one part, whose checks are of two kinds.
//
// A step has to succeed. One that fails ends its part, but for the steps marked `always`, which clean up.
//
// A probe's `run` answers its `question` in a few words, and `assumed` is the sandbox's answer. Another answer fails
// the test only if the package depends on it: `needed` is then true, or tells which answers will do.
import { heard } from "./http.ts";
import { SETTING } from "./settings.ts";

/** Gives the verdict "ok", "differs" or "failed". `breaks` says whether that fails the test. */
async function judge({ step, question, assumed, needed, run }, subject) {
  const title = step ?? question;
  heard.clear();
  try {
    const found = await run(subject);
    if (step || found === assumed) return { title, verdict: "ok", found: question && found };
    const breaks = needed === true || Boolean(needed && !needed(found));
    return { title, verdict: "differs", found, assumed, breaks };
  } catch (failure) {
    return { title, verdict: "failed", failure, breaks: true };
  }
}

/** For whoever runs the test. Unlike the report, this holds whatever the servers said. */
function log({ title, verdict, found, assumed, failure }) {
  const cause = failure?.cause?.message;
  const details = [
    ...(found ? [`found:   ${found}`] : []),
    ...(assumed ? [`assumed: ${assumed}`] : []),
    ...(failure ? [failure.message, ...(cause ? [cause] : [])] : []),
    ...(found || failure ? [...heard].map((words) => `heard:   ${words}`) : []),
  ];
  console.log([`  ${verdict.padEnd(7)} ${title}`, ...details].join("\n").replaceAll("\n", "\n          "));
}

/** Gives the results, and `notRun` with the reason if some or all of the checks were left out. */
export async function runPart({ name, needs, open, checks, tidied }, world) {
  const { tenancy } = world;
  const { settings, interrupted } = tenancy;
  const missing = needs.filter((key) => !settings[key]).map((key) => SETTING[key]);
  if (missing.length > 0) return { name, results: [], notRun: `set ${missing.join(" and ")}` };
  if (interrupted.aborted) return { name, results: [], notRun: "interrupted" };

  console.log(`\n${name}`);
  const results = [];
  const record = (result) => (log(result), results.push(result));
  /** What is no check of its own is listed only if it fails. */
  const chore = async (step, run) => {
    const result = await judge({ step, run });
    if (result.breaks) record(result);
    return !result.breaks;
  };

  let subject;
  let stopped = !(await chore("setting up", async () => (subject = await open(world))));
  let left = checks.length;
  for (const check of subject ? checks : []) {
    if ((stopped || interrupted.aborted) && !check.always) continue;
    const result = await judge(check, subject);
    if (result.failure && interrupted.aborted && !check.always) continue;
    record(result);
    left--;
    stopped ||= Boolean(check.step && result.breaks);
    if (tidied) stopped ||= !(await chore("tidying up after a probe", () => tenancy.sweep(tidied)));
  }
  const clean = await chore("cleaning up", () => tenancy.sweep());
  const reason = interrupted.aborted ? "interrupted" : "after a failure";
  const leftBehind =
    !clean || results.some(({ title, breaks }) => breaks && checks.some((one) => one.always && one.step === title));
  return { name, results, leftBehind, notRun: left > 0 ? `${left} of ${checks.length}, ${reason}` : undefined };
}
