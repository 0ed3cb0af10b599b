import assert from "node:assert/strict";
import { test } from "node:test";
import { exporting, usePrivateIssuer } from "../support/key-copy.ts";
import { AUDIENCE } from "../support/oidc-server.ts";
import { assertExchanges, onlyTrust } from "../support/outside.ts";
import { useStack } from "../support/stack.ts";
import { step } from "../support/step.ts";

test("in a shared trust, one stack publishes the keys", async (t) => {
  const { stack: dev, addStack, domain, assertClean } = await useStack(t);
  const [prod, issuer] = await Promise.all([addStack("prod"), usePrivateIssuer(t)]);
  const publishKeys = { compartmentId: domain.tenancy };
  const argsOf = (subject, keys, trust) => ({
    issuer: { kind: "oidc", url: issuer.url, audience: AUDIENCE, ...keys },
    trust: { shared: true, ...trust },
    workloads: { job: { match: { claim: "sub", equals: subject } } },
  });
  const declare = (stack, ...more) => stack.program(exporting(domain, argsOf(stack.name, ...more)));
  const assertGetsIn = async (stack) =>
    assertExchanges((await stack.outputs()).connections.job, await issuer.sign({ sub: stack.name }));
  domain.options.unreachable.push(issuer.url);
  await declare(dev, { publishKeys });
  await dev.up();
  const { keysUrl } = await dev.outputs();

  await step(t, "a second stack that publishes too is told to give the URL, which works", async () => {
    await declare(prod, { publishKeys });
    const output = await prod.upFails(/\[trust-conflict\]/);
    assert.ok(output.includes(`give jwksUrl: "${keysUrl}"`), output);
    await declare(prod, { jwksUrl: keysUrl });
    await prod.up();
    assert.equal(domain.snapshot().buckets.length, 1);
    await Promise.all([dev, prod].map(assertGetsIn));
  });

  await step(t, "a second federation of the first program takes the URL as an Output", async () => {
    const second = JSON.stringify({ domain: domain.url, ...argsOf("second") });
    await dev.program(`${exporting(domain, argsOf("dev", { publishKeys }))}
      const args = ${second};
      export const second = new wif.Federation("b", { ...args, issuer: { ...args.issuer, jwksUrl: keysUrl } }).connections;`);
    await dev.up();
    await assertExchanges((await dev.outputs()).second.job, await issuer.sign({ sub: "second" }));
  });

  await step(t, "the copy outlives its stack until another has taken its place", async () => {
    await dev.fails(/still reads its keys/, "destroy", "--yes", "--skip-preview");
    await assertGetsIn(prod);
    await declare(prod, { publishKeys }, { adopt: true });
    await prod.up();
    await dev.destroy();
    assert.notEqual(onlyTrust(domain).publicKeyEndpoint, keysUrl);
    await assertGetsIn(prod);
  });

  await prod.destroy();
  assertClean();
});
