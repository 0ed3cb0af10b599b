// `check` in a process whose clock is off, against servers whose clocks are right.
import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { after, test } from "node:test";
import { fileURLToPath } from "node:url";
import { federateByHand, now } from "../../support/by-hand.ts";

const MAIN = fileURLToPath(new URL("../../../cli/main.ts", import.meta.url));
const world = await federateByHand();
after(world.stop);

async function checkWithClock(lead, claims, given = ["--connection", world.file(world.connection)]) {
  const clock = `const Real = Date, now = () => Real.now() + ${lead * 1000};
    globalThis.Date = class extends Real { static now = now; constructor(...a) { super(...(a.length ? a : [now()])) } }`;
  const jwt = world.file(world.issuer.jwt({ iat: now(), exp: now() + 300, ...claims }));
  const argv = [`--import=data:text/javascript,${encodeURIComponent(clock)}`, MAIN, "check", ...given];
  const stdout = await new Promise((done) =>
    execFile(process.execPath, [...argv, "--jwt-file", jwt, "--json"], { env: {} }, (_failure, out) => done(out)),
  );
  const { findings } = JSON.parse(stdout);
  return { findings, codes: findings.map(({ level, code }) => `${level} ${code}`) };
}

test("a clock that is ten minutes off is named with the figure, and the token is not blamed", async () => {
  for (const [lead, words] of [
    [600, /clock is (?:59\d|60\d) s ahead of/],
    [-600, /clock is (?:59\d|60\d) s behind/],
  ]) {
    const { codes, findings } = await checkWithClock(lead);
    assert.deepEqual(codes, ["error clock-skew", "error signed-call-failed"]);
    assert.match(findings[0].message, words);
    assert.equal(findings[1].fix, "Set this machine's clock.");
  }
});

test("what OCI still accepts is a warning, and a few seconds are nothing", async () => {
  assert.deepEqual((await checkWithClock(-120)).codes, ["warning clock-skew"]);
  assert.deepEqual((await checkWithClock(20)).codes, []);
});

test("the clock is measured with no credentials too, and hides no token that has expired", async () => {
  const byHand = ["--domain", world.domain.url];
  assert.deepEqual((await checkWithClock(600, {}, byHand)).codes, ["error clock-skew"]);
  assert.deepEqual((await checkWithClock(600, { exp: now() - 120 }, byHand)).codes, [
    "error clock-skew",
    "error jwt-expired",
  ]);
});
