// As in users' own unit tests: `setMocks`, no engine, and no credentials of any cloud.
import * as pulumi from "@pulumi/pulumi";
import assert from "node:assert/strict";
import { describe, test } from "node:test";
import {
  DomainApps,
  ExchangeCheck,
  Federation,
  IdentityPropagationTrust,
  ServiceUser,
} from "../../../components/index.ts";
import { validateClients } from "../../../components/issuers/keycloak/clients.ts";
import { objectStorageUrlFor } from "../../../protocol/formats/urls.ts";

for (const name of Object.keys(process.env)) if (/^(OCI|TF_VAR)_/.test(name)) Reflect.deleteProperty(process.env, name);
process.env.HOME = "/nonexistent";

const domain = "https://idcs-0a1b.identity.oraclecloud.com";
const allow = ["read buckets in tenancy"];
const GUID = "11111111-2222-3333-4444-555555555555";
const sso = { kind: "keycloak", url: "https://sso.example.com", realm: "oci" };
const valueOf = (input) => new Promise((resolve) => pulumi.output(input).apply(resolve));

/** Runs a program under the mocks of Pulumi's testing guide, which invent no output but an id. */
async function mocked(program, preview = false) {
  const registered = [];
  const mocks = {
    newResource: (args) => (registered.push(args), { id: `${args.name}_id`, state: args.inputs }),
    call: (args) => args.inputs,
  };
  await pulumi.runtime.setMocks(mocks, "shop", "dev", preview);
  const made = program();
  await pulumi.runtime.waitForRPCs();
  const inputsOf = (type) => registered.filter((one) => one.type.endsWith(`:${type}`)).map(({ inputs }) => inputs);
  return { made, inputsOf };
}

const CASES = {
  keycloak: [{ issuer: sso }, {}, "https://sso.example.com/realms/oci"],
  "keycloak, with an admin app": [{ issuer: sso, admin: "app" }, {}, "https://sso.example.com/realms/oci"],
  "keycloak, with a client and a user that exist": [
    { issuer: { ...sso, existing: true } },
    { existingClient: "deploy", serviceUser: { existing: "deployer" } },
    "https://sso.example.com/realms/oci",
  ],
  "keycloak, with published keys": [
    { issuer: { ...sso, publishKeys: { compartmentId: "ocid1.compartment.oc1..keys" } } },
    {},
    "https://sso.example.com/realms/oci",
  ],
  entra: [{ issuer: { kind: "entra" } }, {}, /^https:\/\/sts\.windows\.net\//],
  "entra, version 2": [
    { issuer: { kind: "entra", tenantId: GUID, tokenVersion: 2 } },
    { federatedCredential: { issuer: "https://id.example.com", subject: "deploy" } },
    `https://login.microsoftonline.com/${GUID}/v2.0`,
  ],
  "entra, with an API and a principal that exist": [
    { issuer: { kind: "entra", tenantId: GUID, existingApi: { clientId: GUID } } },
    { principalId: GUID },
    `https://sts.windows.net/${GUID}/`,
  ],
  github: [
    { issuer: { kind: "github" } },
    { repository: "acme@1/api@2" },
    "https://token.actions.githubusercontent.com",
  ],
  gitlab: [{ issuer: { kind: "gitlab" } }, { project: "acme/api" }, "https://gitlab.com"],
  kubernetes: [
    { issuer: { kind: "kubernetes", url: "https://k8s.example.com" } },
    { namespace: "apps", serviceAccount: "api" },
    "https://k8s.example.com",
  ],
  oidc: [
    { issuer: { kind: "oidc", url: "https://id.example.com", audience: "oci" } },
    { match: { claim: "sub", equals: "deploy" } },
    "https://id.example.com",
  ],
};

function federation(title) {
  const [args, workload] = CASES[title];
  return new Federation("ci", { domain, ...args, workloads: { deploy: { allow, ...workload } } });
}

describe("the plainest mocks serve", () => {
  for (const [title, [, , issuer]] of Object.entries(CASES)) {
    test(title, async () => {
      const { made, inputsOf } = await mocked(() => federation(title));
      const { deploy } = await valueOf(made.connections);
      assert.equal(deploy.domainUrl, domain);
      (issuer instanceof RegExp ? assert.match : assert.equal)(deploy.issuer, issuer);
      assert.equal(inputsOf("IdentityPropagationTrust")[0].issuer, deploy.issuer);
      assert.match(inputsOf("Policy")[0].statements[0], / to read buckets in tenancy$/);
      assert.deepEqual((await valueOf(made.access)).deploy.allow, allow);
      assert.deepEqual([await pulumi.isSecret(made.connections), await pulumi.isSecret(made.access)], [true, false]);
    });
  }

  for (const principal of ["user", "resource"]) {
    test(`no OCID of a ${principal} principal is undefined`, async () => {
      const [args, workload] = CASES.github;
      const workloads = { deploy: { allow, ...workload } };
      const { made, inputsOf } = await mocked(() => new Federation("ci", { domain, principal, ...args, workloads }));
      assert.match(inputsOf("Policy")[0].statements[0], /ocid1\.(group|domain)\.oc1\.\.mocked/);
      assert.equal((await valueOf(made.connections)).deploy.tenancy, "ocid1.tenancy.oc1..mocked");
    });
  }

  for (const title of ["keycloak", "entra"]) {
    test(`a preview of ${title}`, async () => {
      const { made, inputsOf } = await mocked(() => federation(title), true);
      assert.deepEqual((await valueOf(made.access)).deploy.allow, allow);
      assert.equal(inputsOf("IdentityPropagationTrust").length, 1);
    });
  }
});

test("Entra's issuer, keys and token URL follow from the cloud and the token version", async () => {
  const clouds = [
    ["usgovernment", 1, "https://sts.windows.net/T/", "https://login.microsoftonline.us/T/discovery/keys"],
    ["china", 1, "https://sts.chinacloudapi.cn/T/", "https://login.partner.microsoftonline.cn/T/discovery/keys"],
    [
      "china",
      2,
      "https://login.partner.microsoftonline.cn/T/v2.0",
      "https://login.partner.microsoftonline.cn/T/discovery/v2.0/keys",
    ],
  ];
  for (const [cloud, tokenVersion, ...expected] of clouds) {
    const issuer = { kind: "entra", tenantId: GUID, cloud, tokenVersion };
    const { made, inputsOf } = await mocked(() => new Federation("ci", { domain, issuer, workloads: { deploy: {} } }));
    const [trust] = inputsOf("IdentityPropagationTrust");
    assert.deepEqual(
      [trust.issuer, trust.publicKeyEndpoint].map((url) => url.replace(GUID, "T")),
      expected,
    );
    assert.equal(
      (await valueOf(made.connections)).deploy.token.url,
      trust.publicKeyEndpoint.replace(/discovery.*/, "oauth2/v2.0/token"),
    );
  }
});

test("a Keycloak under /auth keeps that prefix in the issuer, the key URL and the token URL", async () => {
  const issuer = { ...sso, url: "https://sso.example.com/auth/" };
  const { made, inputsOf } = await mocked(() => new Federation("ci", { domain, issuer, workloads: { deploy: {} } }));
  const [trust] = inputsOf("IdentityPropagationTrust");
  const realm = "https://sso.example.com/auth/realms/oci";
  assert.deepEqual(
    [trust.issuer, trust.publicKeyEndpoint, (await valueOf(made.connections)).deploy.token.url],
    [realm, `${realm}/protocol/openid-connect/certs`, `${realm}/protocol/openid-connect/token`],
  );
});

test("check: false registers no smoke check, and says skipped", async () => {
  const { made, inputsOf } = await mocked(
    () => new Federation("ci", { domain, issuer: sso, check: false, workloads: { deploy: {} } }),
  );
  assert.deepEqual([inputsOf("ExchangeCheck"), (await valueOf(made.check)).deploy.status], [[], "skipped"]);
});

test("region, the trust's options and policy.compartmentId reach their resources", async () => {
  const compartmentId = "ocid1.compartment.oc1..apps";
  const args = { domain, issuer: sso, region: "eu-madrid-1", trust: { active: false, name: "ours" } };
  const { made, inputsOf } = await mocked(
    () => new Federation("ci", { ...args, workloads: { deploy: { allow, policy: { compartmentId } } } }),
  );
  assert.equal((await valueOf(made.connections)).deploy.region, "eu-madrid-1");
  assert.partialDeepStrictEqual(inputsOf("IdentityPropagationTrust")[0], args.trust);
  assert.deepEqual(
    [inputsOf("ExchangeCheck")[0].trustActive, inputsOf("Policy")[0].compartmentId],
    [false, compartmentId],
  );
});

test("Object Storage's URL is worked out for a domain on an Oracle host alone", () => {
  const domains = [domain, "https://idcs-0a1b.identity.oraclecloud.eu", "https://oraclecloud.com.example.com"];
  assert.deepEqual(
    domains.map((url) => objectStorageUrlFor(url, "eu-madrid-1")),
    [
      "https://objectstorage.eu-madrid-1.oraclecloud.com",
      "https://objectstorage.eu-madrid-1.oraclecloud.eu",
      undefined,
    ],
  );
});

test("beside a client that people sign in through, a match needs a claim that no person has", async () => {
  const portal = { client: { settings: { standardFlowEnabled: true } } };
  const beside = (claim) =>
    validateClients("ci", {
      portal,
      job: { client: { resource: {}, settings: {} }, claims: { [claim]: "x" }, match: { claim, equals: "x" } },
    });
  await beside("oci_role");
  await assert.rejects(beside("email"), /workloads\.job\.match: The client of the workload portal has login flows/);
});

test("wrong args are still refused", async () => {
  const workloads = { all: { match: { claim: "sub", equals: "*" } } };
  await assert.rejects(
    mocked(() => new Federation("ci", { domain, issuer: { kind: "github" }, workloads })),
    /workloads\.all\.match/,
  );
});

/** Per key of `transform`: an arg to change, and the child in `nodes` that has to show it. */
async function assertTransforms(build, children) {
  const cases = Object.entries(children).map(([key, [arg, find, value = `changed-${key}`]], index) => ({
    key,
    arg,
    find,
    value,
    asFunction: index % 2 === 0,
  }));
  const change = ({ arg, value, asFunction }) =>
    asFunction ? (args, opts) => void ((args[arg] = value), (opts.protect = true)) : { [arg]: value };
  const { made } = await mocked(() => build(Object.fromEntries(cases.map((one) => [one.key, change(one)]))));
  for (const { key, arg, find, value, asFunction } of cases) {
    const child = await valueOf(find(made.nodes));
    assert.equal(await valueOf(child[arg]), value);
    assert.equal(child.__protect === true, asFunction, `the options of ${key}`);
  }
}

const appChildren = (apps) => ({
  exchangeApp: ["description", (nodes) => apps(nodes).exchangeApp],
  adminApp: ["description", (nodes) => apps(nodes).adminApp],
  grant: ["grantedAttributeValuesJson", (nodes) => apps(nodes).grant],
});
const userChildren = (user) => ({
  user: ["description", (nodes) => user(nodes).user],
  group: ["displayName", (nodes) => user(nodes).group],
  policy: ["description", (nodes) => user(nodes).policy],
});

describe("transform reaches each child, and nodes gives it", () => {
  test("DomainApps", () =>
    assertTransforms(
      (transform) => new DomainApps("apps", { domain, admin: "app", transform }),
      appChildren((nodes) => nodes),
    ));

  test("ServiceUser", () =>
    assertTransforms(
      (transform) => new ServiceUser("backup", { domain, allow, transform }),
      userChildren((nodes) => nodes),
    ));

  test("Federation, with Keycloak", () => {
    const workloads = { deploy: { allow, claims: { role: "deployer" } } };
    return assertTransforms(
      (transform) => new Federation("ci", { domain, admin: "app", issuer: sso, workloads, transform }),
      {
        ...appChildren(({ apps }) => apps.nodes),
        ...userChildren(({ serviceUsers }) => serviceUsers.deploy.nodes),
        trust: ["description", ({ trust }) => trust],
        check: ["timeoutSeconds", ({ check }) => check, 7],
        realm: ["displayName", ({ issuer }) => issuer.realm],
        client: ["description", ({ issuer }) => issuer.clients.deploy],
        mapper: ["name", ({ issuer }) => issuer.mappers.deploy[0]],
      },
    );
  });

  test("Federation, with Entra ID", () => {
    const workloads = {
      deploy: {},
      job: { federatedCredential: { issuer: "https://id.example.com", subject: "job" } },
    };
    return assertTransforms(
      (transform) => new Federation("ci", { domain, issuer: { kind: "entra" }, workloads, transform }),
      {
        api: ["notes", ({ issuer }) => issuer.api],
        identifierUri: ["identifierUri", ({ issuer }) => issuer.identifierUri],
        apiPrincipal: ["notes", ({ issuer }) => issuer.apiPrincipal],
        client: ["notes", ({ issuer }) => issuer.workloads.deploy.client],
        clientPrincipal: ["notes", ({ issuer }) => issuer.workloads.deploy.clientPrincipal],
        assignment: ["appRoleId", ({ issuer }) => issuer.workloads.deploy.assignment],
        password: ["displayName", ({ issuer }) => issuer.workloads.deploy.password],
        federatedCredential: ["description", ({ issuer }) => issuer.workloads.job.federatedCredential],
      },
    );
  });
});

test("the parts work alone", async () => {
  const { made, inputsOf } = await mocked(() => {
    const apps = new DomainApps("apps", { domain });
    const { userId } = new ServiceUser("backup", { domain: apps });
    const trust = new IdentityPropagationTrust("trust", {
      domain: apps,
      issuer: "https://id.example.com",
      discoverKeys: true,
      oauthClients: [apps.exchange.clientId],
      clientClaimName: "aud",
      clientClaimValues: ["oci"],
      rules: { backup: { claim: "sub", equals: "backup", userId } },
    });
    const connection = pulumi.output({ version: 1, domainUrl: apps.domainUrl, exchange: apps.exchange });
    new ExchangeCheck("proof", { domain, workloads: { backup: { connection } }, triggers: [trust.revision] });
    return { userId };
  });
  const [{ rules, oauthClients }] = inputsOf("IdentityPropagationTrust");
  assert.deepEqual(rules, { backup: { rule: "sub eq backup", userId: await valueOf(made.userId) } });
  assert.deepEqual(oauthClients, [inputsOf("DomainsApp")[0].name]);
  assert.equal(inputsOf("ExchangeCheck").length, 1);
});

/** What the program warns of. Without an engine, Pulumi prints it. */
async function warningsOf(t, program) {
  const { mock } = t.mock.method(console, "warn", () => {});
  await mocked(program);
  return mock.calls.map((call) => call.arguments[0]).join("\n");
}

test("a domain that is left out or named needs no mock", async () => {
  for (const where of [undefined, { name: pulumi.output("workloads") }]) {
    const { made } = await mocked(() => new Federation("ci", { domain: where, issuer: sso, workloads: { a: {} } }));
    assert.match((await valueOf(made.connections)).a.domainUrl, /^https:\/\/idcs-/);
  }
});

test("allowImpersonation as an Output gives the mapping attribute that the plain value gives", async () => {
  for (const [allowImpersonation, expected] of [
    [false, "userName"],
    [true, undefined],
  ]) {
    const args = {
      domain,
      issuer: "https://id.example.com",
      discoverKeys: true,
      oauthClients: ["client"],
      clientClaimName: "aud",
      clientClaimValues: ["oci"],
      subjectClaimName: "sub",
      rules: allowImpersonation ? { a: { claim: "sub", equals: "a", userId: "a" } } : undefined,
      allowImpersonation: pulumi.output(allowImpersonation),
    };
    const { inputsOf } = await mocked(() => new IdentityPropagationTrust("trust", args));
    assert.equal(inputsOf("IdentityPropagationTrust")[0].subjectMappingAttribute, expected);
  }
});

test("a policy without allow, and a statement about the tenancy in a policy below it, are named", async (t) => {
  const policy = { compartmentId: "ocid1.compartment.oc1..apps" };
  const said = await warningsOf(t, () => {
    new ServiceUser("idle", { domain, policy });
    new ServiceUser("wide", { domain, policy, allow: [...allow, pulumi.secret("read hush-hush in tenancy")] });
  });
  assert.match(said, /"idle": policy: There is no policy without allow/);
  assert.match(said, /"wide": \[compartment-not-found\] "read buckets in tenancy" is about the whole tenancy/);
  assert.match(said, /"wide": \[compartment-not-found\] allow\[1\] is about/);
  assert.doesNotMatch(said, /hush-hush/);
});
