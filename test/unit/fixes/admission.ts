// Who gets in: rules, audiences and issuers.
import * as pulumi from "@pulumi/pulumi";
import { validateClients } from "../../../components/issuers/keycloak/clients.ts";
import { attempt } from "../../../protocol/errors.ts";
import { BRISK } from "../../../protocol/http/retry.ts";
import { discoverKeyUrl } from "../../../protocol/issuer/keys.ts";
import { surveyIssuer } from "../../../protocol/issuer/survey.ts";
import { GITHUB_ENTERPRISE } from "../../../protocol/platforms/table.ts";
import { startMock } from "../../support/mock-server.ts";
import {
  clientClaim,
  COMPARTMENT,
  github,
  gitlab,
  ID,
  JOB,
  job,
  judge,
  keycloak,
  kubernetes,
  MANAGE,
  mocked,
  OIDC,
  oidc,
  PEM,
  on,
  ON_MAIN,
  platform,
  POD,
  READ,
  REPOSITORY,
  resource,
  sub,
} from "./federations.ts";
import { DOMAIN, underMocks } from "./mocked.ts";
import { admitting, pasted, quoted, table, taken, whole } from "./rows.ts";

const only = (workload) => job(whole(workload));
const second = (more) => ({ workloads: { second: more } });
const ruled = (...rules) => `${rules.sort().join(", ")} if aud is oci`;
/** A way in which the one workload gets this match, and the trust no other rule. */
const matching = (claim, value) => admitting(ruled(`${claim} eq ${value}`), only(on(claim, value)));
const asUsers = (admits) => admitting(admits, (fix) => ({ principal: pasted(fix, /principal: ("\w+")/) }));
const UUID = "0a1b2c3d-0000-4000-8000-00000000000a";

const rules = [
  oidc("Use a top-level claim", job(on("my claim", "job")), job(sub("job"))),
  oidc("Give the bare value", job(sub("'job'")), job(sub("job"))),
  oidc("rules.ts: Remove it.", job(sub("job\n")), job(sub("job"))),
  oidc("rules.ts: Remove it.", job(sub(" job")), job(sub("job"))),
  oidc(
    "Match a claim that holds an id",
    job(sub("night job")),
    job(sub("job")),
    admitting("sub eq night* if sub is night job", (fix) => ({
      ...job(sub(quoted(fix))),
      ...clientClaim("sub", ...pasted(fix, /values: (\[.*\])/)),
    })),
  ),
  oidc(
    ["Match a claim that holds an id", "<each whole value"],
    job(sub("night job*")),
    admitting("sub eq night* if sub is night job 1", (fix) => ({
      ...job(sub(quoted(fix))),
      ...clientClaim("sub", "night job 1"),
    })),
  ),
  oidc("A * may only end", job(sub("team/*/job")), matching("sub", "team/*")),
  oidc("Try a real token", job(on("oci.role", "job")), job(sub("job"))),
  oidc(
    "Narrow one of them",
    second(sub("j*")),
    admitting(ruled("sub eq job", "sub eq jam"), second(sub("jam"))),
    admitting(ruled("sub eq job", "sub eq j*"), second({ serviceUser: { sharedWith: "job" } })),
  ),
  oidc(
    "Correct the one that is wrong",
    { issuer: { audience: undefined }, ...clientClaim("sub", "other") },
    admitting("sub eq job if sub is job", clientClaim("sub", "job")),
    admitting("sub eq other if sub is other", job(sub("other"))),
  ),
  oidc(["… No action is needed if you are sure", "an exact sub"], job(sub("j*")), job(sub("job"))),
  platform("https://token.actions.githubusercontent.com", ON_MAIN)(
    ["Match ….", "a sub that starts with", "an exact …"],
    job(on("environment", "prod")),
    job(sub(ON_MAIN)),
    matching("sub", "repo:acme/*"),
    matching("repository_id", "22"),
    matching("repository_owner_id", "11"),
  ),
  platform("https://sts.windows.net/33e01921-4d64-4f8c-a055-5bdaffd5e33d/", "job")(
    "No claim tells",
    {},
    { issuer: { url: ID } },
  ),
  github(
    "Add repository_owner_id",
    only(on("job_workflow_ref", "acme/ci/.github/workflows/a.yml@refs/heads/main")),
    admitting(
      "job_workflow_ref eq acme/ci/.github/workflows/a.yml@refs/heads/main if repository_owner_id is 11",
      (fix) => clientClaim(taken(fix, /Add (\w+)/), "11"),
    ),
  ),
];

/** A rule that reaches code which nobody has reviewed, the narrow one that the Fix describes, and the rest. */
function split(name, url, wide, narrow, rest = wide) {
  const edit = { workloads: { job: sub(rest, { allow: [READ] }), second: sub(narrow, { allow: [MANAGE] }) } };
  const way = admitting(ruled(`sub eq ${rest}`, `sub eq ${narrow}`), edit);
  return platform(url, wide)(["Allow this workload only read", name], job({ allow: [MANAGE] }), way);
}
const runs = (start, ...ends) => ends.map((end) => start + end);
const breadth = [
  split(
    "one protected branch",
    "https://token.actions.githubusercontent.com",
    `repo:${REPOSITORY}:pull_request`,
    ON_MAIN,
  ),
  split(
    "one stack's run_type",
    "https://acme.app.spacelift.io",
    ...runs("space:a:stack:b:run_type:", "PROPOSED:scope:read", "TRACKED:scope:write"),
  ),
  split(
    "one workspace's",
    "https://app.terraform.io",
    ...runs("organization:a:project:b:workspace:c:run_phase:", "plan", "apply"),
  ),
  split(
    "one stack's operation",
    "https://api.pulumi.com/oidc",
    ...runs("pulumi:deploy:org:a:project:b:stack:c:operation:", "preview:scope:write", "update:scope:write"),
  ),
  split(
    "one service connection",
    `https://vstoken.dev.azure.com/${UUID}`,
    "sc://acme/core/*",
    "sc://acme/core/deploy",
    "sc://acme/core/test-*",
  ),
  split(
    "one protected branch",
    "https://token.actions.githubusercontent.com",
    `repo:${REPOSITORY}:ref:refs/heads/*`,
    ON_MAIN,
    `repo:${REPOSITORY}:ref:refs/heads/feature/*`,
  ),
  kubernetes(
    ["Allow this workload only read", "one service account"],
    { ...job({ serviceAccount: "*", allow: [MANAGE] }), ...clientClaim("kind", "pod") },
    admitting(`sub eq ${POD.replace("web", "test-*")}, sub eq ${POD} if kind is pod`, {
      workloads: {
        job: { serviceAccount: "test-*", allow: [READ] },
        second: { namespace: "shop", serviceAccount: "web", allow: [MANAGE] },
      },
    }),
  ),
];

const IN_GITLAB = "project_path:acme/api:ref_type:branch:ref:main";
const slip =
  (row, right) =>
  (name, wrong, ...more) =>
    row(name, only(sub(wrong)), only(sub(right)), ...more);
const [onGitHub, onGitLab] = [slip(github, ON_MAIN), slip(gitlab, IN_GITLAB)];
const slips = [
  onGitHub("A repository's name has no", "repo:acme/api.git:pull_request"),
  github(
    "A repository is written",
    { issuer: { url: "https://git.example.com/_services/token" }, ...only(sub("repo:api:pull_request")) },
    only(sub(ON_MAIN)),
  ),
  onGitHub("Ids go with both", "repo:acme@11/api:pull_request"),
  onGitHub(
    "After the repository",
    `repo:${REPOSITORY}:main`,
    ...runs(`repo:${REPOSITORY}:`, "environment:prod", "ref:refs/tags/v1", "pull_request").map((one) =>
      matching("sub", one),
    ),
  ),
  onGitHub("A ref starts with", `repo:${REPOSITORY}:ref:main`),
  onGitLab("A project's path has no", IN_GITLAB.replace("api", "api.git")),
  gitlab(
    "A project is written",
    { issuer: { url: "https://git.example.com" }, ...only(sub(IN_GITLAB.replace("acme/", ""))) },
    only(sub(IN_GITLAB)),
  ),
  onGitLab("A ref is the bare name", IN_GITLAB.replace("main", "refs/heads/main")),
  onGitLab(
    "After the project",
    "project_path:acme/api:branch:main",
    matching("sub", "project_path:acme/api:ref_type:tag:ref:v1"),
  ),
  platform("https://accounts.google.com", "107")(
    "The subject is a number",
    job(sub("a@acme.com")),
    job(sub("107")),
    matching("email", "a@acme.com"),
  ),
  platform("https://oidc.vercel.com/acme", "owner:acme:project:web:environment:production")(
    "Its subjects have the form",
    job(sub("acme")),
    job(sub("owner:acme:project:web:environment:production")),
    matching("sub", "owner:acme:project:web:*"),
  ),
  mocked("unmatchable.ts: Write ….", { issuer: { url: "https://acme.eu.auth0.com" } }, (fix) => ({
    issuer: { url: quoted(fix) },
  })),
  mocked(
    "Before then, convert",
    { issuer: { url: `https://vstoken.dev.azure.com/${UUID}` }, ...job(sub("sc://acme/core/deploy")) },
    admitting(JOB, { issuer: { url: `https://login.microsoftonline.com/${UUID}/v2.0` }, ...job(sub("job")) }),
  ),
];

const NO_AUDIENCE = { issuer: { audience: undefined } };
const audiences = [
  oidc("Give the audience", NO_AUDIENCE, { issuer: { audience: "oci" } }),
  keycloak(
    ["Remove this client claim", "Give the audience"],
    clientClaim("iss", "https://sso.example.com/realms/oci"),
    { clientClaim: undefined },
    clientClaim("azp", "job"),
  ),
  github(["Remove this client claim", ", which is usually"], clientClaim("iss", ID), { clientClaim: undefined }),
  kubernetes("Make sub the client claim", clientClaim("aud", "oci"), clientClaim("sub", POD)),
  kubernetes("OCI cannot check the audience", job({ serviceAccount: "w*" }), (fix) => ({
    ...job({ serviceAccount: "web" }),
    ...clientClaim(taken(fix, /such as (\w+)/), POD),
  })),
  mocked(
    "OCI cannot check the audience",
    { issuer: { url: "https://login.app.env0.com/" }, ...job(sub("auth0|1")) },
    admitting("environmentId eq e1 if environmentId is e1", (fix) => ({
      ...job(on(taken(fix, /such as (\w+)/), "e1")),
      ...clientClaim(taken(fix, /such as (\w+)/), "e1"),
    })),
  ),
  mocked(
    "Leave the audience out",
    { principal: "resource", issuer: { url: "https://login.app.env0.com/" }, ...job(on("environmentId", "e1")) },
    admitting("a resource if environmentId is e1", NO_AUDIENCE),
  ),
];

const listing = (claim, ...values) => `a resource if ${claim} is ${values.join(" or ")} and aud is oci`;
const resources = [
  resource(
    ["Remove it, and give permissions", 'use principal: "user".'],
    job({ groups: ["Readers"] }),
    job({ groups: undefined, allow: [READ] }),
    asUsers(JOB),
  ),
  mocked(
    "resource/validate.ts: Give a plain value.",
    { principal: "resource", ...job(on(pulumi.output("sub"), "job")) },
    admitting(listing("sub", "job"), job(sub("job"))),
  ),
  resource(
    "Declare a workload for each value",
    job(sub("j*")),
    admitting(listing("sub", "job", "jam"), { workloads: { job: sub("job"), second: sub("jam") } }),
    admitting(listing("repository_id", "22"), job(on("repository_id", "22"))),
    asUsers(ruled("sub eq j*")),
  ),
  resource(
    "Match every workload on the same",
    second(on("team", "red")),
    admitting(listing("sub", "job", "red"), second(sub("red"))),
    asUsers(ruled("sub eq job", "team eq red")),
  ),
  resource(
    "Make one workload of the two",
    second(sub("JOB")),
    second(undefined),
    admitting(listing("sub", "job", "jam"), second(sub("jam"))),
  ),
  resource("Set the issuer's audience", NO_AUDIENCE, { issuer: { audience: "oci" } }, clientClaim("aud", "oci")),
  mocked(
    "Give a plain name and",
    { principal: "resource", clientClaim: { name: "aud", values: pulumi.output(["oci"]) } },
    admitting(listing("sub", "job"), clientClaim("aud", pulumi.output("oci"))),
  ),
  resource(
    "Keep one value",
    clientClaim("aud", "oci", "other"),
    clientClaim("aud", "oci"),
    asUsers("sub eq job if aud is oci or other"),
  ),
  resource(
    "Add it, or remove that",
    { ...NO_AUDIENCE, ...second(sub("jam")), ...clientClaim("sub", "job") },
    admitting("a resource if sub is job or jam", (_fix, message) => clientClaim("sub", "job", quoted(message))),
    admitting("a resource if sub is job", second(undefined)),
  ),
  resource("Match a claim that has none", job(sub("jöb")), job(sub("job")), asUsers(ruled("sub eq jöb"))),
  resource("Match a claim that is named", job(on("team-id", "red")), job(sub("job")), asUsers(ruled("team-id eq red"))),
];

/** Beside a client that people sign in through. The engine looks such a client up, so here it is described. */
const beside = table(
  (workloads) => underMocks(async () => validateClients("ci", workloads)),
  { portal: { client: { settings: { standardFlowEnabled: true } } }, job: { client: { resource: {}, settings: {} } } },
  "",
);
const clients = [
  beside(
    "… Or match exactly on one",
    { job: sub("*") },
    { job: { match: undefined } },
    { job: on("oci_role", "a", { claims: { oci_role: "a" } }) },
  ),
  beside(
    "Remove existingClient",
    { portal: { client: { settings: { accessType: "PUBLIC" } } } },
    { portal: { client: { resource: {} } } },
    { portal: { client: { settings: { accessType: "CONFIDENTIAL", serviceAccountsEnabled: true } } } },
  ),
];

/** A federation, with the look that a preview takes at its issuer. `served` has what each URL answers. */
async function judgeSurveyed({ served, ...args }) {
  const { kind, url = "https://token.actions.githubusercontent.com", jwksUrl, certificate, publishKeys } = args.issuer;
  const target = { issuer: url, discoverKeys: !(jwksUrl ?? certificate ?? publishKeys), domainUrl: DOMAIN };
  const findings = await surveyIssuer(
    { ...target, named: kind === "github" ? GITHUB_ENTERPRISE : undefined },
    async (at) => served?.[at],
  );
  const outcome = await judge(args);
  return { ...outcome, findings: [...findings, ...outcome.findings] };
}
const surveyed = table(judgeSurveyed, OIDC, JOB);
/** The keys that a preview fetches to publish them, from an issuer that calls itself by its URL and a slash. */
async function judgeFetched({ slash }) {
  const server = await startMock(() => ({ body: { issuer: `${server.url}/`, jwks_uri: `${ID}/keys` } }));
  const found = await attempt(discoverKeyUrl(server.url + slash, { patience: BRISK })).finally(server.stop);
  return { findings: found.finding ? [found.finding] : [], admits: "" };
}
const issuers = [
  table(judgeFetched, { slash: "" }, "")("Give the issuer exactly", {}, { slash: "/" }),
  surveyed(
    "Give OCI a copy",
    { issuer: { url: "https://sso.cluster.local" } },
    { issuer: { publishKeys: { compartmentId: COMPARTMENT } } },
    { issuer: { certificate: PEM } },
    { issuer: { jwksUrl: `${ID}/keys` } },
  ),
  surveyed(
    "Write …, if that is the iss",
    { served: { [`${ID}/.well-known/openid-configuration`]: { issuer: `${ID}/` } } },
    (fix) => ({ issuer: { url: quoted(fix) } }),
  ),
  table(judgeSurveyed, { ...OIDC, ...job({ repository: REPOSITORY }) }, ruled(`sub eq ${ON_MAIN}`))(
    "For GitHub Enterprise Server",
    { issuer: { kind: "github", url: "https://git.example.com" } },
    (fix) => ({ issuer: { url: taken(fix, /write (\S+)\. /) } }),
    (fix) => ({ issuer: { url: taken(fix, /it is (\S+)\. /).replace("<name>", "acme") } }),
    { issuer: { url: undefined } },
  ),
];

export const ROWS = [...rules, ...breadth, ...slips, ...audiences, ...resources, ...clients, ...issuers];
