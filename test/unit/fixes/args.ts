// Args of the wrong shape, and args that do not go together.
import * as pulumi from "@pulumi/pulumi";
import { DomainApps, ExchangeCheck, Federation, planFederations, ServiceUser } from "../../../components/index.ts";
import { privateJwk, publicJwk } from "../../support/key-copy.ts";
import {
  clientClaim,
  COMPARTMENT,
  entra,
  github,
  gitlab,
  ID,
  JOB,
  job,
  judge,
  judgeMocked,
  keycloak,
  kubernetes,
  MANAGE,
  mocked,
  OIDC,
  oidc,
  on,
  PEM,
  privateKey,
  publicKey,
  READ,
  REPOSITORY,
  sub,
} from "./federations.ts";
import { DOMAIN, underMocks } from "./mocked.ts";
import { admitting, pasted, quoted, table, taken, whole } from "./rows.ts";

const GUID = "11111111-2222-3333-4444-555555555555";
const WORKFLOW = "acme/ci/.github/workflows/deploy.yml@refs/heads/main";
const admin = (clientId) => ({ admin: { clientId, clientSecret: "its-secret" } });
const user = (serviceUser) => job({ serviceUser });
const second = (more) => ({ workloads: { second: more } });
const BOTH = "sub eq job, sub eq second if aud is oci";

const shapes = [
  table(judge, undefined, JOB)("Give the args as a plain object", [], OIDC),
  oidc("Did you mean …?", job({ alow: [READ] }), (fix) => job({ alow: undefined, [quoted(fix)]: [READ] })),
  oidc("Use one of ….", { principal: "whoever" }, (fix) => ({ principal: quoted(fix) })),
  oidc("Give one, or leave", { region: null }, { region: "eu-madrid-1" }, { region: undefined }),
  oidc("Set it.", { issuer: { url: undefined } }, { issuer: { url: ID } }),
  mocked("fields.ts: Give a plain value.", user({ name: pulumi.output("robot") }), user({ name: "robot" })),
  oidc("Give a string", { trust: { name: 1.5 } }, { trust: { name: "1.5" } }),
  oidc("Give a value, or leave", { trust: { name: "" } }, { trust: { name: "ours" } }, { trust: { name: undefined } }),
  oidc("Remove line breaks", { trust: { name: " ours\n" } }, { trust: { name: "ours" } }),
  oidc(
    "Use ….",
    { trust: { shared: "yes" } },
    ...[/Use (\w+)/, / or (\w+)/].map((one) => (fix) => ({ trust: { shared: pasted(fix, one) } })),
  ),
  oidc(
    "Give a whole number",
    { trust: { clockSkewSeconds: -1 } },
    ...[/from (\d+)/, /to (\d+)/].map((one) => (fix) => ({ trust: { clockSkewSeconds: pasted(fix, one) } })),
  ),
  oidc("Put it in brackets", job({ allow: READ }), job({ allow: [READ] })),
  oidc("Give at least", clientClaim("aud"), (fix) => clientClaim("aud", ...Array(pasted(fix, /(\d+)/)).fill("oci"))),
  oidc("Give at most", job({ allow: Array(51).fill(READ) }), (fix) =>
    job({ allow: Array(pasted(fix, /(\d+)/)).fill(READ) }),
  ),
  mocked("Give a plain object", { trust: pulumi.output({ name: "ours" }) }, { trust: { name: pulumi.output("ours") } }),
  oidc("Give an object", { trust: "ours" }, { trust: { name: "ours" } }),
  oidc(
    ["Set … one of", "at most"],
    user({ name: "a", existing: "a" }),
    user({ name: undefined }),
    user({ existing: undefined }),
  ),
  mocked("Give ….", { transform: { trust: "ours" } }, { transform: { trust: {} } }, { transform: { trust: () => {} } }),
  oidc("schema.ts: Name at least one", job(undefined), job(sub("job"))),
];

const values = [
  oidc("Give the claim's exact value", { issuer: { audience: "oci*" } }, { issuer: { audience: "oci" } }),
  oidc("Use the app's client id: its", admin("ocid1.domainapp.oc1..a"), admin("0a1b")),
  oidc("Copy it from the app's", admin("My app"), admin("0a1b")),
  oidc(
    "Use up to 64",
    { workloads: whole({ "my job": sub("job") }) },
    { workloads: whole({ [`my-job_${"1".repeat(57)}`]: sub("job") }) },
  ),
  oidc(
    "Give the name alone, without organisation",
    { createdAs: { stack: "acme/shop/dev" } },
    { createdAs: { stack: "dev" } },
  ),
  oidc("Use up to 100", { exchangeApp: { name: "my-app" } }, { exchangeApp: { name: `my_${"1".repeat(97)}` } }),
  oidc("Use its OCID", { domain: { name: "Work", compartmentId: "apps" } }, { domain: { compartmentId: COMPARTMENT } }),
  oidc("To give the domain's name", { domain: "Work" }, { domain: { name: "Work" } }),
  oidc("Give the Domain URL", { domain: "https://cloud.oracle.com/identity/domains" }, (fix) => ({
    domain: taken(fix, /(https:\S+)\.$/).replace("…", "0a1b"),
  })),
  oidc("Give the whole URL", { issuer: { jwksUrl: "id.example.com/keys" } }, { issuer: { jwksUrl: `${ID}/keys` } }),
  oidc(
    "Take the user name",
    { issuer: { jwksUrl: "https://a:b@id.example.com/keys" } },
    { issuer: { jwksUrl: `${ID}/keys` } },
  ),
  oidc(
    "Use https://; only",
    { issuer: { jwksUrl: "http://id.example.com/keys" } },
    { issuer: { jwksUrl: `${ID}/keys` } },
  ),
  oidc("Give the base URL alone", { objectStorageUrl: `${ID}?a=b` }, { objectStorageUrl: ID }),
  oidc("Give its identifier", { region: "Germany Central" }, (fix) => ({ region: taken(fix, /such as (\S+)\./) })),
  oidc("Give the name alone, without $", job({ token: { variable: "$JWT" } }), job({ token: { variable: "JWT" } })),
  oidc("Give its name as the domain", job({ groups: ["ocid1.group.oc1..a"] }), job({ groups: ["Readers"] })),
  oidc("Use letters, digits and . _", user({ name: "my robot" }), user({ name: "my.r_o@b+o-t1" })),
  oidc("Give its user name", user({ existing: "ocid1.user.oc1..a" }), user({ existing: "robot" })),
];

const together = [
  oidc('Set admin: "app", or remove', { adminApp: { name: "boss" } }, (fix) => ({ admin: quoted(fix) }), {
    adminApp: undefined,
  }),
  oidc(
    "domain-apps/args.ts: Remove it.",
    { exchangeApp: { existing: admin("0a1b").admin }, transform: { exchangeApp: {} } },
    { transform: { exchangeApp: undefined } },
  ),
  table(
    (both) =>
      underMocks(
        () => new Federation("ci", { ...both.federation, domain: new DomainApps("apps", both.apps) }).nodes.trust.id,
      ),
    { apps: { domain: DOMAIN }, federation: OIDC },
    JOB,
  )(
    "Set it on the DomainApps",
    { federation: { admin: "app" } },
    { federation: { admin: undefined }, apps: { admin: "app" } },
  ),
  oidc("validate.ts: Add allow, or", job({ policy: {} }), job({ allow: [READ] }), job({ policy: undefined })),
  oidc(
    "Give one workload a user",
    {
      workloads: {
        job: { serviceUser: { sharedWith: "second" } },
        second: sub("second", { serviceUser: { sharedWith: "job" } }),
      },
    },
    admitting(BOTH, user(undefined)),
  ),
  oidc(
    "Move it to",
    second(sub("second", { serviceUser: { sharedWith: "job" }, allow: [READ] })),
    admitting(BOTH, (fix) => ({
      workloads: { second: { allow: undefined }, [taken(fix, /to (\w+)/)]: { allow: [READ] } },
    })),
  ),
  oidc(
    "Give the newer of the two",
    second(sub("second", { createdAs: "job" })),
    admitting(BOTH, second({ createdAs: "fresh" })),
  ),
  oidc(
    "Set serviceUser: { sharedWith",
    {
      workloads: {
        job: { serviceUser: { name: "robot" } },
        second: sub("second", { serviceUser: { name: "robot" }, allow: [READ] }),
      },
    },
    admitting(BOTH, (fix) => ({
      workloads: {
        second: { serviceUser: whole(pasted(fix, /(\{.*\})/)), allow: undefined },
        [pasted(fix, /(".*") \}, and move any permissions/)]: { allow: [READ] },
      },
    })),
  ),
  mocked(
    "Unless this is intended, name a group",
    job({ groups: ["Administrators"] }),
    job({ groups: ["Readers"] }),
    job({ groups: undefined, allow: [READ] }),
  ),
  oidc(
    "Add it to clientClaim.values",
    clientClaim("aud", "other"),
    admitting("sub eq job if aud is other or oci", clientClaim("aud", "other", "oci")),
    admitting("sub eq job if aud is other", { issuer: { audience: "other" } }),
  ),
  oidc(
    "Remove audience, which",
    clientClaim("azp", "app"),
    admitting("sub eq job if azp is app", { issuer: { audience: undefined } }),
  ),
];

const mapped = table(judgeMocked, { ...OIDC, subjectMapping: { claim: "sub" } }, "any user in sub if aud is oci");
const mapping = [
  mapped("Keep one of the two", second(sub("job")), second(undefined), job(undefined)),
  mapped("Remove it, and deactivate", job({ active: false }), job({ active: undefined })),
  mapped(
    "Remove one of the two",
    user({ name: "robot" }),
    user(undefined),
    admitting(JOB, { subjectMapping: undefined }),
  ),
  mapped("Set match: { claim", job(on("email", "job")), job(sub("job"))),
  mapped(
    "Unless you trust the issuer with every user",
    {},
    admitting("any user in sub if sub is job", (fix) => clientClaim(quoted(fix), "job")),
  ),
  mapped(
    "Map the claim sub",
    { issuer: { url: "https://accounts.google.com" }, subjectMapping: { claim: "name" }, ...job(on("name", "job")) },
    (fix) => ({
      subjectMapping: { claim: taken(fix, /claim (\w+), and match any workload on it/) },
      ...job(sub("job")),
    }),
  ),
];

const setOf = (...keys) => JSON.stringify({ keys });
const issuer = (more) => ({ issuer: more });
const publishing = (jwks) => ({ publishKeys: { compartmentId: COMPARTMENT, jwks } });
const PUBLIC_SET = publishing(setOf(publicJwk("one"), publicJwk("two")));
const keys = [
  oidc("Add publishKeys.jwks", issuer({ url: "mainframe", ...publishing(undefined) }), issuer(PUBLIC_SET)),
  oidc(
    "Add jwksUrl or certificate",
    issuer({ url: "mainframe" }),
    issuer({ jwksUrl: `${ID}/keys` }),
    issuer({ certificate: PEM }),
  ),
  oidc(
    "If they are a chain",
    issuer({ certificate: PEM + PEM }),
    issuer({ certificate: PEM }),
    issuer({ certificate: undefined, ...PUBLIC_SET }),
  ),
  oidc(
    "Move the URL to jwksUrl",
    issuer({ certificate: `${ID}/keys` }),
    issuer({ certificate: undefined, jwksUrl: `${ID}/keys` }),
  ),
  oidc(
    "Give the public part",
    issuer({ certificate: PEM + privateKey.export({ type: "pkcs8", format: "pem" }) }),
    issuer({ certificate: PEM }),
  ),
  oidc(
    "Give the issuer's signing",
    issuer({ certificate: "ours.pem" }),
    issuer({ certificate: PEM }),
    issuer({ certificate: publicKey.export({ type: "spki", format: "der" }).toString("base64") }),
  ),
  oidc("Give what the issuer serves", issuer(publishing("{}")), issuer(PUBLIC_SET)),
  oidc("… If others could read", issuer(publishing(setOf(privateJwk("one")))), issuer(PUBLIC_SET)),
  oidc(
    "Use the jwks_uri that it lists",
    issuer({ jwksUrl: `${ID}/.well-known/openid-configuration` }),
    issuer({ jwksUrl: `${ID}/keys` }),
  ),
  keycloak("Add /protocol/openid-connect/certs", issuer({ jwksUrl: "https://sso.example.com/realms/oci" }), (fix) =>
    issuer({ jwksUrl: `https://sso.example.com/realms/oci${taken(fix, /Add (\S+)/)}` }),
  ),
  oidc(
    "Have a federation copy",
    issuer({ jwksUrl: "https://id.internal/keys" }),
    ...[PUBLIC_SET, { jwksUrl: `${ID}/keys` }, { certificate: PEM }].map((one) =>
      issuer({ jwksUrl: undefined, ...one }),
    ),
  ),
  mocked("Limit this statement", { ...issuer(PUBLIC_SET), ...job({ allow: [MANAGE] }) }, (fix) =>
    job({ allow: [`${MANAGE} where ${taken(fix, /add the condition (.*?) to it/)}`] }),
  ),
  mocked(
    "Limit this statement",
    {
      ...issuer({ publishKeys: { ...PUBLIC_SET.publishKeys, compartmentId: "ocid1.tenancy.oc1..a" } }),
      ...job({ allow: [MANAGE] }),
    },
    job({ allow: ["manage buckets in compartment apps"] }),
  ),
];

const inRepository = (...rests) =>
  `${rests.map((rest) => `sub eq repo:${REPOSITORY}:${rest}`).join(", ")} if aud is oci`;
const called = (branch) => ({ repository: REPOSITORY, branch, workflow: WORKFLOW });
const SPACED = `repo:${REPOSITORY}:environment:Production EU`;
const issuers = [
  github(
    "Write owner/name, or",
    job({ repository: "acme@11/api" }),
    job({ repository: REPOSITORY }),
    admitting("sub eq repo:acme/api:ref:refs/heads/main if aud is oci", job({ repository: "acme/api" })),
  ),
  github(
    ["No action is needed for any other", "gh api repos/"],
    job({ repository: "acme/api" }),
    job({ repository: REPOSITORY }),
  ),
  github("Give it without refs/heads/", job({ branch: "refs/heads/main" }), job({ branch: "main" })),
  github(
    "Write owner/name/.github",
    job({ workflow: "deploy.yml" }),
    ...["refs/heads/main", "refs/tags/v1", "0a1b".repeat(10)].map((ref) => {
      const workflow = WORKFLOW.replace("refs/heads/main", ref);
      return admitting(inRepository(`ref:refs/heads/main:job_workflow_ref:${workflow}`), job({ workflow }));
    }),
  ),
  github(
    "Declare a workload for each ….",
    job(called("v*")),
    admitting(inRepository(...["v1", "v2"].map((one) => `ref:refs/heads/${one}:job_workflow_ref:${WORKFLOW}`)), {
      workloads: { job: called("v1"), second: called("v2") },
    }),
  ),
  github(
    "Replace repository",
    job({ environment: "Production EU" }),
    admitting(`sub eq repo:${REPOSITORY}:environment:Production* if sub is ${SPACED}`, (fix) => ({
      ...job({ repository: undefined, environment: undefined, match: pasted(fix, /match: (\{.*?\})/) }),
      clientClaim: pasted(fix, /clientClaim: (\{.*?\})/),
    })),
  ),
  gitlab("Write group/project", job({ project: "api" }), job({ project: "acme/api" })),
  kubernetes("Use lower case", job({ namespace: "Shop" }), job({ namespace: "shop" })),
  keycloak("Use _ instead", job({ claims: { "oci.role": "a" } }), job({ claims: whole({ oci_role: "a" }) })),
  keycloak("Use a name of your own", job({ claims: { scope: "a" } }), (fix) =>
    job({ claims: whole({ [taken(fix, /such as (\w+)/)]: "a" }) }),
  ),
  keycloak(
    "Remove it. …",
    job({ generation: 1 }),
    admitting("sub eq ci.job, sub eq ci.second if azp is job or second", {
      workloads: { job: { generation: undefined }, second: { clientId: "second", serviceUser: { sharedWith: "job" } } },
    }),
  ),
  keycloak(
    "Give the base URL, up to",
    issuer({ url: "https://sso.example.com/realms/oci" }),
    issuer({ url: "https://sso.example.com" }),
  ),
  keycloak("Use letters, digits, - _", issuer({ realm: "our realm" }), issuer({ realm: "our-realm_1.0" })),
  entra("Copy the id from the portal", issuer({ tenantId: "acme.onmicrosoft.com" }), issuer({ tenantId: GUID })),
  entra(
    "Write 2030-01-31",
    job({ secretExpiresAt: "31.1.2030" }),
    ...[/Write (\S+),/, / or (\S+)\./].map((one) => (fix) => job({ secretExpiresAt: taken(fix, one) })),
  ),
  entra(
    "Remove token. For a federated",
    job({ token: { variable: "JWT" }, federatedCredential: { issuer: ID, subject: "job" } }),
    job({ token: undefined }),
    job({ token: undefined, federatedCredential: { token: { variable: "JWT" } } }),
  ),
  entra(
    "Remove match: only the workload's",
    { ...issuer({ assignment: false }), ...job(on("tid", GUID)) },
    job({ match: undefined }),
    admitting(`tid eq ${GUID} if aud is api://ci`, { dangerouslyAllowAnySubject: true }),
  ),
];

const loneUser = table((args) => underMocks(() => new ServiceUser("job", args).nodes.policy), { domain: DOMAIN }, "");
const loneCheck = table((args) => underMocks(() => new ExchangeCheck("proof", args).id), { domain: DOMAIN }, "");
const parts = [
  loneUser("service-user/args.ts: Add allow, or", { policy: {} }, { allow: [READ] }, { policy: undefined }),
  loneUser("acknowledge.ts: If this is intended", { allow: ["read bukkets in tenancy"] }, (fix) =>
    pasted(`{${taken(fix, /add (acknowledge: .*) to this user/)}}`, /(.*)/),
  ),
  loneCheck("exchange-check/args.ts: Name at least", { workloads: {} }, job({ connection: { version: 1 } })),
];

/** As a stack's config gives them. */
function judgeConfig({ notes, ...federations }) {
  const { domains, problems } = planFederations(federations, notes);
  if (problems.length > 0) return { findings: problems.map((problem) => ({ ...problem, level: "error" })) };
  return underMocks(() =>
    domains.flatMap((plan) => {
      const domain = new DomainApps(plan.name, plan.apps);
      return Object.entries(plan.federations).map(
        ([name, args]) => new Federation(name, { ...args, domain }).nodes.trust.id,
      );
    }),
  );
}
const config = table(judgeConfig, { ci: OIDC }, JOB);
const OTHER = { ...OIDC, issuer: { ...OIDC.issuer, url: `${ID}/other` } };
const twoInConfig = table(judgeConfig, { ci: OIDC, cd: OTHER }, `${JOB}; ${JOB}`);
const shared = { trust: { shared: true } };
const configs = [
  config("config.ts: Remove it.", { ci: { transform: {} } }, { ci: { transform: undefined } }),
  config(
    "Put it in quotes",
    { ci: { trust: { name: 8 } }, notes: [{ path: ["ci", "trust", "name"], spelling: "010" }] },
    { ci: { trust: { name: "010" } }, notes: [] },
    (fix) => ({ ci: { trust: { name: pasted(fix, /write (.*)\./) } }, notes: [] }),
  ),
  config(
    "Write it in plain text",
    { ci: { principal: "user" }, notes: [{ path: ["ci", "principal"], secret: true }] },
    { notes: [] },
  ),
  twoInConfig("Give every federation of the domain the same", { ci: { admin: "app" } }, (fix) => ({
    cd: { [taken(fix, /same (\w+)/)]: "app" },
  })),
  twoInConfig(
    "Give every federation of the domain the project",
    { ci: { createdAs: { stack: "old" } } },
    { cd: { createdAs: { stack: "old" } } },
  ),
  twoInConfig(
    "Put the workloads in one",
    { cd: { issuer: { url: ID }, ...job(sub("second")) } },
    admitting(BOTH, { cd: undefined, ci: second(sub("second")) }),
    admitting(`${JOB}; sub eq second if aud is oci`, { ci: shared, cd: shared }),
  ),
];

export const ROWS = [...shapes, ...values, ...together, ...mapping, ...keys, ...issuers, ...parts, ...configs];
