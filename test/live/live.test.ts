// Runs against the identity domain that the environment names. See docs/live-test.md.
import assert from "node:assert/strict";
import { after, before, describe, test } from "node:test";
import { ADMIN_PROBES } from "./admin-probes.ts";
import { EXCHANGE_PROBES } from "./exchange-probes.ts";
import { Lab } from "./lab.ts";
import { runLifecycle } from "./lifecycle.ts";
import { createSigner } from "./signer.ts";
import { openTenancy } from "./tenancy.ts";

const tenancy = openTenancy(process.env);
const signer = await createSigner();
console.log(`Testing ${tenancy.url}. All that this run makes is named ${tenancy.prefix}…`);

describe("the lifecycle", () => {
  // A Free domain allows two apps, and the probes need both.
  after(() => tenancy.sweep());
  test("up, exchange, refresh, a change and destroy", () => runLifecycle(tenancy, signer, console.log));
});

// A probe's `run` answers its `question` in a few words, and `assumed` is the sandbox's answer. Another answer fails
// the test only if the package depends on it: `needed` is then true, or tells which answers will do.
describe("the probes", () => {
  const probes = [...ADMIN_PROBES, ...EXCHANGE_PROBES];
  const findings = [];
  let lab;

  before(async () => (lab = await Lab.open(tenancy, signer)));
  after(async () => {
    const agreed = findings.filter(({ agrees }) => agrees).length;
    console.log(
      [...findings.map(({ text }) => text), `${agreed} of ${probes.length} probes agree with the sandbox.`].join("\n"),
    );
    await tenancy.sweep();
  });

  for (const { question, assumed, needed, run } of probes) {
    test(question, async (t) => {
      t.after(() => lab.tidy());
      const found = await run(lab);
      const agrees = found === assumed;
      const lines = [`found:   ${found}`, `assumed: ${assumed}`, ...[...lab.heard].map((words) => `heard:   ${words}`)];
      findings.push({ agrees, text: [`${agrees ? "same   " : "DIFFERS"} ${question}`, ...lines].join("\n          ") });
      const willDo = agrees || !needed || (needed !== true && needed(found));
      assert.ok(willDo, `The package depends on this. It found "${found}", and assumes "${assumed}".`);
    });
  }
});
