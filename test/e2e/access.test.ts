import assert from "node:assert/strict";
import { after, before, test } from "node:test";
import { AUDIENCE, startOidcServer } from "../support/oidc-server.ts";
import { onlyTrust, plantUser, rulesOf } from "../support/outside.ts";
import { keycloakAdmin, newRealmName } from "../support/stack-keycloak.ts";
import { useStack } from "../support/stack.ts";

const READ = ["read buckets in tenancy"];
const ALL = ["manage all-resources in tenancy"];
const writes = (domain) =>
  domain.requests.filter(({ method, path }) => method !== "GET" && !path.endsWith("/token")).length;
const refusing = (method, collection) => ({
  match: (request) => request.method === method && request.path.includes(collection),
  kind: "status",
  status: 400,
});

let issuer;
before(async () => (issuer = await startOidcServer()));
after(() => issuer.stop());

const federation = (workloads, more) => ({
  issuer: { kind: "oidc", url: issuer.url, audience: AUDIENCE },
  workloads,
  check: false,
  ...more,
});
const team = (equals, allow) => federation({ team: { match: { claim: "sub", equals }, allow } });
const inForce = (domain) => [
  ...rulesOf(onlyTrust(domain)),
  ...domain.snapshot().policies.flatMap(({ statements }) => statements.map((text) => text.split(" to ")[1])),
];

test("a rule and its permissions change in the order in which a failure gives nobody more", async (t) => {
  const { stack, domain } = await useStack(t);
  await stack.declare(team("team/*", READ));
  await stack.up();

  await stack.declare(team("team/release", ALL));
  domain.faults.push(refusing("PATCH", "Trusts"));
  await stack.upFails(/\[access-remains\].*already issued under the old rule "sub eq team\/\*".*manage all/);
  assert.deepEqual(inForce(domain), ["sub eq team/*", ...READ]);
  await stack.up();
  assert.deepEqual(inForce(domain), ["sub eq team/release", ...ALL]);

  await stack.declare(team("team/*", READ));
  domain.faults.push(refusing("PUT", "policies"));
  await stack.upFails(/Policy \(.+\):\s+error: .*400/);
  assert.deepEqual(inForce(domain), ["sub eq team/release", ...ALL]);

  // No order is safe for these: the first would give the new callers ALL, and a policy is deleted last.
  for (const args of [team("other", ["read instances in tenancy", "{X_Y} in tenancy"]), team("team/*", undefined)]) {
    const before = writes(domain);
    await stack.declare({ ...args, exchangeApp: { secretVersion: 2 } });
    await stack.upFails(/\[access-in-between\].*could "manage all-resources in tenancy"[^]*First only take away/);
    assert.equal(writes(domain), before);
  }
  for (const step of [team("team/release", undefined), team("team/*", undefined)]) {
    await stack.declare(step);
    await stack.up();
  }
  assert.deepEqual(inForce(domain), ["sub eq team/*"]);
});

test("with an issuer that makes resources, the refusal comes before those are written too", async (t) => {
  const { stack, domain, keycloak } = await useStack(t, { keycloak: true });
  const realm = newRealmName();
  t.after(() => keycloakAdmin(keycloak, "DELETE", `/${realm}`));
  const declare = (team, other, more) =>
    stack.declare({ issuer: { kind: "keycloak", url: keycloak.url, realm }, workloads: { team, other }, ...more });
  await declare({ allow: READ }, { allow: READ }, { check: false });
  await stack.up();

  const before = writes(domain);
  const byRole = { claims: { role: "admin" }, match: { claim: "role", equals: "admin" }, allow: ["{X_Y} in tenancy"] };
  await declare(byRole, { allow: ALL, secretVersion: 2 }, { exchangeApp: { secretVersion: 2 } });
  const output = await stack.upFails(/^ *error: Federation "ci": \[access-in-between\].*"ci.team"/m);
  assert.doesNotMatch(output, /"ci.other"|creating|updating \(|PromiseRejection/);
  assert.equal(writes(domain), before);
});

test("a user that moves to another federation takes no callers or permissions of the old one along", async (t) => {
  const { stack, domain } = await useStack(t);
  plantUser(domain, "robot", true);
  const declare = (name, allow) => {
    const workloads = { job: { match: { claim: "sub", equals: name }, serviceUser: { existing: "robot" }, allow } };
    const own = { kind: "oidc", url: `${issuer.url}/${name}`, audience: AUDIENCE, jwksUrl: issuer.jwksUrl };
    const args = federation(workloads, { domain: domain.url, issuer: own });
    return stack.program(`new wif.Federation("${name}", ${JSON.stringify(args)});`);
  };
  await declare("old", READ);
  await stack.up();

  const before = writes(domain);
  await declare("new", ALL);
  const output = await stack.upFails(
    /error: Federation "new": \[access-in-between\].*\n.*"old" leads to the same user/,
  );
  assert.doesNotMatch(output, /^ +at /m);
  await declare("new", undefined);
  await stack.upFails(/\[access-in-between\].*"sub eq new" could "read buckets/);
  assert.equal(writes(domain), before);

  await declare("new", READ);
  await stack.up();
  assert.deepEqual(inForce(domain), ["sub eq new", ...READ]);
});

test("a trust and a user that stand alone are refused a change that needs an order", async (t) => {
  const { stack, domain } = await useStack(t);
  const program = (equals, allow) =>
    stack.program(`
      import { Provider } from "@pulumi/oci/provider.js";
      const provider = new Provider("explicit", {});
      const { userId } = new wif.ServiceUser("team", { domain: "${domain.url}", allow: ${JSON.stringify(allow)} });
      new wif.IdentityPropagationTrust("trust", {
        domain: "${domain.url}", issuer: "${issuer.url}", discoverKeys: true, oauthClients: ["client"],
        clientClaimName: "aud", clientClaimValues: ["oci"], rules: { team: { claim: "sub", equals: "${equals}", userId } },
      }, { provider });`);
  await program("team/*", READ);
  await stack.up();
  await program("team/release", ALL);
  await stack.upFails(/\[access-in-between\]/);
  assert.deepEqual(inForce(domain), ["sub eq team/*", ...READ]);
});

test("what cannot be revoked is named", async (t) => {
  const { stack, domain } = await useStack(t);
  for (const name of ["ann", "bob"]) plantUser(domain, name, false);
  const person = (equals, allow) => ({ match: { claim: "sub", equals }, allow });
  const program = (workloads, opts) =>
    stack.program(
      `new wif.Federation("ci", ${JSON.stringify({ domain: domain.url, ...federation(workloads, { subjectMapping: { claim: "sub" } }) })}, ${opts});`,
    );
  await program({ ann: person("ann", READ), bob: person("bob") }, "{ retainOnDelete: true }");
  await stack.up();

  // Pulumi goes by the option that a resource was deployed with.
  await program({ ann: person("ann") }, "{}");
  const preview = await stack.preview();
  assert.match(preview, /\[access-remains\] With subjectMapping.*tokens of "bob" \("sub eq bob"\) still get in/);
  assert.match(preview, /\[access-remains\] retainOnDelete keeps.*the policy "ci.ann"/);

  for (const workloads of [{ ann: person("ann", READ) }, { ann: person("ann") }]) {
    await program(workloads, "{}");
    assert.doesNotMatch(await stack.up(), /retainOnDelete keeps/);
  }
  assert.deepEqual(domain.snapshot().policies, []);
});
