// Each step of "Cut a workload off" in docs/operations.md.
import assert from "node:assert/strict";
import { after, before, test } from "node:test";
import { decodeJwt } from "jose";
import { federationOf, startOidcServer } from "../support/oidc-server.ts";
import { appNamed, assertExchanges, assertRefused, onlyTrust, REFUSED, rulesOf } from "../support/outside.ts";
import { signIn } from "../support/resource-principal.ts";
import { cli } from "../support/run-cli.ts";
import { useStack } from "../support/stack.ts";
import { step } from "../support/step.ts";

const READ = ["read buckets in tenancy"];

let issuer;
before(async () => (issuer = await startOidcServer()));
after(() => issuer.stop());

test("a workload is cut off, and let back in", async (t) => {
  const { stack, domain, assertClean } = await useStack(t);
  const declare = async (workloads, more) =>
    stack.declare({ ...(await federationOf(issuer, stack, workloads)), ...more });
  const guest = { serviceUser: { sharedWith: "job" } };
  const userOf = (key) => domain.snapshot().users.find(({ userName }) => userName.includes(key));
  await declare({ job: { allow: READ }, guest, other: {} });
  await stack.up();
  const { connections } = await stack.outputs();

  await step(
    t,
    "the quickest way: a user that is deactivated by hand stays off, and the rest is deployed",
    async () => {
      const args = ["token", "--connection", "-"];
      const issued = await cli(args, { stdin: connections.other, env: stack.env });
      const { exp, iat } = decodeJwt(issued.stdout.match(/eyJ[\w.-]+/)[0]);
      assert.ok(exp - iat <= 3600, "a token that is already issued lives for an hour at most");

      domain.plant("Users", { id: userOf("other").id, active: false });
      await declare({ job: { allow: READ }, guest, other: {}, added: {} });
      const isLookUp = ({ method, path }) => method === "GET" && path.endsWith("/Users");
      domain.faults.push({ match: isLookUp, kind: "status", status: 400, times: Infinity });
      await stack.upFails(/\[lookup-failed\] The domain does not say whether somebody has switched off/);
      domain.faults.length = 0;
      assert.match(await stack.up("--refresh"), /\[switched-off\] The user "dev-ci-other-\w+" was switched off/);
      const { check } = await stack.outputs();
      assert.deepEqual([userOf("other").active, check.other.status, check.added.status], [false, "skipped", "passed"]);
    },
  );

  await step(t, "the lasting way: active: false, also for one of two that share a user", async () => {
    await declare({ job: { allow: READ }, guest: { ...guest, active: false }, other: {} });
    const output = await stack.up();
    assert.match(output, /\[connections-end\] The connections of "guest" stop working, because active is false/);
    assert.match(output, /- guest +signs in with sub eq guest/);
    await assertRefused(connections.guest, stack.env.JWT_guest, REFUSED.noRule);
    await assertExchanges(connections.job, stack.env.JWT_job);
    assert.equal(userOf("other").active, false);
  });

  await step(t, "the way back: the old connections work again, and active: true needs no refresh", async () => {
    domain.plant("Users", { id: userOf("job").id, active: false });
    await declare({ job: { allow: READ, active: true }, guest, other: { active: true } });
    assert.match(await stack.up(), /\[access-widens\][^]*\+ job, guest +read buckets/);
    for (const key of ["job", "guest", "other"]) await assertExchanges(connections[key], stack.env[`JWT_${key}`]);
  });

  await step(t, "an app and a trust that are switched off stay off through writes and a new secret", async () => {
    domain.plant("Apps", { id: appNamed(domain, /exchange/).id, active: false });
    domain.plant("IdentityPropagationTrusts", { id: onlyTrust(domain).id, active: false });
    await declare({ job: { allow: READ } }, { exchangeApp: { secretVersion: 2 } });
    assert.match(
      await stack.up(),
      /\[switched-off\] The app "dev_ci_exchange[^]*\[switched-off\] The trust for|\[switched-off\] The trust for[^]*\[switched-off\] The app/,
    );
    await stack.up("--refresh", "--expect-no-changes");
    const trust = onlyTrust(domain);
    assert.deepEqual(
      [appNamed(domain, /exchange/).active, trust.active, rulesOf(trust)],
      [false, false, ["sub eq job"]],
    );
  });

  await step(t, "trust.active undoes it; and an app that a failed destroy has switched off is repaired", async () => {
    const match = ({ method, path }) => method === "DELETE" && path.includes("Apps");
    domain.plant("Apps", { id: appNamed(domain, /exchange/).id, active: true });
    await declare({ job: { allow: READ } }, { exchangeApp: { secretVersion: 2 }, trust: { active: true } });
    assert.match(await stack.up(), /\+ job +signs in with sub eq job/);
    assert.equal(onlyTrust(domain).active, true);

    domain.faults.push({ match, kind: "status", status: 400 });
    await stack.fails(/400/, "destroy", "--yes", "--skip-preview");
    assert.equal(appNamed(domain, /exchange/).active, false);
    await declare({ job: {} }, { exchangeApp: { secretVersion: 2 } });
    assert.doesNotMatch(await stack.up(), /switched-off/);
    await assertExchanges((await stack.outputs()).connections.job, stack.env.JWT_job);
    await stack.destroy();
    assertClean();
  });
});

test("an app whose deletion fails comes back on, unless a person had switched it off", async (t) => {
  const { stack, domain, assertClean } = await useStack(t);
  const app = () => appNamed(domain, /exchange/);
  const REPLACE = ["--replace", "**DomainsApp::*-exchange-*"];
  const refusing = async (method, part, ...command) => {
    const match = (request) => request.method === method && request.path.includes(part);
    domain.faults.push({ match, kind: "status", status: 400 });
    await stack.fails(/400/, ...command, "--yes", "--skip-preview");
  };
  const works = async () => assertExchanges((await stack.outputs()).connections.job, stack.env.JWT_job);
  await stack.declare(await federationOf(issuer, stack, { job: {} }));
  await stack.up();
  const { description } = app();

  for (const flags of [[], REPLACE]) {
    await step(t, `a replacement fails, and ${flags.length ? "is run again" : "is given up"}`, async () => {
      await refusing("DELETE", "Apps", "up", ...REPLACE);
      assert.equal(app().active, false);
      assert.doesNotMatch(await stack.up(...flags), /switched-off/);
      await works();
      assert.equal(app().description, description);
      await stack.up("--expect-no-changes");
    });
  }

  await step(t, "a person switches it off after a destroy that could not, and another destroy fails", async () => {
    await refusing("PUT", "AppStatusChanger", "destroy");
    domain.plant("Apps", { id: app().id, active: false });
    await refusing("DELETE", "Apps", "destroy");
    assert.match(await stack.up(), /\[switched-off\] The app/);
    assert.equal(app().active, false);
    domain.plant("Apps", { id: app().id, active: true });
    await works();
    await stack.destroy();
    assertClean();
  });
});

test("a resource principal is cut off in a shared trust, where one connection serves every workload", async (t) => {
  const { stack, domain } = await useStack(t);
  const declare = async (active) => {
    const { workloads, ...rest } = await federationOf(issuer, stack, {
      ann: { allow: READ, active },
      bob: { allow: READ },
    });
    const of = (key) => ({
      ...rest,
      principal: "resource",
      trust: { shared: true },
      check: false,
      workloads: { [key]: workloads[key] },
    });
    await stack.program(`
      const domain = new wif.DomainApps("apps", { domain: "${domain.url}" });
      const more = { domain, objectStorageUrl: "${domain.url}" };
      export const { connection } = new wif.Federation("one", { ...more, ...${JSON.stringify(of("ann"))} });
      new wif.Federation("two", { ...more, ...${JSON.stringify(of("bob"))} });`);
  };
  await declare(undefined);
  await stack.up();
  const [{ connection }, { policies }] = [await stack.outputs(), domain.snapshot()];
  await declare(false);
  await stack.up();
  assert.deepEqual([onlyTrust(domain).clientClaimValues, domain.snapshot().policies], [["bob"], policies]);
  assert.equal((await signIn(connection, stack.env.JWT_ann)).status, 500);
  assert.ok(await (await signIn(connection, stack.env.JWT_bob)).reads("any"));
});
