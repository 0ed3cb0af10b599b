import assert from "node:assert/strict";
import { after, before, test } from "node:test";
import { AUDIENCE, federationOf, startOidcServer } from "../support/oidc-server.ts";
import { assertExchanges, jwtFor, onlyTrust } from "../support/outside.ts";
import { signIn } from "../support/resource-principal.ts";
import { newRealmName } from "../support/stack-keycloak.ts";
import { useStack } from "../support/stack.ts";
import { step } from "../support/step.ts";

const bucket = (name) => `read buckets in tenancy where target.bucket.name = '${name}'`;
const many = (prefix, count) => Array.from({ length: count }, (_, index) => bucket(`${prefix}${index}`));
const writes = (domain) => domain.requests.filter(({ method, path }) => method !== "GET" && !path.endsWith("/token"));
const refusing = (method, collection) => ({
  match: (request) => request.method === method && request.path.includes(collection),
  kind: "status",
  status: 400,
  times: Infinity,
});

let issuer;
before(async () => (issuer = await startOidcServer()));
after(() => issuer.stop());

test("workloads become resource principals", async (t) => {
  const { stack, domain, addStack, assertClean } = await useStack(t);
  let connection;
  const declare = async (workloads, { audience = AUDIENCE, ...more } = {}, on = stack) => {
    const args = await federationOf(issuer, on, workloads);
    await on.declare({ ...args, issuer: { ...args.issuer, audience }, principal: "resource", ...more });
  };
  const as = async (sub, claims) => signIn(connection, await issuer.sign({ sub, ...claims }));
  const reads = async (sub, name, claims) => (await as(sub, claims)).reads(name);
  const sizes = () =>
    domain
      .snapshot()
      .policies.map(({ statements }) => statements.length)
      .sort((a, b) => b - a);
  const either = "read buckets in tenancy where any {target.bucket.name = 'b', target.bucket.name = /b-*/}";

  await step(t, "a trust of the other kind is found before any write, and switching is announced", async () => {
    await declare({ ann: { allow: [bucket("a")] } }, { principal: "user", trust: { shared: true } });
    await stack.up();
    await assertExchanges((await stack.outputs()).connections.ann, stack.env.JWT_ann);

    const [other, before] = [await addStack("prod"), writes(domain).length];
    await declare({ eve: {} }, { trust: { shared: true } }, other);
    await other.upFails(/\[trust-conflict\].*belongs to "shop\/dev\/ci", has principal: "user".*cannot have both/);
    assert.equal(writes(domain).length, before);

    await declare({ ann: { allow: many("a", 49) }, bob: { allow: [either, bucket("c")] }, cy: {} });
    assert.match(
      await stack.up(),
      /\[connections-end\] The connections of "ann" stop working, because principal changes/,
    );

    const switched = writes(domain).length;
    await declare({ eve: {} }, { principal: "user", trust: { shared: true } }, other);
    await other.upFails(/\[trust-conflict\].*belongs to "shop\/dev\/ci", has principal: "resource"/);
    assert.equal(writes(domain).length, switched);
  });

  await step(t, "each reaches its own buckets alone, and nobody else gets in", async () => {
    const { connections, access, check } = await stack.outputs();
    connection = connections.ann;
    assert.deepEqual([connection.version, connection.userOcid, connection.tenancy], [2, undefined, domain.tenancy]);
    assert.deepEqual(
      Object.values(check).map(({ status }) => status),
      ["passed", "passed", "passed"],
    );
    assert.deepEqual([access.bob.rule, access.bob.recipient], ["sub eq bob", `aud is ${AUDIENCE}`]);
    const { users, groups } = domain.snapshot();
    assert.deepEqual(
      [...users, ...groups].filter((one) => /^dev-/.test(one.userName ?? one.displayName)),
      [],
    );
    assert.deepEqual(sizes(), [50, 1]);

    const tries = ["ann a0", "ann b", "bob b", "bob b-2", "bob c", "bob a0", "cy a0"];
    const allowed = await Promise.all(tries.map((one) => reads(...one.split(" "))));
    assert.deepEqual(
      tries.filter((_, index) => allowed[index]),
      ["ann a0", "bob b", "bob b-2", "bob c"],
    );
    assert.deepEqual([(await as("eve")).status, (await as("ANN")).status], [500, 500]);
    assert.match((await as("ann", { aud: "https://other.example.com" })).words, /aud failed validation/);
  });

  await step(t, "a statement stays in its policy, so a failed write takes none from another workload", async () => {
    await declare({ ann: { allow: [bucket("a0")] }, bob: { allow: [either, bucket("c")] } }, { check: false });
    const [before] = [writes(domain).length];
    assert.match(await stack.up(), /\[connections-end\] The connections of "cy"/);
    assert.equal(
      writes(domain)
        .slice(before)
        .filter(({ path }) => path.includes("policies")).length,
      1,
    );
    assert.deepEqual([sizes(), await reads("ann", "a1"), (await as("cy")).status], [[2, 1], false, 500]);
  });

  await step(t, "a new audience never has the old permissions, whichever write fails", async () => {
    const more = { audience: "oci", check: false };
    await declare({ ann: { allow: [bucket("z")] }, bob: { allow: [either, bucket("c")] } }, more);
    const before = writes(domain).length;
    await stack.upFails(/\[access-in-between\][^]*First only remove/);
    assert.equal(writes(domain).length, before);

    await declare({ ann: {}, bob: { allow: [either, bucket("c")] } }, { check: false });
    await stack.up();
    await declare({ ann: { allow: [bucket("z")] }, bob: { allow: [either, bucket("c")] } }, more);
    domain.faults.push(refusing("PATCH", "Trusts"));
    await stack.upFails(/\[access-remains\].*already issued for "sub eq ann"/);
    domain.faults.length = 0;
    assert.equal(await reads("ann", "z"), false);
    await stack.up();
    assert.deepEqual([await reads("ann", "z", { aud: "oci" }), (await as("ann")).status], [true, 401]);
    assert.deepEqual(onlyTrust(domain).claimValidations, [{ name: "aud", value: "oci" }]);
  });

  await stack.destroy();
  assertClean();
});

test("issuers of every kind keep their workloads apart in one domain, even under one subject", async (t) => {
  const { stack, domain, keycloak, assertClean } = await useStack(t, { keycloak: true });
  const { jwksUrl } = issuer;
  const sub = "repo:acme/api:ref:refs/heads/main";
  const pod = "system:serviceaccount:apps:web";
  const federations = {
    github: [{ jwksUrl }, { repository: "acme/api" }],
    oidc: [{ url: issuer.url, audience: AUDIENCE }, { match: { claim: "sub", equals: sub } }],
    gitlab: [{ jwksUrl }, { match: { claim: "project_id", equals: "42" } }],
    kubernetes: [
      { url: "https://k8s.example.com", jwksUrl },
      { namespace: "apps", serviceAccount: "web" },
    ],
    keycloak: [{ url: keycloak.url, realm: newRealmName() }, {}],
    entra: [{ cloud: { loginUrl: stack.sandbox.entra.url } }, {}],
  };
  const args = Object.entries(federations).map(([kind, [own, workload]]) => ({
    issuer: { kind, ...own },
    principal: "resource",
    objectStorageUrl: domain.url,
    workloads: { job: { ...workload, allow: [bucket(kind)] } },
  }));
  const program = (all) =>
    stack.program(`const domain = new wif.DomainApps("apps", { domain: "${domain.url}" });
    const made = ${JSON.stringify(all)}.map((args, index) => new wif.Federation("f" + index, { ...args, domain }));
    export const connections = made.map((one) => one.connections.job), checks = made.map((one) => one.check.job.status);`);
  await program(args);
  await stack.up();

  const { connections, checks } = await stack.outputs();
  assert.deepEqual(checks.slice(4), ["passed", "passed"]);
  const claims = [{ sub }, { sub }, { sub: "any", project_id: "42" }, { sub: pod, aud: ["oci"] }];
  const kinds = Object.keys(federations);
  for (const [index, connection] of connections.entries()) {
    const audience = domain.snapshot().trusts.find((one) => one.issuer === connection.issuer)
      .claimValidations?.[0].value;
    const jwt = claims[index]
      ? await issuer.sign({ iss: connection.issuer, aud: audience, ...claims[index] })
      : await jwtFor(connection.token);
    const session = await signIn(connection, jwt);
    const allowed = await Promise.all(kinds.map(session.reads));
    assert.deepEqual(
      kinds.filter((_, place) => allowed[place]),
      [kinds[index]],
    );
  }
  await stack.quiet();

  await program([...args, { ...args[1], principal: "user", trust: { shared: true } }]);
  await stack.fails(/belongs to "f1", has principal: "resource".*cannot have both/, "preview");
  await stack.destroy();
  assertClean();
});
