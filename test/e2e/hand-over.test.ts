import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { startOidcServer } from "../support/oidc-server.ts";
import { askIssuer, assertExchanges } from "../support/outside.ts";
import { keycloakAdmin, newRealmName } from "../support/stack-keycloak.ts";
import { useStack } from "../support/stack.ts";

const userNames = (domain) => domain.snapshot().users.map(({ userName }) => userName);
const handedOver = (output) => [...output.matchAll(/^\s+Handed over: (.*?)[.,] /gm)].map(([, what]) => what).sort();

describe("what the program names as existing is never deleted", { concurrency: true }, () => {
  test("Keycloak: clients and users, and then the realm", async (t) => {
    const { stack, domain, keycloak } = await useStack(t, { keycloak: true });
    const realm = newRealmName();
    const issuer = { kind: "keycloak", url: keycloak.url, realm };
    const declare = (workloads, changes) => stack.declare({ issuer: { ...issuer, ...changes }, workloads });
    const hasClient = async (id) => (await keycloakAdmin(keycloak, "GET", `/${realm}/clients?clientId=${id}`)).length;
    const own = (name) => ({ clientId: name, serviceUser: { name } });
    const named = (name) => ({ existingClient: name, serviceUser: { existing: name } });
    const rest = { claims: { team: "red" }, allow: ["read buckets in tenancy"] };

    await declare({ same: { existingClient: "same" } });
    await stack.fails(/has not created its realm yet[^]*write clientId in place of existingClient/, "preview");
    await declare({ same: { ...own("same"), ...rest }, old: own("moved"), dropped: own("dropped"), kept: own("kept") });
    assert.deepEqual(handedOver(await stack.up()), []);
    const { connections } = await stack.outputs();

    await stack.program(`
      const late = new Promise((resolve) => setTimeout(resolve, 500, "kept"));
      const workloads = { kept: { clientId: "renamed" }, guest: { existingClient: late } };
      new wif.Federation("ci", { domain: "${domain.url}", issuer: ${JSON.stringify(issuer)}, workloads });`);
    await stack.upFails(/would rename or delete the client "kept"[^]*Put the old name back/);
    assert.equal(await hasClient("kept"), 1);

    const workloads = { same: { ...named("same"), ...rest }, fresh: named("moved"), kept: own("kept") };
    await declare(workloads);
    const clients = ["moved", "same"].map((id) => `the client "${id}" of the Keycloak realm "${realm}"`);
    assert.deepEqual(handedOver(await stack.up()), [...clients, "the user moved", "the user same"]);
    for (const key of ["same", "old", "kept"]) await assertExchanges(connections[key]);
    assert.deepEqual([await hasClient("dropped"), userNames(domain).includes("dropped")], [0, false]);
    const state = await stack.state();
    assert.ok(!(state + stack.transcript).includes(connections.same.token.clientSecret));
    const { resources } = JSON.parse(state).deployment;
    assert.equal(resources.find(({ type }) => type.endsWith(":Realm")).retainOnDelete, true);

    const withSecond = (changes, between = "") =>
      stack.program(`
        const declare = (name, issuer, workloads) =>
          new wif.Federation(name, { domain: "${domain.url}", issuer, workloads, trust: { shared: true } });
        const { nodes } = declare("ci", ${JSON.stringify({ ...issuer, ...changes })}, { kept: ${JSON.stringify(own("kept"))} });
        ${between}
        declare("second", ${JSON.stringify({ ...issuer, existing: true })}, { guest: { existingClient: "same" } });`);
    const renamed = { realm: newRealmName() };
    await withSecond(renamed);
    await stack.upFails(
      /issuer\.realm: This change would rename or delete the Keycloak realm.*\s+Fix: Put the old name back.*add a federation/,
    );
    await withSecond(renamed, "await nodes.issuer.realm.urn.promise();");
    await stack.fails(
      /relies on as existing\.\s+Fix: Put the old name back in the federation that makes it/,
      "preview",
    );
    await withSecond({}, `declare("third", ${JSON.stringify({ ...issuer, ...renamed })}, { job: {} });`);
    const preview = await stack.preview();
    assert.match(preview, /would delete it too\.\s+Fix: Set existing: true on the issuer of "ci"/);
    assert.deepEqual(
      [handedOver(preview), preview.match(/\S+:Realm: \(\w+\)/g)],
      [[], ["keycloak:index/realm:Realm: (create)"]],
    );

    // With no existingClient left, nothing but the hand-over keeps the realm.
    await declare({ kept: own("kept") });
    await stack.up();
    await declare({ kept: own("kept") }, { existing: true });
    assert.deepEqual(handedOver(await stack.up()), [`the Keycloak realm "${realm}"`]);
    await assertExchanges(connections.kept);
    await stack.up("--expect-no-changes");

    await stack.destroy();
    assert.deepEqual([await hasClient("same"), await hasClient("moved"), await hasClient("kept")], [1, 1, 0]);
    assert.deepEqual(
      ["same", "moved", "kept"].filter((name) => userNames(domain).includes(name)),
      ["same", "moved"],
    );
  });

  test("Entra ID: the API and workloads' apps, through a run that fails half way", async (t) => {
    const { stack, domain, entra } = await useStack(t);
    const issuer = { kind: "entra", cloud: { loginUrl: entra.url } };
    const federatedCredential = { issuer: "https://ci.example.com", subject: "job", token: { variable: "CI_JWT" } };
    await stack.declare({ issuer, workloads: { deploy: {}, job: { federatedCredential } } });
    await stack.up();
    const { connections } = await stack.outputs();
    const before = entra.snapshot();
    const principalOf = ({ token }) => before.servicePrincipals.find((one) => one.clientId === token.clientId).objectId;
    const api = before.applications.find(({ appRoles }) => appRoles.length > 0);

    const args = {
      issuer: { ...issuer, existingApi: { clientId: api.clientId } },
      workloads: {
        deploy: { principalId: principalOf(connections.deploy) },
        renamed: { principalId: principalOf(connections.job) },
      },
    };
    await stack.declare({ ...args, issuer: { ...args.issuer, assignment: false } });
    await stack.fails(/would shut them out\.\s+Fix: Remove assignment: false/, "preview");
    await stack.declare(args);
    domain.faults.push({ match: ({ method }) => method === "PATCH", kind: "status", status: 400, times: Infinity });
    await stack.upFails(/identity domain answered .* with HTTP 400: Injected fault/);
    domain.faults.length = 0;
    await stack.up();
    assert.equal(new Set(handedOver(stack.transcript)).size, 3);
    assert.deepEqual(entra.snapshot(), before);
    await assertExchanges(connections.deploy);
    assert.ok(!((await stack.state()) + stack.transcript).includes(connections.deploy.token.clientSecret));

    const app = before.applications.find(({ clientId }) => clientId === connections.deploy.token.clientId);
    entra.directory.removePassword(app.objectId, app.passwords[0].keyId);
    assert.ok(!(await askIssuer(connections.deploy.token)).access_token);
    const left = entra.snapshot();
    await stack.up("--expect-no-changes");
    await stack.destroy();
    assert.deepEqual(entra.snapshot(), { ...left, assignments: [] });
  });

  test("a mapped user that another component makes is taken over only once that one is gone", async (t) => {
    const { stack, domain } = await useStack(t);
    const ci = await startOidcServer();
    t.after(ci.stop);
    const federation = (userName) => `
      export const { connections } = new wif.Federation("ci", {
        domain: "${domain.url}",
        issuer: { kind: "oidc", url: "${ci.url}", audience: "oci" },
        subjectMapping: { claim: "sub" },
        workloads: { job: { match: { claim: "sub", equals: ${userName} } } },
      });`;
    const maker = `new wif.ServiceUser("robot", { domain: "${domain.url}", name: "robot" })`;

    await stack.program(`const user = ${maker};${federation(`user.userId.apply(() => "robot")`)}`);
    await stack.up();
    await stack.program(`${federation('"robot"')}\nawait pulumi.output(connections).promise();\n${maker};`);
    assert.doesNotMatch(await stack.preview(), /handed over/i);

    const fresh = `new wif.ServiceUser("fresh", { domain: "${domain.url}" }).userId.apply(() => "robot")`;
    await stack.program(federation(fresh));
    assert.match(await stack.preview(), /not known yet[^]*`up` keeps it/);
    assert.deepEqual(handedOver(await stack.up()), ["the user robot"]);
    await assertExchanges((await stack.outputs()).connections.job, await ci.sign({ sub: "robot", aud: "oci" }));
    await stack.destroy();
    assert.ok(userNames(domain).includes("robot"));
  });
});
