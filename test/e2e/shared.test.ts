import assert from "node:assert/strict";
import { test } from "node:test";
import { AUDIENCE, federationOf, startOidcServer } from "../support/oidc-server.ts";
import { assertExchanges, assertRefused, onlyTrust, REFUSED, rulesOf } from "../support/outside.ts";
import { useStack } from "../support/stack.ts";
import { step } from "../support/step.ts";

test("three stacks share one trust", async (t) => {
  const { stack: dev, addStack, domain, assertClean } = await useStack(t);
  const issuer = await startOidcServer();
  t.after(issuer.stop);
  const stacks = { dev, test: await addStack("test"), prod: await addStack("prod") };
  const each = (work) => Promise.all(Object.entries(stacks).map(([name, stack]) => work(stack, name)));
  const declare = async (name, more = {}, workloads = { [name]: {} }) =>
    stacks[name].declare({
      ...(await federationOf(issuer, stacks[name], workloads)),
      trust: { shared: true },
      ...more,
    });
  const connections = {};
  const works = async (name) => assertExchanges(connections[name], await issuer.sign({ sub: name }));

  await step(t, "deployed at once, all exchange and all are quiet after a refresh", async () => {
    // All three have found no trust before any of them creates it.
    const holds = [0, 1, 2].map(() => domain.hold(({ method, path }) => method === "POST" && path.endsWith("Trusts")));
    void Promise.all(holds.map(({ reached }) => reached)).then(() => holds.forEach(({ release }) => release()));
    const outputs = await each((stack, name) => declare(name).then(() => stack.up()));
    assert.equal(
      outputs.filter((output) =>
        /The other rules of the shared trust, .* now also accept .* No action is needed/.test(output),
      ).length,
      2,
    );

    assert.deepEqual(rulesOf(onlyTrust(domain)), ["sub eq dev", "sub eq prod", "sub eq test"]);
    await each(async (stack, name) => {
      connections[name] = (await stack.outputs()).connections[name];
      await works(name);
      await stack.quiet("--refresh");
    });
  });

  await step(t, "a rule that overlaps another stack's is refused before anything is written", async () => {
    const before = onlyTrust(domain);
    await declare("dev", {}, { dev: { match: { claim: "sub", equals: "p*" } } });
    await dev.upFails(/\[rule-overlap\].*"sub eq prod"/);
    assert.deepEqual(onlyTrust(domain), before);
  });

  await step(t, "each destroy keeps the others working, and the last leaves nothing", async () => {
    for (const name of ["test", "dev", "prod"]) {
      assert.deepEqual(onlyTrust(domain).clientClaimValues, [AUDIENCE]);
      await stacks[name].destroy();
      Reflect.deleteProperty(connections, name);
      for (const other of Object.keys(connections)) {
        await works(other);
        await assertRefused(connections[other], await issuer.sign({ sub: name }), REFUSED.noRule);
      }
    }
    assertClean();
  });
});
