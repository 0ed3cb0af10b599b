// One short life of three federations, GitHub's, Keycloak's and Entra ID's, with whichever providers a test asks for.
import assert from "node:assert/strict";
import { askIssuer, assertExchanges, assertRefused, jwtFor, REFUSED } from "../support/outside.ts";
import { signIn } from "../support/resource-principal.ts";
import { keycloakAdmin, newRealmName } from "../support/stack-keycloak.ts";
import { useStack } from "../support/stack.ts";
import { step } from "../support/step.ts";
import { recorder } from "./record.ts";

const KINDS = ["github", "keycloak", "entra"];
const bucket = (name) => `read buckets in tenancy where target.bucket.name = '${name}'`;

/** Gives a record of what each step did. */
export async function lifecycle(t, { principal, realProviders }) {
  const { sandbox, stack, domain, entra, keycloak } = await useStack(t, { keycloak: true, realProviders });
  const realm = newRealmName();
  const inRealm = (method, path, body) => keycloakAdmin(keycloak, method, `/${realm}${path}`, body);
  const { record, note } = recorder({ stack, domain, entra, realm, inRealm });
  const part = (name, work) => step(t, name, () => work().then(() => note(name)));

  const apps = { domain: domain.url };
  const issuers = {
    github: { kind: "github" },
    keycloak: { kind: "keycloak", url: keycloak.url, realm },
    entra: { kind: "entra", cloud: { loginUrl: entra.url } },
  };
  const jobs = {
    github: { repository: "acme@11/api@22", environment: "prod" },
    keycloak: { clientId: "job" },
    entra: {},
  };
  const allow = (suffix) => KINDS.forEach((kind) => (jobs[kind].allow = [bucket(kind + suffix)]));
  let connections;

  async function deploy(...flags) {
    const all = KINDS.map((kind) => ({
      ...{ principal, objectStorageUrl: domain.url, issuer: issuers[kind], workloads: { job: jobs[kind] } },
      // The smoke check would look for GitHub's keys at GitHub.
      ...(kind === "github" && { check: false }),
    }));
    await stack.program(`
      const domain = new wif.DomainApps("apps", ${JSON.stringify(apps)});
      export const connections = Object.fromEntries(${JSON.stringify(all)}.map((args) =>
        [args.issuer.kind, new wif.Federation(args.issuer.kind, { ...args, domain }).connections.job]));`);
    const output = await stack.up(...flags);
    ({ connections } = await stack.outputs());
    return output;
  }

  const jwtOf = ({ token }) =>
    token.kind === "github" ? sandbox.mintJwt({ sub: "repo:acme@11/api@22:environment:prod" }) : jwtFor(token);

  /** Every workload gets in, and the policies say what the program does and no more. */
  async function assertWorks(suffix, held = connections) {
    for (const [kind, connection] of Object.entries(held)) {
      const jwt = await jwtOf(connection);
      if (principal === "user") await assertExchanges(connection, jwt);
      else assert.ok(await (await signIn(connection, jwt)).reads(kind + suffix), kind);
    }
    const statements = domain.snapshot().policies.flatMap((policy) => policy.statements);
    assert.deepEqual(
      statements.map((statement) => /bucket\.name = '(.+?)'/.exec(statement)?.[1]).sort(),
      KINDS.map((kind) => kind + suffix).sort(),
    );
  }

  await part("up, and then a quiet preview and refresh", async () => {
    allow("");
    await deploy();
    await assertWorks("");
    await stack.quiet();
    await stack.quiet("--refresh");
  });

  await part("permissions are edited, and new generations leave the old connections working", async () => {
    const old = connections;
    allow("-2");
    apps.exchangeApp = { generation: 1, keepPrevious: true };
    Object.assign(jobs.entra, apps.exchangeApp);
    await deploy();
    assert.notEqual(connections.github.exchange.clientId, old.github.exchange.clientId);
    assert.notEqual(connections.entra.token.clientSecret, old.entra.token.clientSecret);
    await assertWorks("-2");
    await assertWorks("-2", old);
  });

  await part("secretVersion ends the old secrets", async () => {
    const old = connections;
    apps.exchangeApp = { generation: 1, secretVersion: 2 };
    Object.assign(jobs.entra, { keepPrevious: undefined, secretVersion: 2 });
    jobs.keycloak.secretVersion = 2;
    await deploy();
    await assertWorks("-2");
    for (const { token } of [old.keycloak, old.entra]) assert.equal((await askIssuer(token)).status, 401);
    await assertRefused(old.github, await jwtOf(old.github), REFUSED.client);
  });

  await part("what was changed by hand in OCI, Keycloak and Entra ID is repaired", async () => {
    const [policy] = domain.snapshot().policies.filter(({ statements }) => statements[0].includes("'github-2'"));
    domain.plant("Policies", { id: policy.id, statements: [policy.statements[0].replace("github-2", "by-hand")] });
    const [{ id }] = await inRealm("GET", "/clients?clientId=job");
    await inRealm("PUT", `/clients/${id}`, { directAccessGrantsEnabled: true });
    entra.directory.removeAssignment(entra.snapshot().assignments[0].id);
    await deploy("--refresh");
    await assertWorks("-2");
    assert.equal((await inRealm("GET", `/clients/${id}`)).directAccessGrantsEnabled, false);
  });

  const api = entra.snapshot().applications.find(({ appRoles }) => appRoles.length > 0);
  const user = domain.snapshot().users.find(({ ocid }) => ocid === connections.github.userOcid);

  await part("the realm, the API and any user of GitHub's are handed over", async () => {
    issuers.keycloak.existing = true;
    issuers.entra.existingApi = { clientId: api.clientId };
    if (user) jobs.github.serviceUser = { existing: user.userName };
    assert.equal((await deploy()).match(/^\s+Handed over: /gm).length, user ? 3 : 2);
    await assertWorks("-2");
  });

  await part("destroy leaves those alone", async () => {
    await stack.destroy();
    const { apps: left, users, groups, trusts, policies } = domain.snapshot();
    assert.deepEqual(
      [left.length, users.map(({ id }) => id), groups, trusts, policies],
      [1, user ? [user.id] : [], [], [], []],
    );
    assert.deepEqual(entra.snapshot().applications, [api]);
    assert.deepEqual(await inRealm("GET", "/clients?clientId=job"), []);
  });

  await inRealm("DELETE", "");
  return record;
}
