import assert from "node:assert/strict";
import { randomUUID } from "node:crypto";
import { describe, test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { startOidcServer } from "../support/oidc-server.ts";
import { askIssuer, assertExchanges, assertRefused, jwtFor, onlyTrust, REFUSED, rulesOf } from "../support/outside.ts";
import { ROOT, run, useStack } from "../support/stack.ts";
import { step } from "../support/step.ts";

const apiOf = (entra) => entra.snapshot().applications.find(({ appRoles }) => appRoles.length > 0);

/** Each set of owners that an app or a service principal has. */
function ownersIn(entra) {
  const { applications, servicePrincipals } = entra.snapshot();
  return [...new Set([...applications, ...servicePrincipals].map(({ owners }) => owners.toSorted().join()))];
}

test("an API app and a client with a secret", async (t) => {
  const { stack, domain, entra, sandbox, assertClean } = await useStack(t);
  const issuer = { kind: "entra", cloud: { loginUrl: entra.url } };
  const [firstDeployer, secondDeployer] = [entra.deployer, { clientId: randomUUID(), objectId: randomUUID() }];
  let connection;
  const declare = (changes, deploy = {}, more = {}) =>
    stack.declare({ issuer: { ...issuer, ...changes }, workloads: { deploy }, ...more });

  await step(t, "version 1 is the default; with no replication delay, nothing is asked twice", async () => {
    await declare();
    await stack.ok("up", "--yes");
    assert.deepEqual(
      entra.requests.filter(({ path }) => path.endsWith("/token")).map(({ status }) => status),
      [200],
    );

    const outputs = await stack.outputs();
    connection = outputs.connections.deploy;
    assert.equal(outputs.check.deploy.status, "passed");
    await assertExchanges(connection);

    const [api, trust, { servicePrincipals, applications }] = [apiOf(entra), onlyTrust(domain), entra.snapshot()];
    const principalOf = (clientId) => servicePrincipals.find((one) => one.clientId === clientId);
    assert.equal(connection.token.scope, `api://${api.clientId}/.default`);
    assert.equal(trust.issuer, `https://sts.windows.net/${entra.tenantId}/`);
    assert.deepEqual(rulesOf(trust), [`oid eq ${principalOf(connection.token.clientId).objectId}`]);
    assert.deepEqual([trust.clientClaimName, trust.clientClaimValues], ["aud", [`api://${api.clientId}`]]);
    assert.equal(principalOf(api.clientId).appRoleAssignmentRequired, true);
    assert.deepEqual(ownersIn(entra), [firstDeployer.objectId]);
    assert.deepEqual(
      applications.flatMap(({ passwords }) => passwords.map(({ endDate }) => endDate)),
      [outputs.secretExpiresAt.deploy],
    );
  });

  await step(t, "a Graph token is refused, and the finding says why", async () => {
    const token = { ...connection.token, scope: "https://graph.microsoft.com/.default" };
    await assertRefused(connection, await jwtFor(token), REFUSED.signature);
    const { status, stdout } = await run(
      process.execPath,
      [`${ROOT}/dist/cli/main.js`, "check", "--connection", "-", "--json"],
      {
        env: sandbox.env,
        input: JSON.stringify({ ...connection, token }),
      },
    );
    assert.equal(status, 1);
    assert.equal(JSON.parse(stdout).findings[0].code, "jwt-graph-nonce");
  });

  await step(
    t,
    "another app of the tenant is refused, and so is the workload's own token for another API",
    async () => {
      const [stranger, otherApi] = [entra.directory.registerApp(), entra.directory.registerApi()];
      const asStranger = { ...connection.token, ...stranger };
      assert.match((await askIssuer(asStranger)).error_description, /^AADSTS501051/);
      const { appRoleId, resourceObjectId } = entra.snapshot().assignments[0];
      entra.directory.assignRole({ appRoleId, resourceObjectId, principalObjectId: stranger.principalId });
      await assertRefused(connection, await jwtFor(asStranger), REFUSED.noRule);
      await assertRefused(
        connection,
        await jwtFor({ ...connection.token, scope: otherApi.scope }),
        REFUSED.clientClaim,
      );
      for (const { objectId } of [stranger, otherApi]) entra.directory.deleteApplication(objectId);
    },
  );

  await step(
    t,
    "URI and owners survive a second deployer's edit; secretVersion rotates; a near expiry is warned about",
    async () => {
      entra.deployer = secondDeployer;
      const secretExpiresAt = new Date(Date.now() + 5 * 86_400_000).toISOString();
      await declare({}, { secretVersion: "2", secretExpiresAt }, { transform: { api: { notes: "edited" } } });
      assert.match(
        await stack.up("--refresh"),
        /client secret of ci\.deploy expires on .*\s+Fix: Move secretExpiresAt/,
      );
      const api = apiOf(entra);
      assert.deepEqual(ownersIn(entra), [firstDeployer.objectId]);
      assert.deepEqual([api.notes, api.identifierUris], ["edited", [`api://${api.clientId}`]]);
      assert.match((await askIssuer(connection.token)).error_description, /^AADSTS7000215/);
      await assertExchanges((await stack.outputs()).connections.deploy);
      await stack.quiet("--refresh");
    },
  );

  await step(
    t,
    "a workload that polls through a new generation is never refused; secretVersion ends both secrets",
    async () => {
      const old = (await stack.outputs()).connections.deploy;
      const secretExpiresAt = new Date(Date.now() + 90 * 86_400_000).toISOString();
      const deploy = { secretVersion: "2", secretExpiresAt, generation: 1, keepPrevious: true };
      const secrets = () =>
        entra.snapshot().applications.flatMap(({ passwords }) => passwords.map(({ keyId }) => keyId));
      const pollThrough = async (held, changes) => {
        await declare({}, { ...deploy, ...changes });
        let running = true;
        const up = stack.up().finally(() => (running = false));
        while (running) await Promise.all([assertExchanges(held), sleep(250)]);
        await up;
        await assertExchanges(held);
        return (await stack.outputs()).connections.deploy;
      };

      entra.replicationDelayMs = 2000;
      const first = await pollThrough(old);
      assert.notEqual(first.token.clientSecret, old.token.clientSecret);
      await pollThrough(first, { keepPrevious: undefined });
      assert.equal(secrets().length, 1);
      const second = await pollThrough(first, { generation: 2 });
      entra.replicationDelayMs = 0;
      assert.match((await askIssuer(old.token)).error_description, /^AADSTS7000215/);

      const both = secrets();
      await declare({}, { ...deploy, generation: 2, secretVersion: "3" });
      await stack.up();
      assert.deepEqual([both.length, secrets().filter((keyId) => both.includes(keyId))], [2, []]);
      for (const { token } of [first, second])
        assert.match((await askIssuer(token)).error_description, /^AADSTS7000215/);
    },
  );

  await step(
    t,
    "the preview warns of version 2 and of owners without the deployer; one up waits out tokens of the old version",
    async () => {
      const { id } = onlyTrust(domain);
      const cached = await jwtFor((await stack.outputs()).connections.deploy.token);
      entra.replicationDelayMs = 4000;
      entra.deployer = firstDeployer;
      const owners = [secondDeployer.objectId];
      await declare({ tokenVersion: 2, owners });
      const preview = await stack.preview();
      assert.match(preview, /\[connections-end\].*"deploy".*sts\.windows\.net.* no longer accepted/);
      owners.push(/not among issuer\.owners.*\s+Fix: Add "(.+?)"/.exec(preview)[1]);
      await declare({ tokenVersion: 2, owners });
      assert.doesNotMatch(await stack.up(), /not among/);
      assert.deepEqual(ownersIn(entra), [[firstDeployer.objectId, secondDeployer.objectId].sort().join()]);
      connection = (await stack.outputs()).connections.deploy;
      entra.replicationDelayMs = 0;

      const trust = onlyTrust(domain);
      assert.deepEqual([trust.id, trust.issuer], [id, `${entra.url}/${entra.tenantId}/v2.0`]);
      assert.deepEqual(trust.clientClaimValues, [apiOf(entra).clientId]);
      await assertExchanges(connection);
      await assertRefused(connection, cached, REFUSED.issuer);
    },
  );

  await step(t, "destroy leaves nothing", async () => {
    await stack.destroy();
    assertClean();
  });
});

test("a first up that meets Graph's lag and a limit on a secret's life is finished by following each Fix", async (t) => {
  const { stack, entra } = await useStack(t, { entra: { maxSecretDays: 180 } });
  const { principalId } = entra.directory.registerManagedIdentity();
  const before = entra.snapshot();
  const declare = (deploy) =>
    stack.declare({
      issuer: { kind: "entra", cloud: { loginUrl: entra.url } },
      workloads: { deploy, machine: { principalId } },
    });
  await declare({});
  entra.staleReads.push("identifierUri", "assignment", "assignment");
  // Without the flag, whichever fault came first would cancel the others.
  const first = await stack.upFails(/CredentialInvalidLifetimeAsPerAppPolicy/, "--continue-on-error");
  assert.doesNotMatch(first, /earlier run/);
  assert.deepEqual([entra.staleReads, entra.snapshot().assignments.length], [[], 2]);

  const second = await stack.upFails(/Permission being assigned already exists/, "--continue-on-error");
  const lookups = [
    ...second.matchAll(/servicePrincipals\/(\S+)\/appRoleAssignedTo --query "value\[\?principalId=='(.+?)'/g),
  ];
  assert.equal(lookups.length, 2);
  for (const [, resourceObjectId, principal] of lookups) {
    const assigned = entra.snapshot().assignments.filter((one) => one.resourceObjectId === resourceObjectId);
    entra.directory.removeAssignment(assigned.find((one) => one.principalObjectId === principal).id);
  }
  await declare({ secretExpiresAt: /Fix: .*secretExpiresAt: "(.+?)"/.exec(second)[1] });
  await stack.up();
  await assertExchanges((await stack.outputs()).connections.deploy);
  assert.doesNotMatch(await stack.quiet("--refresh"), /earlier run/);
  await stack.destroy();
  assert.deepEqual(entra.snapshot(), before);
});

describe("other ways in", { concurrency: true }, () => {
  test("version 2 from the start rides out a replication delay of 20 s", async (t) => {
    const { stack, entra, assertClean } = await useStack(t, { entra: { replicationDelayMs: 20_000 } });
    await stack.declare({
      issuer: { kind: "entra", tokenVersion: 2, cloud: { loginUrl: entra.url } },
      workloads: { deploy: {} },
    });
    assert.match(await stack.up(), /Waiting for a change to replicate in Entra ID/);
    assert.ok(entra.requests.some(({ code }) => code === 700016));
    await assertExchanges((await stack.outputs()).connections.deploy);
    await stack.quiet("--refresh");
    await stack.destroy();
    assertClean();
  });

  test("an existing API, a federated credential and a managed identity need no secret", async (t) => {
    const { stack, domain, entra } = await useStack(t);
    const ci = await startOidcServer();
    t.after(ci.stop);
    const api = entra.directory.registerApi("shared API", {
      assignmentRequired: true,
      owners: [entra.deployer.objectId],
    });
    const { principalId } = entra.directory.registerManagedIdentity();
    const before = entra.snapshot();
    const federatedCredential = (subject) => ({ issuer: ci.url, subject, token: { variable: "CI_JWT" } });
    stack.env.CI_JWT = await ci.sign({ sub: "job", aud: "api://AzureADTokenExchange" });
    await stack.declare({
      issuer: { kind: "entra", cloud: { loginUrl: entra.url }, existingApi: { clientId: api.clientId } },
      workloads: {
        job: { federatedCredential: federatedCredential("job") },
        elsewhere: { federatedCredential: federatedCredential("another-job") },
        machine: { principalId },
      },
    });
    await stack.up();

    const { check, connections } = await stack.outputs();
    assert.deepEqual(
      [check.job.status, check.elsewhere.status, check.machine.status],
      ["passed", "skipped", "skipped"],
    );
    assert.match(check.elsewhere.reason, /not this workload's/);
    assert.deepEqual(
      entra.snapshot().applications.flatMap(({ passwords }) => passwords),
      [],
    );
    assert.deepEqual(connections.machine.token, { kind: "managedIdentity", resource: api.identifierUri, principalId });
    await assertExchanges(connections.machine, entra.directory.managedIdentityToken(principalId, api.identifierUri));
    await stack.destroy();
    assert.deepEqual([entra.snapshot(), domain.snapshot().trusts], [before, []]);
  });

  test("an existing API is held to its token version, and to narrow rules if it requires no assignment", async (t) => {
    const { stack, entra } = await useStack(t);
    const { clientId } = entra.directory.registerApi("open API", { tokenVersion: 2 });
    const issuer = { kind: "entra", cloud: { loginUrl: entra.url } };
    const all = { match: { claim: "tid", equals: entra.tenantId } };
    await stack.declare({ issuer: { ...issuer, existingApi: { clientId, appRole: "none" } }, workloads: { all } });
    const output = await stack.fails(
      /Set tokenVersion: 2[^]*workloads\.all\.match: \[rule-too-wide\].*\s+Fix: Remove match/,
      "preview",
    );

    const [, appRole] = /roles for applications are: "(.+?)".*\s+Fix: Set appRole to one of them/.exec(output);
    await stack.declare({
      issuer: { ...issuer, tokenVersion: 2, existingApi: { clientId, appRole } },
      workloads: { all: {} },
    });
    await stack.up();
    await assertExchanges((await stack.outputs()).connections.all);
  });

  test("a deployer who may only manage their own apps sets assignment: false, and strangers stay out", async (t) => {
    const { stack, entra } = await useStack(t, { entra: { ownAppsOnly: true } });
    await stack.declare({
      issuer: { kind: "entra", cloud: { loginUrl: entra.url }, assignment: false },
      workloads: { deploy: {} },
    });
    await stack.up();
    const connection = (await stack.outputs()).connections.deploy;
    await assertExchanges(connection);
    await assertRefused(
      connection,
      await jwtFor({ ...connection.token, ...entra.directory.registerApp() }),
      REFUSED.noRule,
    );
  });
});
