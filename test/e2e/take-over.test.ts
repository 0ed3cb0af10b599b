// "Adopt a trust made by hand" in docs/operations.md, for a trust that admits any subject and checks no audience.
import assert from "node:assert/strict";
import { test } from "node:test";
import { appNamed, assertExchanges, becomes, jwtFor, onlyTrust, plantUser, rulesOf } from "../support/outside.ts";
import { usersFor } from "../support/promises/evaluate.ts";
import { watch } from "../support/promises/watch.ts";
import { keycloakAdmin, newRealmName } from "../support/stack-keycloak.ts";
import { useStack } from "../support/stack.ts";
import { step } from "../support/step.ts";
import { decodeJwt } from "jose";

const exchange = { clientId: "by_hand", clientSecret: "planted-app-secret" };

function byHand(domain, issuer, publicKeyEndpoint) {
  const user = plantUser(domain, "robot");
  const app = domain.plant("Apps", { name: exchange.clientId, clientSecret: exchange.clientSecret, active: true });
  const { id } = domain.plant("IdentityPropagationTrusts", {
    ...{ name: "By hand", type: "JWT", issuer, publicKeyEndpoint, active: true, subjectType: "User" },
    ...{ allowImpersonation: true, oauthClients: [exchange.clientId, "forgotten"] },
    impersonationServiceUsers: [{ rule: "sub eq *", value: user.id }],
  });
  return { user, app, id, connection: { domainUrl: domain.url, exchange, userOcid: user.ocid } };
}

const takingOver = (issuer, workload, existing = exchange) => ({
  issuer,
  trust: { adopt: true },
  exchangeApp: { existing },
  workloads: { job: { ...workload, serviceUser: { existing: "robot" } } },
});

/** One `up`, in which the workload is admitted after every write. */
async function takeOver({ stack, domain }, { id, user, app, connection }, token) {
  await assertExchanges(connection, await jwtFor(token));
  const [claims, watching] = [decodeJwt(await jwtFor(token)), watch(domain)];
  const output = await stack.up();
  for (const { after, snapshot } of watching.end()) {
    assert.deepEqual(
      usersFor(snapshot, claims, exchange.clientId).map(({ ocid }) => ocid),
      [user.ocid],
      after,
    );
  }
  assert.equal(await becomes(connection, await jwtFor(token)), user.ocid);
  assert.deepEqual([onlyTrust(domain).id, appNamed(domain, /by_hand/).meta], [id, app.meta]);
  assert.notDeepEqual(rulesOf(onlyTrust(domain)), ["sub eq *"]);
  assert.ok(!((await stack.state()) + stack.transcript).includes(exchange.clientSecret));
  return output;
}

test("Keycloak", async (t) => {
  const world = await useStack(t, { keycloak: true });
  const { stack, domain, keycloak } = world;
  const realm = newRealmName();
  t.after(() => keycloakAdmin(keycloak, "DELETE", `/${realm}`));
  const client = {
    clientId: "oci-wif-client",
    secret: "its-secret",
    serviceAccountsEnabled: true,
    standardFlowEnabled: false,
  };
  await keycloakAdmin(keycloak, "POST", "", { realm, enabled: true, clients: [client] });
  const base = `${keycloak.url}/realms/${realm}`;
  const made = byHand(domain, base, `${base}/protocol/openid-connect/certs`);
  const issuer = { kind: "keycloak", url: keycloak.url, realm, existing: true };
  const args = takingOver(issuer, { existingClient: client.clientId });

  await step(t, "without adopt, the conflict shows before anything is made", async () => {
    const before = domain.snapshot();
    await stack.declare({ ...args, trust: undefined, exchangeApp: undefined });
    await stack.upFails(/\[trust-conflict\].*"By hand"[^]*adopt: true/);
    assert.deepEqual(domain.snapshot(), before);
  });

  await step(t, "a wrong secret is named, and the trust stays as it is", async () => {
    await stack.declare(takingOver(issuer, args.workloads.job, { ...exchange, clientSecret: "a-wrong-one" }));
    await stack.upFails(/\[client-rejected\] The domain refuses the secret in exchangeApp.existing/);
    assert.deepEqual(rulesOf(onlyTrust(domain)), ["sub eq *"]);
  });

  await step(t, "one up takes it over, and the table lists what goes", async () => {
    await stack.declare(args);
    const token = {
      url: `${base}/protocol/openid-connect/token`,
      clientId: client.clientId,
      clientSecret: client.secret,
    };
    const output = await takeOver(world, made, token);
    assert.match(
      output,
      /\[access-narrows\][^]*- \(by hand 1\) +signs in with sub eq \*\n.*signs in through the app forgotten/,
    );
    assert.equal((await stack.outputs()).check.job.status, "passed");
  });

  await step(t, "destroy leaves the app on, and the user", async () => {
    await stack.destroy();
    const { trusts, users } = domain.snapshot();
    assert.deepEqual([trusts, users.length, appNamed(domain, /by_hand/).active], [[], 1, true]);
  });
});

test("Entra ID, where the app is its own API", async (t) => {
  const world = await useStack(t);
  const { stack, domain, entra } = world;
  const { clientId, principalId, objectId, scope } = entra.directory.registerApi("by hand");
  const clientSecret = entra.directory.addPassword(objectId).value;
  const token = { url: `${entra.url}/${entra.tenantId}/oauth2/v2.0/token`, clientId, clientSecret, scope };
  const made = byHand(domain, decodeJwt(await jwtFor(token)).iss, `${entra.url}/${entra.tenantId}/discovery/v2.0/keys`);
  const issuer = { kind: "entra", cloud: { loginUrl: entra.url }, existingApi: { clientId }, assignment: false };
  await stack.declare(takingOver(issuer, { principalId }));
  const tenant = entra.snapshot();
  await takeOver(world, made, token);
  assert.deepEqual(entra.snapshot(), tenant);
});

test("an app that the stack made is handed over; one with a role is refused", async (t) => {
  const { stack, domain } = await useStack(t);
  const declare = (exchangeApp) =>
    stack.program(`
      export const { connection } = new wif.Federation("ci", ${JSON.stringify({
        ...{ domain: domain.url, check: false, exchangeApp, issuer: { kind: "github" } },
        workloads: { api: { repository: "acme@11/api@22" }, web: { repository: "acme@11/web@23" } },
      })});`);
  await declare({ secretVersion: 1 });
  await stack.up();
  const { connection } = await stack.outputs();
  assert.deepEqual(
    [connection.userOcid, connection.tenancy, connection.token.kind],
    [undefined, domain.tenancy, "github"],
  );

  await declare({ existing: connection.exchange });
  const output = await stack.up();
  assert.match(output, /Handed over: the exchange app "dev_ci_exchange/);
  assert.doesNotMatch(output, /connections-end/);
  assert.deepEqual((await stack.outputs()).connection, connection);

  await declare({ existing: domain.admin });
  await stack.upFails(/\[client-has-role\]/);
  await stack.destroy();
  assert.equal(appNamed(domain, /dev_ci_exchange/).active, true);
});
