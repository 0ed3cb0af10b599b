// A trust that stands alone, and one that meets what the domain has.
import { IdentityPropagationTrust } from "../../../components/index.ts";
import { WifError } from "../../../protocol/errors.ts";
import { auditDeclared } from "../../../protocol/trust/audit/declared.ts";
import { planWrite } from "../../../protocol/trust/write/plan.ts";
import { ID, JOB } from "./federations.ts";
import { admissionOf, DOMAIN, underMocks } from "./mocked.ts";
import { admitting, pasted, quoted, table, taken } from "./rows.ts";

const COMMON = {
  issuer: ID,
  publicKeyEndpoint: `${ID}/keys`,
  oauthClients: ["client"],
  clientClaimName: "aud",
  clientClaimValues: ["oci"],
};
const RULES = { job: { claim: "sub", equals: "job", userId: "0a1b" } };
const RESOURCE = { subjectType: "Resource", impersonatingResource: "ci", clientClaimName: "aud" };
const OF_JOB = { claimValidations: [{ name: "sub", value: "job" }] };

const judge = (args) => underMocks(() => new IdentityPropagationTrust("ci", args).id);
const lone = table(judge, { domain: DOMAIN, ...COMMON, rules: RULES }, JOB);
const forResources = table(
  judge,
  { domain: DOMAIN, ...COMMON, ...RESOURCE, ...OF_JOB },
  "a resource if aud is oci and sub is job",
);
const alone = [
  lone(
    "Use the user's `id` in the domain, which has 32 hex digits: userId",
    { rules: { job: { userId: "ocid1.user.oc1..a" } } },
    { rules: RULES },
  ),
  lone(
    "Use another key",
    { tags: { "pulumi-oci-wif:team": "a" } },
    { tags: { "pulumi-oci-wif:team": undefined, team: "a" } },
  ),
  lone("Add a rule for each", { rules: undefined }, { rules: RULES }),
  lone("Set allowImpersonation", { allowImpersonation: false }, { allowImpersonation: true }),
  lone(
    "Map by userName",
    { rules: undefined, allowImpersonation: false, subjectMappingAttribute: "externalId" },
    admitting("any user in sub if aud is oci", (fix) => ({ subjectMappingAttribute: taken(fix, /by (\w+)/) })),
  ),
  lone("Set publicKeyEndpoint", { publicKeyEndpoint: undefined }, { publicKeyEndpoint: `${ID}/keys` }),
  lone("List the client id", { oauthClients: [] }, { oauthClients: ["client"] }),
  lone("List the values in", { clientClaimValues: [] }, { clientClaimValues: ["oci"] }),
  lone(
    "Match all workloads on one",
    { rules: { second: { claim: "team", equals: "red", userId: "2c3d" } } },
    admitting("sub eq job, sub eq red if aud is oci", { rules: { second: { claim: "sub" } } }),
  ),
  forResources(
    "Remove them, and put their",
    { rules: RULES, claimValidations: undefined },
    { rules: undefined, ...OF_JOB },
  ),
  forResources(
    "Set both; the second",
    { impersonatingResource: undefined },
    { allowImpersonation: true, impersonatingResource: "ci" },
  ),
  forResources("List at most", { claimPropagations: ["ref"] }, (fix) => ({
    claimPropagations: ["ext_a", "ext_b", "ext_c", "ext_d"].slice(0, pasted(fix, /(\d+)/)),
  })),
  forResources("… Put it in claimValidations", { claimValidations: undefined }, OF_JOB),
];

const ruled = (rule, value = "0a1b") => ({ impersonationServiceUsers: [{ rule, value }] });
const SETTINGS = { ...COMMON, active: true, subjectType: "User", allowImpersonation: true, ...ruled("sub eq job") };

/** The provider's check, which sees what Pulumi's own transforms have made of valid args. */
const checked = table(
  (settings) => ({ findings: auditDeclared(settings, { domainUrl: DOMAIN }), admits: admissionOf(settings) }),
  SETTINGS,
  JOB,
);
const written = (fix) => ruled(quoted(fix));
const transformed = [
  checked("Write it as `sub eq", ruled("job"), (fix) => ruled(taken(fix, /`(.*)`/).replace("<value>", "job"))),
  checked("Write …, if that is what", ruled("sub sw job"), admitting("sub eq job* if aud is oci", written)),
  checked("Keep one test in a rule", ruled("sub eq job and aud eq oci"), ruled("sub eq job")),
  checked("rules.ts: Write ….", ruled("sub co job*"), admitting("sub eq job* if aud is oci", written)),
  checked("rules.ts: Write ….", ruled("sub eq 'job'"), written),
  checked(
    "Use an exact value, or",
    ruled("sub eq j*b"),
    ruled("sub eq job"),
    admitting("sub eq j* if aud is oci", ruled("sub eq j*")),
  ),
  checked(
    "Use the user's `id` in the domain, which has 32 hex digits.",
    ruled("sub eq job", "ocid1.user.oc1..a"),
    ruled("sub eq job"),
  ),
  checked("Give the URL of the issuer's", { publicKeyEndpoint: "keys" }, { publicKeyEndpoint: `${ID}/keys` }),
  checked("Use https://.", { publicKeyEndpoint: "http://id.example.com/keys" }, { publicKeyEndpoint: `${ID}/keys` }),
  checked(
    "Use the app's client id: `name`",
    { oauthClients: ["ocid1.domainapp.oc1..a"] },
    { oauthClients: ["client"] },
  ),
  checked("Remove the space", { clientClaimName: "aud " }, { clientClaimName: "aud" }),
];

/** Deploys each stack in turn, in a domain that may have a trust made `byHand`. `…Again` is a stack's next run. */
function judgeStacks({ byHand, ...runs }) {
  const [domains, stored] = [{ first: byHand && { ...byHand, id: "first" } }, {}];
  for (const [run, { domain = "first", trust = {}, createdAs, ...settings }] of Object.entries(runs)) {
    const name = createdAs ?? run.replace("Again", "");
    const { shared = false, adopt = false } = trust;
    const declaration = { owner: { id: name, label: name }, name, settings, shared, adopt, stored: stored[name] };
    try {
      domains[domain] = { ...planWrite(domains[domain], declaration).wanted, id: domain };
      stored[name] = { trustId: domain, ownerId: name, shared, settings };
    } catch (failure) {
      if (!(failure instanceof WifError)) throw failure;
      return { findings: [failure.finding] };
    }
  }
  return { findings: [], admits: Object.values(domains).map(admissionOf).join("; ") };
}
const SHARED = { trust: { shared: true } };
const OURS = { ...SETTINGS, ...ruled("sub eq ours", "2c3d") };
const BOTH = "sub eq job, sub eq ours if aud is oci";
const APART = admitting(`${JOB}; sub eq ours if aud is oci`, { prod: { domain: "second" } });
const option = (key) => (fix) => ({ trust: pasted(fix, new RegExp(`trust: (\\{ ${key}.*?\\})`)) });
const stacks = table(judgeStacks, { dev: SETTINGS, prod: OURS }, BOTH);
const sharing = table(judgeStacks, { dev: { ...SETTINGS, ...SHARED }, prod: { ...OURS, ...SHARED } }, BOTH);
const COPY = "https://objectstorage.example.com/n/a/b/keys/o/oci-wif-jwks.json";
const listing = (value) => ({
  ...RESOURCE,
  impersonationServiceUsers: undefined,
  clientClaimName: "sub",
  clientClaimValues: [value],
  claimPropagations: ["ext_iss"],
});
const users = (settings) => ({
  ...Object.fromEntries(Object.keys(listing()).map((key) => [key, undefined])),
  ...settings,
});
const conflicts = [
  table(judgeStacks, { byHand: { ...SETTINGS, clockSkewSeconds: 5 }, prod: OURS }, BOTH)(
    "Set trust: { adopt: true } to take",
    {},
    admitting("sub eq ours if aud is oci", (fix) => ({ prod: option("adopt")(fix) })),
    (fix) => ({
      prod: { ...option("shared")(taken(fix, /(.*), and declare the settings that it has/)), clockSkewSeconds: 5 },
    }),
  ),
  stacks(
    "Set trust: { shared: true } in each",
    {},
    (fix) => ({ dev: option("shared")(fix), prod: option("shared")(fix) }),
    APART,
    admitting("sub eq ours if aud is oci", { prod: { createdAs: "dev" } }),
  ),
  sharing(
    "Declare the same settings",
    { prod: { clockSkewSeconds: 5 } },
    { prod: { clockSkewSeconds: undefined } },
    (fix) => ({ prod: option("adopt")(fix), devAgain: { ...SETTINGS, ...SHARED, clockSkewSeconds: 5 } }),
  ),
  sharing("One stack publishes", { dev: { publicKeyEndpoint: COPY } }, (fix) => ({
    prod: { publicKeyEndpoint: quoted(fix) },
  })),
  sharing(
    'Set principal: "…" here too',
    { prod: listing("ours") },
    { prod: users(OURS) },
    admitting(`${JOB}; a resource if sub is ours`, APART.edit),
  ),
  sharing(
    "Rename one at its issuer",
    { dev: listing("job"), prod: listing("JOB") },
    admitting("a resource if sub is job or ours", { prod: listing("ours") }),
    admitting("sub eq JOB, sub eq job if aud is oci", {
      dev: users(SETTINGS),
      prod: users({ ...SETTINGS, ...ruled("sub eq JOB") }),
    }),
  ),
  sharing(
    "If the workload is moving here",
    { prod: ruled("sub eq job", "2c3d") },
    admitting("sub eq job, sub eq rest if aud is oci", {
      prod: undefined,
      devAgain: { ...SETTINGS, ...SHARED, ...ruled("sub eq rest") },
      prodAgain: { ...OURS, ...SHARED, ...ruled("sub eq job", "2c3d") },
    }),
    admitting(JOB, { prod: { createdAs: "dev" } }),
  ),
  sharing(
    "To cut the last one off",
    { prod: undefined, devAgain: { ...SETTINGS, ...SHARED, impersonationServiceUsers: [] } },
    admitting("nobody", (fix) => ({ devAgain: { ...ruled("sub eq job"), ...option("active")(fix).trust } })),
  ),
];

export const ROWS = [...alone, ...transformed, ...conflicts];
