import assert from "node:assert/strict";
import { randomUUID } from "node:crypto";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { test } from "node:test";
import { askIssuer, assertExchanges, assertRefused, jwtFor, onlyTrust, REFUSED, rulesOf } from "../support/outside.ts";
import { blocksIn } from "../support/pages.ts";
import { keycloakAdmin, keycloakToken, newRealmName } from "../support/stack-keycloak.ts";
import { ROOT, run, useStack } from "../support/stack.ts";
import { step } from "../support/step.ts";

const PERSON = {
  username: "person",
  enabled: true,
  email: "person@example.com",
  firstName: "Test",
  lastName: "Person",
  credentials: [{ type: "password", value: "a-long-password" }],
};
const signIn = { grant_type: "password", username: "person", password: "a-long-password" };

/** Has the provider sign in as a new service account with one role: of the realm, or of a client of the realm. */
async function deployWithRole({ sandbox, keycloak }, realm, role, ofClient) {
  const admin = (method, path, body) => keycloakAdmin(keycloak, method, `/${realm}${path}`, body);
  const idOf = async (clientId) => (await admin("GET", `/clients?clientId=${clientId}`))[0].id;
  const [clientId, secret] = [`deployer-${randomUUID()}`, randomUUID()];
  await admin("POST", "/clients", { clientId, secret, serviceAccountsEnabled: true });
  const client = `/clients/${await idOf(clientId)}`;
  const account = await admin("GET", `${client}/service-account-user`);
  const holder = ofClient ? `/clients/${await idOf(ofClient)}` : "";
  const granted = await admin("GET", `${holder}/roles/${role}`);
  await admin("POST", `/users/${account.id}/role-mappings${holder || "/realm"}`, [granted]);
  const login = { KEYCLOAK_CLIENT_ID: clientId, KEYCLOAK_CLIENT_SECRET: secret };
  Object.assign(sandbox.env, login, { KEYCLOAK_USER: "", KEYCLOAK_PASSWORD: "" });
  return () => admin("DELETE", client);
}

/** A name for a realm that is gone after the test. */
function useRealm(t, keycloak) {
  const realm = newRealmName();
  t.after(async () => {
    if (await keycloakAdmin(keycloak, "GET", `/${realm}`)) await keycloakAdmin(keycloak, "DELETE", `/${realm}`);
  });
  return realm;
}

test("a new realm, with the article's two apps, by a deployer with create-realm alone", async (t) => {
  const deploy = { allow: ["manage objects in compartment apps"] };
  const network = { claims: { oci_role: "network-admin" }, match: { claim: "oci_role", equals: "network-admin" } };
  const world = await useStack(t, { keycloak: true, domain: { limits: { apps: true } } });
  const { stack, domain, keycloak } = world;
  const realm = useRealm(t, keycloak);
  t.after(await deployWithRole(world, "master", "create-realm"));
  // The program then sees the provider's default, as outside the sandbox.
  stack.env.KEYCLOAK_CLIENT_TIMEOUT = "";
  // The provider calls 127.0.0.1, so this also shows a public URL that is not the provider's.
  const url = keycloak.url.replace("127.0.0.1", "localhost");
  const args = { admin: "app", issuer: { kind: "keycloak", url, realm }, workloads: { deploy, network } };
  const spare = { serviceUser: { sharedWith: "deploy" } };
  let connections;
  await stack.declare(args);

  await step(
    t,
    "a preview shows the access and the short timeout, changes nothing, and makes no request of ours",
    async () => {
      const output = await stack.preview();
      const [, command] = /gives up on a request after 5 s.*\s+Fix: Run `pulumi (.+?)`/.exec(output);
      await stack.ok(...command.split(" "));
      assert.match(output, /oci_role eq network-admin/);
      assert.match(output, /manage objects in compartment apps/);
      world.assertClean();
      assert.deepEqual(
        domain.requests.filter(({ userAgent }) => userAgent === "pulumi-oci-wif"),
        [],
      );
      assert.equal(await keycloakAdmin(keycloak, "GET", `/${realm}`), undefined);
    },
  );

  await step(t, "up builds both sides and proves each workload", async () => {
    assert.doesNotMatch(await stack.up(), /gives up/);
    const outputs = await stack.outputs();
    ({ connections } = outputs);
    for (const name of ["deploy", "network"]) {
      const { status, userOcid, skippedSteps } = outputs.check[name];
      assert.deepEqual([status, userOcid, skippedSteps], ["passed", connections[name].userOcid, undefined]);
      await assertExchanges(connections[name]);
    }
    assert.notEqual(connections.deploy.userOcid, connections.network.userOcid);
    assert.deepEqual([connections.deploy.tenancy, connections.deploy.region], [domain.tenancy, domain.region]);
    assert.equal(domain.requests.filter(({ path, status }) => path === "/n" && status === 200).length, 2);

    const { apps, grants, groups, policies } = domain.snapshot();
    const exchangeApp = apps.find(({ name }) => name === connections.deploy.exchange.clientId);
    assert.deepEqual(exchangeApp.allowedGrants, ["client_credentials"]);
    assert.ok(!grants.some(({ grantee }) => grantee.value === exchangeApp.id), "the exchange app has no role");
    assert.deepEqual(policies[0].statements, [
      `Allow group id ${groups[0].ocid} to manage objects in compartment apps`,
    ]);
    assert.equal(onlyTrust(domain).clientClaimName, "azp");
  });

  await step(t, "a second preview is quiet after a refresh, even with the domain's URL respelt", async () => {
    await stack.declare({ ...args, domain: `${domain.url.toUpperCase()}/admin/v1/` });
    await stack.quiet("--refresh");
  });

  await step(t, "Oracle's Python signer gets a UPST from a connection alone", async () => {
    const script = join(ROOT, "test/support/oracle-signer.py");
    const { stdout, output } = await run(join(ROOT, ".tools/venv/bin/python"), [script], {
      env: world.sandbox.env,
      input: JSON.stringify(connections.deploy),
    });
    assert.deepEqual(
      JSON.parse(stdout || "null"),
      { user: connections.deploy.userOcid, namespace: domain.namespace },
      output,
    );
  });

  await step(t, "another client of the realm is refused, even with the same claim, and so is a person", async () => {
    const config = { "claim.name": "oci_role", "claim.value": "network-admin", "access.token.claim": "true" };
    const mapper = { name: "role", protocol: "openid-connect", protocolMapper: "oidc-hardcoded-claim-mapper", config };
    const other = {
      clientId: "other",
      secret: "other-secret",
      serviceAccountsEnabled: true,
      directAccessGrantsEnabled: true,
    };
    await keycloakAdmin(keycloak, "POST", `/${realm}/clients`, { ...other, protocolMappers: [mapper] });
    await keycloakAdmin(keycloak, "POST", `/${realm}/users`, PERSON);
    const client = { client_id: "other", client_secret: "other-secret" };
    for (const grant of [{ grant_type: "client_credentials" }, signIn]) {
      await assertRefused(
        connections.network,
        await keycloakToken(keycloak.url, realm, { ...client, ...grant }),
        REFUSED.clientClaim,
      );
    }
  });

  await step(t, "adding workloads, dropping one and closing a login that was opened by hand take one run", async () => {
    const own = `/${realm}/clients?clientId=${connections.deploy.token.clientId}`;
    const [{ id }] = await keycloakAdmin(keycloak, "GET", own);
    const opened = { standardFlowEnabled: true, redirectUris: ["https://app.example.com/*"], webOrigins: ["+"] };
    await keycloakAdmin(keycloak, "PUT", `/${realm}/clients/${id}`, opened);
    const unexpired = await jwtFor(connections.network.token);
    const kept = () => domain.snapshot().users.find(({ ocid }) => ocid === connections.deploy.userOcid);
    const [userBefore, trustBefore] = [kept(), onlyTrust(domain)];
    await stack.declare({ ...args, workloads: { deploy, report: {}, spare } });
    await stack.up("--refresh");

    const [{ standardFlowEnabled, redirectUris, webOrigins }] = await keycloakAdmin(keycloak, "GET", own);
    assert.deepEqual([standardFlowEnabled, redirectUris, webOrigins], [false, [], []]);
    const now = (await stack.outputs()).connections;
    assert.deepEqual([now.deploy, kept(), onlyTrust(domain).id], [connections.deploy, userBefore, trustBefore.id]);
    await assertExchanges(now.report);
    await assertRefused(connections.network, unexpired, REFUSED.clientClaim);
    assert.equal(rulesOf(onlyTrust(domain)).length, 3);
    assert.ok(!domain.snapshot().users.some(({ ocid }) => ocid === connections.network.userOcid));
  });

  await step(
    t,
    "secretVersion rotates Keycloak's secret, and a second workload on the same user bridges the gap",
    async () => {
      await assertExchanges(connections.deploy);
      const bridge = (await stack.outputs()).connections.spare;
      assert.equal(bridge.userOcid, connections.deploy.userOcid);

      await stack.declare({ ...args, workloads: { deploy: { ...deploy, secretVersion: 2 }, report: {}, spare } });
      await stack.up();
      await assertExchanges(bridge);
      assert.equal((await askIssuer(connections.deploy.token)).status, 401);
      await assertExchanges((await stack.outputs()).connections.deploy);
    },
  );

  await step(
    t,
    "no secret is readable in state or output, no token is stored, and a connection holds only its own",
    async () => {
      const [plain, decrypted] = [await stack.state(), await stack.state("--show-secrets")];
      const secrets = [
        ...decrypted.matchAll(/"(?:client|app)Secret\\*": ?(?:\{[^}]*"plaintext": )?[\\"]+([\w-]{16,})/g),
      ].map(([, one]) => one);
      const { deploy: own, report } = (await stack.outputs()).connections;
      const others = new Set(secrets).difference(new Set([own.exchange.clientSecret, own.token.clientSecret]));
      assert.ok(others.has(report.token.clientSecret) && others.size >= 2, "the search finds the admin's secret too");
      for (const secret of [...secrets, connections.deploy.token.clientSecret]) {
        assert.ok(!plain.includes(secret) && !stack.transcript.includes(secret));
      }
      for (const secret of others) assert.ok(!JSON.stringify(own).includes(secret));
      assert.doesNotMatch(decrypted + stack.transcript, /eyJ[\w-]+\.eyJ|PRIVATE KEY/);
    },
  );

  await step(t, "destroy leaves the domain as it was, and no realm", async () => {
    await stack.destroy();
    world.assertClean();
    assert.equal(await keycloakAdmin(keycloak, "GET", `/${realm}`), undefined);
  });
});

test("the README's Keycloak program runs, for someone outside the home region with only ~/.oci/config", async (t) => {
  const options = {
    keycloak: true,
    credentials: "profile",
    domain: { region: "eu-frankfurt-1", homeRegion: "us-phoenix-1" },
  };
  const { stack, domain, keycloak, sandbox, assertClean } = await useStack(t, options);
  // `~` is the account's home, whatever HOME says, so the account gets the sandbox's.
  const preload = join(stack.folder, "account.cjs");
  await writeFile(preload, `require("node:os").userInfo = () => ({ homedir: process.env.HOME });`);
  stack.env.NODE_OPTIONS = `--require ${preload}`;
  delete sandbox.env.OCI_CONFIG_FILE;

  const program = blocksIn("README.md", "ts").find((block) => block.includes('kind: "keycloak"'));
  await stack.program(program.replace("https://sso.example.com", keycloak.url));
  await stack.ok("up", "--yes");

  const { deploy } = (await stack.outputs()).connections;
  await assertExchanges(deploy);
  assert.deepEqual([deploy.tenancy, deploy.region], [domain.tenancy, "eu-frankfurt-1"]);
  assert.equal(domain.snapshot().policies[0].compartmentId, domain.tenancy);
  assert.equal(domain.snapshot().apps.length, 2, "the sandbox's own, and the exchange app");
  await stack.quiet("--refresh");
  await stack.destroy();
  assertClean();
  assert.equal(await keycloakAdmin(keycloak, "GET", "/oci"), undefined);
});

test("an existing realm and client, with an admin client of the user's own and manage-clients alone", async (t) => {
  const world = await useStack(t, { keycloak: true });
  const { stack, domain, keycloak, assertClean } = world;
  const realm = useRealm(t, keycloak);
  const portal = {
    clientId: "portal",
    secret: "portal-secret",
    serviceAccountsEnabled: true,
    directAccessGrantsEnabled: true,
  };
  await keycloakAdmin(keycloak, "POST", "", { realm, enabled: true, clients: [portal], users: [PERSON] });
  await deployWithRole(world, realm, "manage-clients", "realm-management");
  await stack.ok("config", "set", "keycloak:realm", realm);
  const clients = () => keycloakAdmin(keycloak, "GET", `/${realm}/clients`);
  const clientsBefore = await clients();
  const args = { admin: domain.admin, issuer: { kind: "keycloak", url: keycloak.url, realm, existing: true } };

  await step(t, "a match that a person could meet is refused, on that client or beside it", async () => {
    const workloads = {
      portal: { existingClient: "portal", match: { claim: "azp", equals: "portal" } },
      wide: { match: { claim: "sub", equals: "*" } },
      own: { existingClient: "account" },
    };
    await stack.declare({ ...args, workloads });
    const output = await stack.fails(/workloads\.portal\.match: The client has login flows/, "preview");
    assert.match(output, /workloads\.wide\.match: The client of the workload portal has login flows/);
    // The next step follows these.
    assert.match(output, /portal\.match: .*\s+Fix: Remove match/);
    assert.match(output, /own\.existingClient: .*The client is public.*\s+Fix: Remove existingClient/);
  });

  await step(t, "a failed smoke check names its cause at once, and runs again on the next up", async () => {
    await stack.declare({ ...args, workloads: { portal: { existingClient: "portal" }, own: {} } });
    const [{ id }] = await keycloakAdmin(keycloak, "GET", `/${realm}/clients?clientId=portal`);
    const account = await keycloakAdmin(keycloak, "GET", `/${realm}/clients/${id}/service-account-user`);
    const setEnabled = (enabled) => keycloakAdmin(keycloak, "PUT", `/${realm}/users/${account.id}`, { enabled });
    await setEnabled(false);
    await stack.upFails(/"portal": \[issuer-refused\] The client's service-account user is disabled[^]*Fix: Enable/);
    await setEnabled(true);
    await stack.up();
    assert.equal((await stack.outputs()).check.portal.status, "passed");
  });

  await step(t, "the client's service account gets in, and a person who signs in through it does not", async () => {
    const connection = (await stack.outputs()).connections.portal;
    await assertExchanges(connection);
    const client = { client_id: "portal", client_secret: "portal-secret" };
    await assertRefused(connection, await keycloakToken(keycloak.url, realm, { ...client, ...signIn }), REFUSED.noRule);
    const readable = (await stack.state()) + stack.transcript;
    assert.ok(!readable.includes("portal-secret") && !readable.includes(domain.admin.clientSecret));
  });

  await step(t, "destroy leaves domain and realm as they were", async () => {
    await stack.destroy();
    assertClean();
    const sorted = (list) =>
      JSON.stringify(list, (_key, value) =>
        Array.isArray(value) && typeof value[0] === "string" ? value.toSorted() : value,
      );
    assert.equal(sorted(await clients()), sorted(clientsBefore));
  });
});

test("following each Fix keeps the realm and the clients that the program relies on", async (t) => {
  const { stack, domain, keycloak } = await useStack(t, { keycloak: true });
  const realm = useRealm(t, keycloak);
  const issuer = { kind: "keycloak", url: keycloak.url, realm };
  const declare = (changes, workloads, guests, clientTimeout = 120) =>
    stack.program(`
      const { Provider } = (await import("@pulumi/keycloak/provider.js")).default;
      const providers = [new Provider("sso", { clientTimeout: ${clientTimeout} })];
      const declare = (name, issuer, workloads) =>
        new wif.Federation(name, { domain: "${domain.url}", issuer, workloads, trust: { shared: true } }, { providers });
      export const { connections } = declare("ci", ${JSON.stringify({ ...issuer, ...changes })}, ${JSON.stringify(workloads)});
      ${guests ? `declare("second", ${JSON.stringify({ ...issuer, existing: true })}, ${JSON.stringify(guests)});` : ""}`);
  const first = { clientId: "first" };

  await declare({}, { first }, undefined, 10);
  assert.match(await stack.preview(), /gives up on a request after 10 s.*\s+Fix: Set clientTimeout: 120 on the/);
  await declare({}, { first });
  assert.doesNotMatch(await stack.up(), /gives up/);
  const connection = (await stack.outputs()).connections.first;

  await declare({}, { first: { clientId: "renamed" }, old: { existingClient: "first" } });
  await stack.fails(
    /would rename or delete the client "first".*\s+Fix: Put the old name back.*remove the workload.*add a workload/,
    "preview",
  );
  const both = { first, added: { clientId: "renamed" } };
  const portal = { clientId: "portal", secret: "portal-secret", serviceAccountsEnabled: true };
  await keycloakAdmin(keycloak, "POST", `/${realm}/clients`, portal);
  const guests = { guest: { existingClient: "portal" } };
  await declare({}, both, guests);
  assert.match(await stack.up(), /would delete it too\.\s+Fix: Set existing: true on the issuer of "ci"/);
  for (const one of [connection, (await stack.outputs()).connections.added]) await assertExchanges(one);

  await declare({ existing: true }, both, guests);
  assert.doesNotMatch(await stack.up(), /would delete it too/);
  await stack.destroy();
  await keycloakToken(keycloak.url, realm, {
    grant_type: "client_credentials",
    client_id: "portal",
    client_secret: portal.secret,
  });
});
