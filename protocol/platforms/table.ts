// One row for each platform. The first row that fits an issuer counts, so shared issuers come first.
import type { Platform, Sample } from "./platform.ts";

export const GITHUB_ISSUER = "https://token.actions.githubusercontent.com";
/** What jobs ask for where they can choose. */
export const DEFAULT_AUDIENCE = "https://cloud.oracle.com";

type Claims = Omit<Platform, "name" | "issuers" | "shared">;

const OWNER_PATH = ["<owner>/"];
const MANY_REPOSITORIES = "many repositories";
const ANY_BRANCH = "any branch";
const PULL_REQUESTS = "pull requests";
const ANY_TAG = "any tag";

/** In a sample: a value that any wildcard can reach, and one that only a bare `*` does. */
const [OTHER, UNNAMED] = ["…*", "*"];
const [OTHER_BRANCH, UNNAMED_TAG] = [`refs/heads/${OTHER}`, `refs/tags/${UNNAMED}`];

/** A neighbour's run: it differs in these claims. */
const other = (...claims: string[]): Sample => Object.fromEntries(claims.map((claim) => [claim, OTHER]));

/** A job that names no environment, or one that it has made up. */
const jobOn = (...refs: string[]): Sample => ({
  ref: refs,
  workflow_ref: refs.map((ref) => `<owner>/<name>/.github/workflows/<file>@${ref}`),
  ref_protected: "false",
  environment: UNNAMED,
});
const UNPROTECTED = { ref_protected: "false", environment_protected: "false" };

/** The keys of GitHub's subject templates whose values can hold no colon. */
const GITHUB_PLAIN_KEYS =
  "ref|ref_type|ref_protected|head_ref|base_ref|sha|workflow_sha|job_workflow_sha|event_name|actor|actor_id|" +
  "run_id|run_number|run_attempt|check_run_id|runner_environment|repository_visibility";
const GITHUB_KEYS = `${GITHUB_PLAIN_KEYS}|environment\\w*|(?:job_)?workflow\\w*|repo[\\w-]*|enterprise\\w*`;

const ACTIONS: Claims = {
  claimsKnown: "all",
  slips: [
    [/(?:^|:)repo(?:sitory)?:[^:]+\.git(?:@\d+)?(?::|$)/, "A repository's name has no .git at its end."],
    [/^repo(?:sitory)?:[^/:*]+(?::|$)/, "A repository is written owner/name."],
    [/^repo:[^/@:]+@\d+\/[^@:*]+(?::|$)|^repo:[^/@:]+\/[^:]+@/, "Ids go with both names: owner@id/name@id."],
    [
      new RegExp(`^repo:[^:]+:(?!pull_request(?::|$)|(?:${GITHUB_KEYS}):|\\w*\\*)`),
      "After the repository comes environment:NAME, ref:refs/heads/BRANCH, ref:refs/tags/TAG or pull_request.",
    ],
    [/(?:^|:)ref:(?!refs\/\w+s\/|refs\/pull\/|[a-z/]*\*)/, "A ref starts with refs/heads/ or refs/tags/."],
  ],
  unreviewed: {
    [MANY_REPOSITORIES]: { ...other("repo", "repository", "repository_id"), workflow_ref: "<owner>/<name>*" },
    [PULL_REQUESTS]: { ...jobOn("refs/pull/…"), event_name: "pull_request…" },
    [ANY_BRANCH]: jobOn(OTHER_BRANCH),
    [ANY_TAG]: jobOn(UNNAMED_TAG),
    "the branches of bots": jobOn("refs/heads/dependabot/…", "refs/heads/gh-readonly-queue/…"),
  },
  oddPart: [/(?<=^|:)(?<!(?:^|:)(?:environment|event_name):)pull_request(?=[:*]|$)/, "ref:refs/pull/1/merge"],
  audience: DEFAULT_AUDIENCE,
  token: { github: true },
};

const GITHUB: Claims = {
  ...ACTIONS,
  owners: ["repository_id", "repository_owner_id", "repository_owner", "enterprise_id", "enterprise"],
  starts: {
    sub: [
      "repo:<owner>/",
      "repo:<owner>@",
      ...["repository", "workflow_ref", "job_workflow_ref"].map((key) => `${key}:<owner>/`),
      ...["repository_id", "repository_owner", "repository_owner_id", "enterprise", "enterprise_id"].map(
        (key) => `${key}:<owner>:`,
      ),
    ],
    repository: OWNER_PATH,
    workflow_ref: OWNER_PATH,
    job_workflow_ref: OWNER_PATH,
  },
  customSubjects: true,
  subjects: ["repo:<owner>/<repository>:…", "<key>:…", "pull_request"],
  beforeOwner: new RegExp(`^(?:(?:${GITHUB_PLAIN_KEYS}):[^:]*:|pull_request:)+`),
};

// Forgejo joins a name and its id with "-", which names may hold too, so only "/" ends an owner.
const FORGEJO: Claims = {
  ...ACTIONS,
  owners: ["repository_id", "repository_owner_id", "repository_owner"],
  starts: { sub: ["repo:<owner>/"], repository: OWNER_PATH, workflow_ref: OWNER_PATH },
  subjects: ["repo:<owner>/<repository>:…"],
};

// Not the job_project_* claims: for a fork's merge request they name the project that it is sent to.
const GITLAB: Claims = {
  owners: ["project_id", "namespace_id"],
  starts: {
    sub: ["project_path:<group>/", "project_id:<id>:"],
    project_path: ["<group>/"],
    namespace_path: ["<group>/"],
  },
  customSubjects: true,
  claimsKnown: "all",
  subjects: ["project_path:…", "project_id:…"],
  slips: [
    [/^project_path:[^:]+\.git(?::|$)/, "A project's path has no .git at its end."],
    [/^project_path:[^/:*]+(?::|$)/, "A project is written group/project."],
    [/(?:^|:)ref:refs\/(?:heads|tags)\//, "A ref is the bare name, without refs/heads/ or refs/tags/."],
    [
      /^project_path:[^:]+:(?:(?:branch|tag):|ref_type:(?!(?:branch|tag)(?::|$)|\w*\*))/,
      "After the project comes ref_type:branch:ref:NAME or ref_type:tag:ref:NAME.",
    ],
  ],
  unreviewed: {
    [MANY_REPOSITORIES]: other("project_path", "project_id"),
    // A merge request's token is like that of a push to its source branch.
    [ANY_BRANCH]: { ...UNPROTECTED, ref_type: "branch", ref: OTHER, ref_path: OTHER_BRANCH },
    [ANY_TAG]: { ...UNPROTECTED, ref_type: "tag", ref: UNNAMED, ref_path: UNNAMED_TAG },
  },
  audience: DEFAULT_AUDIENCE,
  token: { how: "`id_tokens`, as `OCI_WIF_JWT`" },
};

const CIRCLECI_JOB = "org/<org>/project/<project>/user/<user>";

const CIRCLECI: Claims = {
  owners: ["oidc.circleci.com/project-id", "oidc.circleci.com/org-id"],
  starts: { sub: ["org/<org>/"] },
  subjects: ["org/<org>/project/<project>/user/…"],
  unreviewed: {
    [MANY_REPOSITORIES]: { sub: "org/<org>/project/<project>*", ...other("oidc.circleci.com/project-id") },
    [ANY_BRANCH]: {
      sub: [CIRCLECI_JOB, `${CIRCLECI_JOB}/vcs-origin/<host>/<owner>/<name>/vcs-ref/${OTHER_BRANCH}`],
      "oidc.circleci.com/vcs-ref": OTHER_BRANCH,
    },
  },
};

// Not `aud`: a team can have its token exchanged for one with an audience of its choice.
const VERCEL: Claims = {
  owners: ["project_id", "owner_id", "owner"],
  starts: { sub: ["owner:<team>:"] },
  subjects: ["owner:<team>:project:<project>:environment:<environment>"],
  unreviewed: { "many projects": other("project", "project_id"), [ANY_BRANCH]: { environment: "preview" } },
  audience: "https://vercel.com/<team>",
  token: { variables: ["VERCEL_OIDC_TOKEN"] },
};

const MANY_OF_PULUMI = other("project", "env", "currentEnvironment.name", "rootEnvironment.name");

const PULUMI: Claims = {
  subjects: ["pulumi:…"],
  customSubjects: true,
  claimsKnown: "all",
  unreviewed: { "many projects or environments": MANY_OF_PULUMI },
  oddPart: [/^pulumi:(?=org:)/, ""],
};

const DEPOT_REPOSITORY = "spiffe://identity.depot.dev/org/<id>/ci/github/<owner>/<repository>";

/** A shared issuer of which little more is known than how its subjects start. */
function sharedBy(name: string, issuers: string[], start?: string): Platform {
  return { name, issuers, shared: true, claimsKnown: "none", starts: start ? { sub: [start] } : undefined };
}

function spacelift(name: string, host: string): Platform {
  const run = (scope: string, ...types: string[]): Sample => ({ run_type: types, runType: types, scope });
  return {
    name,
    issuers: [`https://${host}`],
    shared: false,
    starts: { sub: ["space:<space>:"] },
    unreviewed: {
      "many stacks": other("stack", "module", "callerId"),
      [PULL_REQUESTS]: run("read", "PROPOSED"),
      "tasks and tests": run("write", "TASK", "TESTING"),
    },
    reviewed: "one stack's run_type:TRACKED",
    audience: host,
    token: { variables: ["SPACELIFT_OIDC_TOKEN"] },
  };
}

export const GITHUB_ENTERPRISE: Platform = {
  name: "GitHub Enterprise",
  issuers: [
    `${GITHUB_ISSUER}/<enterprise>`,
    "https://token.actions.<name>.ghe.com",
    "https://token.actions.<name>.ghe.com/<enterprise>",
    "…/_services/token",
  ],
  issuerAdvice: (given) =>
    `For GitHub Enterprise Server, write ${given}/_services/token. On GHE.com, it is ` +
    "https://token.actions.<name>.ghe.com. For github.com, leave url out.",
  shared: false,
  ...GITHUB,
};

export const OWN_GITLAB: Platform = {
  name: "GitLab (self-hosted)",
  issuers: [],
  signs: /\/oauth\/discovery\/keys$/,
  shared: false,
  ...GITLAB,
};

export const KUBERNETES: Platform = {
  name: "Kubernetes",
  issuers: [],
  signs: /^\S*(?:kubernetes\.default|\/\/oidc\.eks\.|\/\/container\.googleapis\.com\/|\.prod-aks\.|\/b\/oidc\/o\/)/,
  shared: false,
  starts: { sub: ["system:serviceaccount:<namespace>:"] },
  subjects: ["system:serviceaccount:<namespace>:<name>"],
  unreviewed: { "many service accounts": other("sub") },
  reviewed: "one service account",
  audience: "array",
  token: { how: "a projected file" },
};

export const ENTRA: Platform = {
  name: "Entra ID",
  issuers: ["https://sts.windows.net/<uuid>/", "https://sts.chinacloudapi.cn/<uuid>/", "…/<uuid>/v2.0"],
  shared: false,
  owners: ["oid", "appid", "azp", "xms_mirid"],
  starts: { sub: ["/eid1/c/pub/t/<tenant>/a/<app>/sc/<org>/"] },
};

export const KEYCLOAK: Platform = {
  name: "Keycloak",
  issuers: ["…/realms/<realm>"],
  shared: false,
  owners: ["azp", "client_id"],
  claimsKnown: "none",
};

export const PLATFORMS: Platform[] = [
  { name: "GitHub", issuers: [GITHUB_ISSUER], shared: true, ...GITHUB },
  { name: "GitLab.com", issuers: ["https://gitlab.com"], signs: /\/\/www\.gitlab\.com\/? /i, shared: true, ...GITLAB },
  { name: "Codeberg", issuers: ["https://codeberg.org/api/actions"], shared: true, ...FORGEJO },
  {
    name: "Buildkite",
    issuers: ["https://agent.buildkite.com"],
    shared: true,
    owners: ["organization_slug", "organization_id", "pipeline_id", "cluster_id", "queue_id"],
    // A job can ask for one of its ids as the whole subject.
    starts: { sub: ["organization:<org>:", "<uuid>"] },
    customSubjects: true,
    claimsKnown: "all",
    subjects: ["organization:<org>:pipeline:<pipeline>:ref:…:commit:<commit>:step:…", "<uuid>"],
    unreviewed: {
      "many pipelines": other("pipeline", "pipeline_id", "pipeline_slug"),
      [ANY_BRANCH]: { ref: OTHER_BRANCH, build_branch: OTHER, build_tag: UNNAMED },
      [ANY_TAG]: { ref: UNNAMED_TAG, build_branch: UNNAMED, build_tag: UNNAMED },
    },
    audience: DEFAULT_AUDIENCE,
    token: { command: "buildkite-agent oidc request-token --audience <audience>" },
  },
  {
    name: "CircleCI (root issuer)",
    issuers: ["https://oidc.circleci.com"],
    shared: true,
    ...CIRCLECI,
    audience: DEFAULT_AUDIENCE,
    token: { how: "`circleci run oidc get`" },
  },
  {
    name: "HCP Terraform",
    issuers: ["https://app.terraform.io", "https://app.eu.terraform.io"],
    shared: true,
    owners: [
      "terraform_workspace_id",
      "terraform_project_id",
      "terraform_organization_id",
      "terraform_organization_name",
    ],
    starts: { sub: ["organization:<org>:"], terraform_full_workspace: ["organization:<org>:"] },
    claimsKnown: "all",
    subjects: [
      "organization:<org>:project:<project>:workspace:<workspace>:run_phase:<phase>",
      "organization:<org>:project:<project>:stack:…",
      "organization:<org>:module:…",
    ],
    unreviewed: {
      "many workspaces": other("workspace", "stack", "terraform_workspace_id", "terraform_workspace_name"),
      "plans of pull requests": { run_phase: "plan", terraform_run_phase: "plan", operation: "plan" },
    },
    reviewed: "one workspace's run_phase:apply",
    audience: DEFAULT_AUDIENCE,
    token: { variables: ["TFC_WORKLOAD_IDENTITY_TOKEN"] },
  },
  {
    name: "Pulumi Cloud",
    issuers: ["https://api.pulumi.com/oidc"],
    shared: true,
    ...PULUMI,
    owners: ["org", "aud"],
    // Only a deployment's audience is the bare <org>: ESC puts the name of a cloud before it.
    starts: {
      sub: [
        "pulumi:deploy:org:<org>:",
        "pulumi:<product>:org:<name>:",
        "pulumi:environments:pulumi.organization.login:<name>:",
        "pulumi:org:<name>:",
      ],
    },
    unreviewed: {
      ...PULUMI.unreviewed,
      "previews of pull requests": { pulumi: "deploy", operation: "preview", env: UNNAMED },
    },
    reviewed: "one stack's operation:update",
    audience: "<org>",
    token: { variables: ["PULUMI_OIDC_TOKEN"] },
  },
  {
    name: "Pulumi ESC",
    issuers: ["https://api.pulumi.com/oidc/v2"],
    shared: true,
    ...PULUMI,
    owners: ["https://pulumi.com/org_id", "https://pulumi.com/org"],
    starts: { sub: ["pulumi:org:<id>:", "pulumi:<product>:org:<id>:"] },
    audience: DEFAULT_AUDIENCE,
    token: { how: "`fn::open::oidc`" },
  },
  {
    name: "env0",
    issuers: ["https://login.app.env0.com/"],
    shared: true,
    owners: ["environmentId", "projectId", "organizationId"],
    subjects: ["auth0|<id>"],
    unreviewed: { "many environments": other("environmentId", "environmentName") },
    audience: "array",
    token: { variables: ["ENV0_OIDC_TOKEN"] },
  },
  {
    name: "Scalr",
    issuers: ["https://scalr.io"],
    shared: true,
    starts: { sub: ["account:<account>:"] },
    subjects: ["account:<account>:…"],
    unreviewed: { "many workspaces": other("workspace", "scalr_workspace_id") },
    audience: DEFAULT_AUDIENCE,
  },
  { name: "Vercel (global issuer)", issuers: ["https://oidc.vercel.com"], shared: true, ...VERCEL },
  {
    name: "Codefresh",
    issuers: ["https://oidc.codefresh.io"],
    shared: true,
    owners: ["pipeline_id", "account_id", "account_name"],
    starts: { sub: ["account:<id>:"] },
    subjects: ["account:<id>:pipeline:…"],
    unreviewed: { "many pipelines": other("pipeline", "pipeline_id") },
    audience: "https://g.codefresh.io",
  },
  {
    name: "Depot",
    issuers: ["https://identity.depot.dev"],
    shared: true,
    owners: ["org_id"],
    starts: { sub: ["spiffe://identity.depot.dev/org/<id>/"] },
    subjects: ["spiffe://identity.depot.dev/org/<id>/…"],
    unreviewed: {
      [MANY_REPOSITORIES]: { sub: `${DEPOT_REPOSITORY}*`, ...other("repository", "repository_id") },
      [ANY_BRANCH]: {
        // The sandbox's id follows the ref, so a rule for one branch has a wildcard too.
        sub: ["<name>*", "refs/heads/<name>*", "refs/heads/<name>/*"].map((ref) => `${DEPOT_REPOSITORY}/ref/${ref}`),
        ref: [OTHER_BRANCH, UNNAMED_TAG],
      },
    },
    audience: "array",
    token: { github: true },
  },
  {
    name: "Modal",
    issuers: ["https://oidc.modal.com"],
    shared: true,
    owners: ["app_id", "environment_id", "workspace_id"],
    starts: { sub: ["modal:workspace_id:<id>:"] },
    subjects: ["modal:workspace_id:<id>:environment_name:…:container_id:<container>"],
    unreviewed: { "many apps": other("app_name", "app_id") },
    oddPart: [/^modal:/, ""],
    audience: "oidc.modal.com",
    token: { variables: ["MODAL_IDENTITY_TOKEN"] },
  },
  {
    name: "Deno Deploy",
    issuers: ["https://oidc.deno.com"],
    shared: true,
    owners: ["app_id", "org_id", "org_slug"],
    starts: { sub: ["deployment:<org>/"] },
    subjects: ["deployment:<org>/<app>/…"],
    unreviewed: { "many apps": { sub: "deployment:<org>/<app>*", ...other("app_id", "app_slug") } },
    audience: DEFAULT_AUDIENCE,
    token: { how: "`getIdToken()`" },
  },
  {
    name: "Google",
    issuers: ["https://accounts.google.com", "accounts.google.com"],
    shared: true,
    // Not `azp`: anybody can sign in through a Google client.
    owners: ["email", "hd"],
    claimsKnown: "all",
    slips: [[/^[^:]*@[^:]*$/, "The subject is a number. The address is in the claim email."]],
    audience: DEFAULT_AUDIENCE,
  },
  // Not `aud`: it names the pool, but the pool's anonymous guests have it too.
  { name: "Amazon Cognito", issuers: ["https://cognito-identity.amazonaws.com"], shared: true },
  {
    name: "Microsoft's personal accounts",
    issuers: ["…/9188040d-6c67-4c5b-b112-36a304b66dad/v2.0", "…/9188040d-6c67-4c5b-b112-36a304b66dad/"],
    shared: true,
    owners: ["oid"],
    claimsKnown: "all",
  },
  {
    // Every customer's token has the same subject.
    name: "Microsoft Sentinel",
    issuers: ["https://sts.windows.net/33e01921-4d64-4f8c-a055-5bdaffd5e33d/"],
    shared: true,
    customSubjects: true,
    claimsKnown: "all",
  },
  sharedBy("GitHub's vstoken issuer", ["https://vstoken.actions.githubusercontent.com"], "repo:<owner>/"),
  sharedBy("GitHub's audit log", ["https://oidc-configuration.audit-log.githubusercontent.com"]),
  sharedBy("DataChain", ["https://studio.datachain.ai/api"], "credentials:<team>/"),
  sharedBy("Shisho Cloud", ["https://tokens.cloud.shisho.dev"], "job:<org>:"),
  { ...sharedBy("Upbound", ["https://proidc.upbound.io"]), starts: { sub: ["mcp:<org>:", "mcp:<org>/"] } },
  {
    ...sharedBy(
      "IBM Turbonomic",
      [
        ...[
          "22ejnvnnturfmt6km08idd0nt4hekbn7",
          "23e3sd27sju1hoou6ohfs68vbno607tr",
          "23ne21h005qjl3n33d8dui5dlrmv2tmg",
          "24jrf12m5dj7ljlfb4ta2frhrcoadm26",
        ].map((id) => `https://rh-oidc.s3.us-east-1.amazonaws.com/${id}`),
        ...["2f785sojlpb85i7402pk3qogugim5nfb", "2c51blsaqa9gkjt0o9rt11mle8mmropu"].map(
          (id) => `https://oidc.op1.openshiftapps.com/${id}`,
        ),
      ],
      "system:serviceaccount:<tenant>:",
    ),
    audience: "array",
  },
  { ...sharedBy("sandboxes.cloud", ["https://sandboxes.cloud"]), owners: ["aud"] },
  sharedBy("Cursor", ["https://api.cursor.com"]),
  sharedBy("Devin", ["https://app.devin.ai"]),
  sharedBy("Warp", ["https://app.warp.dev"]),
  sharedBy("Chainguard", ["https://issuer.enforce.dev"]),
  sharedBy("Namespace", ["https://federation.namespaceapis.com"]),
  sharedBy("Bitrise", ["https://token.builds.bitrise.io"]),

  GITHUB_ENTERPRISE,
  OWN_GITLAB,
  { name: "Forgejo", issuers: ["…/api/actions"], shared: false, ...FORGEJO },
  {
    name: "Bitbucket",
    issuers: ["https://api.bitbucket.org/2.0/workspaces/<workspace>/pipelines-config/identity/oidc"],
    shared: false,
    starts: { sub: ["{<repository>}"] },
    subjects: ["{<repository>}:{<step>}", "{<repository>}:{<environment>}:{<step>}"],
    unreviewed: {
      [MANY_REPOSITORIES]: { sub: "{<repository>*}" },
      [ANY_BRANCH]: { sub: "{<repository>}:{<step>*}", branchName: OTHER },
    },
    audience: "ari:cloud:bitbucket::workspace/<uuid>",
    token: { variables: ["BITBUCKET_STEP_OIDC_TOKEN"] },
  },
  {
    name: "CircleCI",
    issuers: ["https://oidc.circleci.com/org/<org>"],
    shared: false,
    ...CIRCLECI,
    audience: "<org>",
    token: { variables: ["CIRCLE_OIDC_TOKEN_V2", "CIRCLE_OIDC_TOKEN"] },
  },
  spacelift("Spacelift", "<account>.app.spacelift.io"),
  spacelift("Spacelift (US)", "<account>.app.us.spacelift.io"),
  { name: "Vercel", issuers: ["https://oidc.vercel.com/<team>"], shared: false, ...VERCEL },
  {
    name: "Azure DevOps",
    issuers: ["https://vstoken.dev.azure.com/<id>"],
    shared: false,
    retires: {
      on: "1 July 2027",
      fix: "Before then, convert the service connections to Entra ID's issuer, and trust that. Whether p:// tokens end too is not known.",
    },
    // A pipeline without a service connection is p://.
    starts: { sub: ["sc://<org>/", "p://<org>/"] },
    subjects: ["sc://<org>/<project>/…", "p://<org>/<project>/…"],
    unreviewed: { "many service connections": { sub: `sc://${OTHER}` }, "many pipelines": { sub: `p://${OTHER}` } },
    reviewed: "one service connection",
    audience: "api://AzureADTokenExchange",
  },
  {
    name: "Fly.io",
    issuers: ["https://oidc.fly.io/<org>"],
    shared: false,
    starts: { sub: ["<org>:"] },
    subjects: ["<org>:<app>:<machine>"],
    unreviewed: { "many apps": { sub: "<org>:<app>*", ...other("app_id", "app_name") } },
    audience: DEFAULT_AUDIENCE,
  },
  {
    name: "Semaphore",
    issuers: ["https://<org>.semaphoreci.com"],
    shared: false,
    starts: { sub: ["org:<org>:"] },
    subjects: ["org:<org>:project:…"],
    unreviewed: {
      [MANY_REPOSITORIES]: other("project", "prj_id"),
      [PULL_REQUESTS]: { ref: "refs/pull/…" },
      [ANY_BRANCH]: { ref: OTHER_BRANCH },
      [ANY_TAG]: { ref: UNNAMED_TAG },
    },
    audience: "https://<org>.semaphoreci.com",
    token: { variables: ["SEMAPHORE_OIDC_TOKEN"] },
  },
  {
    name: "AWS",
    issuers: ["https://<id>.tokens.sts.global.api.aws"],
    shared: false,
    claimsKnown: "none",
    subjects: ["arn:…"],
    audience: DEFAULT_AUDIENCE,
    token: { how: "`GetWebIdentityToken`, RS256" },
  },
  { name: "Harness", issuers: ["…/ng/api/oidc/account/<id>"], shared: false, claimsKnown: "none" },
  {
    name: "Auth0",
    issuers: ["https://<tenant>.auth0.com/", "https://<tenant>.<region>.auth0.com/"],
    shared: false,
    claimsKnown: "none",
  },
  ENTRA,
  KEYCLOAK,
  { ...KUBERNETES, name: "AKS", issuers: ["https://<region>.oic.prod-aks.azure.com/<tenant>/<id>/"], signs: undefined },
  KUBERNETES,
];
