// Every Fix that a preview can print is safe to follow to the letter, and works.
import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { readPage } from "../../support/pages.ts";
import * as admission from "./admission.ts";
import * as args from "./args.ts";
import * as changes from "./changes.ts";
import { BY_THE_ENGINE, FILES_NOT_IN_A_PREVIEW, NO_EDIT, NOT_IN_A_PREVIEW } from "./elsewhere.ts";
import { pasted, patched } from "./rows.ts";
import * as statements from "./statements.ts";
import * as trusts from "./trusts.ts";
import { findWordings, isWordedAs, wordingNamed } from "./wordings.ts";

const TABLES = { args, statements, admission, trusts, changes };
const wordings = findWordings();
const named = (name) => wordingNamed(wordings, name);
const errorsIn = (findings) => findings.filter(({ level }) => level === "error");

/** Many a Fix ends in one of these. They change no rule, and are followed wherever they are offered. */
const ENDINGS = {
  "federation/audit.ts: If this is intended, hide": (fix, { workloads }) => {
    const acknowledge = pasted(fix, /acknowledge: (\[.*?\])/);
    return { workloads: Object.fromEntries(Object.keys(workloads).map((key) => [key, { acknowledge }])) };
  },
  "If this is intended, set dangerously": (fix) => ({ dangerouslyAllowAnySubject: pasted(fix, /AnySubject: (\w+)/) }),
};
const followedEndings = new Set();

async function follow({ judge, names, program, ways }) {
  const isIt = ({ fix }) => names.every((name) => isWordedAs(named(name).text, fix));
  const { findings } = await judge(program);
  const { fix, message, level } =
    findings.find(isIt) ?? assert.fail(`It drew only ${JSON.stringify(findings, null, 2)}`);
  assert.notEqual(ways.length, 0);
  for (const [index, { edit, admits }] of ways.entries()) {
    const after = await judge(patched(program, typeof edit === "function" ? edit(fix, message) : edit));
    const left = after.findings.filter((one) => isIt(one) || one.level === "error");
    assert.deepEqual({ way: index + 1, left, admits: after.admits }, { way: index + 1, left: [], admits });
  }
  for (const [name, edit] of Object.entries(ENDINGS).filter(([name]) => isWordedAs(named(name).text, fix))) {
    const after = await judge(patched(program, edit(fix, program)));
    assert.deepEqual(level === "error" ? errorsIn(after.findings) : after.findings.filter(isIt), [], name);
    followedEndings.add(name);
  }
}

for (const [name, { ROWS }] of Object.entries(TABLES)) {
  describe(name, () => ROWS.forEach((row) => test(row.names.join(" + "), () => follow(row))));
}

test("some row has followed each common ending", () => {
  assert.deepEqual([...followedEndings].sort(), Object.keys(ENDINGS).sort());
});

test("each Fix in the source has a row, or its place in elsewhere.ts", () => {
  const ofRows = Object.values(TABLES).flatMap(({ ROWS }) => ROWS.flatMap(({ names }) => names));
  const ofEngine = Object.values(BY_THE_ENGINE).flatMap((tests) => Object.values(tests).flat());
  const placed = new Set([...ofRows, ...Object.keys(ENDINGS), ...ofEngine, ...NO_EDIT, ...NOT_IN_A_PREVIEW].map(named));
  assert.deepEqual(
    wordings.filter((one) => !placed.has(one) && !FILES_NOT_IN_A_PREVIEW.includes(one.file)),
    [],
  );
});

test("each test that elsewhere.ts names exists", () => {
  const absent = Object.entries(BY_THE_ENGINE).flatMap(([file, tests]) =>
    Object.keys(tests).filter((title) => !["'", '"', "`"].some((mark) => readPage(file).includes(mark + title + mark))),
  );
  assert.deepEqual(absent, []);
});
