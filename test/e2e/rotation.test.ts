import assert from "node:assert/strict";
import { after, before, test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { federationOf, startOidcServer } from "../support/oidc-server.ts";
import { appNamed, assertExchanges, assertRefused, becomes, REFUSED } from "../support/outside.ts";
import { useStack } from "../support/stack.ts";

let issuer;
before(async () => (issuer = await startOidcServer()));
after(() => issuer.stop());

test("the exchange app rotates by generation, and a workload that polls is never refused", async (t) => {
  const { stack, domain, assertClean } = await useStack(t);
  const args = await federationOf(issuer, stack, { job: {} });
  const deploy = (exchangeApp) => stack.declare({ ...args, exchangeApp }).then(() => stack.up());
  // Set from the start, since it would also hide what was written just before.
  domain.options.propagationDelayMs = 500;
  await deploy({ secretVersion: 1 });
  const first = (await stack.outputs()).connections.job;

  let [inUse, polling] = [first, true];
  const answers = new Set();
  const poller = (async () => {
    for (; polling; await sleep(50)) answers.add(await becomes(inUse, stack.env.JWT_job).catch(String));
  })();
  try {
    assert.doesNotMatch(await deploy({ secretVersion: 1, generation: 1, keepPrevious: true }), /connections-end/);
    inUse = (await stack.outputs()).connections.job;
    assert.notEqual(inUse.exchange.clientId, first.exchange.clientId);

    domain.options.limits = { apps: true, rates: false };
    await stack.declare({ ...args, exchangeApp: { generation: 2, keepPrevious: true } });
    const preview = await stack.preview();
    assert.match(preview, /\[app-limit\] This run needs 3 apps at once/);
    assert.match(preview, /\[connections-end\] .*"job".*gets a new secret[^]*leave exchangeApp.secretVersion at "1"/);

    assert.match(
      await deploy({ secretVersion: 1, generation: 1 }),
      /\[connections-end\].*exchange app "dev_ci_exchange_[\da-f]{6}"/,
    );
    // With that, there is room for the next generation.
    const next = await deploy({ secretVersion: 1, generation: 2, keepPrevious: true });
    assert.doesNotMatch(next, /app-limit|connections-end/);
  } finally {
    polling = false;
    await poller;
  }
  assert.deepEqual([...answers], [first.userOcid]);
  await assertRefused(first, stack.env.JWT_job, REFUSED.client);
  await stack.destroy();
  assertClean();
});

test("a run that fails after replacing the secret says how to get working connections; so does a repair", async (t) => {
  const { stack, domain } = await useStack(t);
  const args = await federationOf(issuer, stack, { job: {} });
  await stack.declare(args);
  await stack.up();

  await stack.declare({ ...args, exchangeApp: { secretVersion: 2 } });
  domain.faults.push({ match: ({ path }) => path === "/n", kind: "status", status: 403, times: Infinity });
  await stack.upFails(/\[connections-end\][^]*`pulumi stack output` may still give the old ones.*check: false/);
  await stack.declare({ ...args, exchangeApp: { secretVersion: 2 }, check: false });
  await stack.up();
  await assertExchanges((await stack.outputs()).connections.job, stack.env.JWT_job);

  domain.plant("Apps", { id: appNamed(domain, /exchange/).id, clientSecret: "regenerated-by-hand" });
  const refreshed = await stack.refresh();
  assert.match(refreshed, /The secret of the app "dev_ci_exchange_\w+" was changed outside this stack/);
  assert.match(await stack.up(), /\[connections-end\].*has a new secret/);
  await assertExchanges((await stack.outputs()).connections.job, stack.env.JWT_job);
  await stack.quiet("--refresh");
});
