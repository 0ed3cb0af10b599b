// One row for each platform. The first row that fits an issuer counts, so shared issuers come first.
import type { Platform } from "./platform.ts";

export const GITHUB_ISSUER = "https://token.actions.githubusercontent.com";
/** What jobs ask for where they can choose. */
export const DEFAULT_AUDIENCE = "https://cloud.oracle.com";

type Claims = Omit<Platform, "name" | "issuers" | "shared">;

const OWNER_PATH = ["<owner>/"];
const MANY_REPOSITORIES = "many repositories";
const ANY_BRANCH = "any branch";
const PULL_REQUESTS = "pull requests";

/** Finds a whole value, without a wildcard, after one of these keys. */
const whole = (keys: string): RegExp => new RegExp(`(?:^|:)(?:${keys}):[^:*]+(?::|$)`);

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
  reachUnless: {
    [MANY_REPOSITORIES]: /(?:^|:)(?:(?:repo|repository|workflow_ref):[^:/]+\/[^:/*]+|repository_id:\d+)(?:[:/]|$)/,
    [ANY_BRANCH]:
      /(?:^|:)(?:environment:[^*]|(?:ref:|workflow_ref:[^:]*@)refs\/\w+\/[^*]|pull_request|ref_protected:t)/,
  },
  reachIf: { [PULL_REQUESTS]: /(?:^|:)(?:pull_request|ref:refs\/pull\/)/ },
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
  reachUnless: {
    [MANY_REPOSITORIES]: whole("project_path|project_id"),
    [ANY_BRANCH]: /(?:^|:)(?:ref:[^*]|ref_path:refs\/\w+\/[^*]|(?:ref|environment)_protected:true)/,
  },
  reachIf: { [PULL_REQUESTS]: /^pipeline_source:merge_request/ },
  audience: DEFAULT_AUDIENCE,
  token: { how: "`id_tokens`, as `OCI_WIF_JWT`" },
};

const CIRCLECI: Claims = {
  owners: ["oidc.circleci.com/project-id", "oidc.circleci.com/org-id"],
  starts: { sub: ["org/<org>/"] },
  subjects: ["org/<org>/project/<project>/user/…"],
  reachUnless: {
    [MANY_REPOSITORIES]: /\/project\/[^/]+\/|\/project-id:[^*]+$/,
    [ANY_BRANCH]: /\/vcs-ref[/:]refs\/\w+\/[^*]/,
  },
};

// Not `aud`: a team can have its token exchanged for one with an audience of its choice.
const VERCEL: Claims = {
  owners: ["project_id", "owner_id", "owner"],
  starts: { sub: ["owner:<team>:"] },
  subjects: ["owner:<team>:project:<project>:environment:<environment>"],
  reachUnless: { "many projects": whole("project|project_id"), [ANY_BRANCH]: /(?:^|:)environment:(?!preview|\*)/ },
  audience: "https://vercel.com/<team>",
  token: { variables: ["VERCEL_OIDC_TOKEN"] },
};

const PULUMI: Claims = {
  subjects: ["pulumi:…"],
  customSubjects: true,
  claimsKnown: "all",
  reachUnless: {
    "many projects or environments": whole("project|env|currentEnvironment\\.name|rootEnvironment\\.name"),
  },
};

/** A shared issuer of which little more is known than how its subjects start. */
function sharedBy(name: string, issuers: string[], start?: string): Platform {
  return { name, issuers, shared: true, claimsKnown: "none", starts: start ? { sub: [start] } : undefined };
}

export const GITHUB_ENTERPRISE: Platform = {
  name: "GitHub Enterprise",
  issuers: [
    `${GITHUB_ISSUER}/<enterprise>`,
    "https://token.actions.<name>.ghe.com",
    "https://token.actions.<name>.ghe.com/<enterprise>",
    "…/_services/token",
  ],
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
  reachUnless: { "many service accounts": /^system:serviceaccount:[^*]+$/ },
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
  { name: "Codeberg", issuers: ["https://codeberg.org/api/actions"], shared: true, ...FORGEJO, anyClientClaim: true },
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
    reachUnless: {
      "many pipelines": whole("pipeline|pipeline_id|pipeline_slug"),
      [ANY_BRANCH]: /:ref:refs\/\w+\/[^*]|^build_(?:branch|tag):[^*]/,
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
    reachUnless: { "many workspaces": whole("workspace|stack|terraform_workspace_(?:id|name)") },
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
    reachUnless: { "many environments": whole("environmentId|environmentName") },
    audience: "array",
    token: { variables: ["ENV0_OIDC_TOKEN"] },
  },
  {
    name: "Scalr",
    issuers: ["https://scalr.io"],
    shared: true,
    starts: { sub: ["account:<account>:"] },
    subjects: ["account:<account>:…"],
    reachUnless: { "many workspaces": whole("workspace|scalr_workspace_id") },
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
    reachUnless: { "many pipelines": whole("pipeline|pipeline_id") },
    audience: "https://g.codefresh.io",
  },
  {
    name: "Depot",
    issuers: ["https://identity.depot.dev"],
    shared: true,
    owners: ["org_id"],
    starts: { sub: ["spiffe://identity.depot.dev/org/<id>/"] },
    subjects: ["spiffe://identity.depot.dev/org/<id>/…"],
    reachUnless: {
      [MANY_REPOSITORIES]: /\/ci\/github\/[^/]+\/[^/]+\/|^repository(?:_id)?:[^*]+$/,
      [ANY_BRANCH]: /(?:\/ref\/|^ref:)(?!(?:refs\/)?(?:heads\/)?\*)/,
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
    reachUnless: { "many apps": whole("app_name|app_id") },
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
    reachUnless: { "many apps": /^deployment:[^/]+\/[^/]+\/|^app_(?:id|slug):[^*]+$/ },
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
    reachUnless: { [MANY_REPOSITORIES]: /^\{[^}]+\}/, [ANY_BRANCH]: /^\{[^}]+\}:\{[^}]+\}|^branchName:[^*]/ },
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
  {
    name: "Spacelift",
    issuers: ["https://<account>.app.spacelift.io"],
    shared: false,
    starts: { sub: ["space:<space>:"] },
    reachUnless: { "many stacks": whole("stack|module|callerId") },
    reachIf: { [PULL_REQUESTS]: /:run_type:PROPOSED/ },
    audience: "<account>.app.spacelift.io",
    token: { variables: ["SPACELIFT_OIDC_TOKEN"] },
  },
  { name: "Vercel", issuers: ["https://oidc.vercel.com/<team>"], shared: false, ...VERCEL },
  {
    name: "Azure DevOps",
    issuers: ["https://vstoken.dev.azure.com/<id>"],
    shared: false,
    starts: { sub: ["sc://<org>/"] },
    subjects: ["sc://<org>/<project>/…"],
    reachUnless: { "many service connections": /^sc:[^*]+$/ },
    audience: "api://AzureADTokenExchange",
  },
  {
    name: "Fly.io",
    issuers: ["https://oidc.fly.io/<org>"],
    shared: false,
    starts: { sub: ["<org>:"] },
    subjects: ["<org>:<app>:<machine>"],
    reachUnless: { "many apps": /^[^:]+:[^:]+:|^app_(?:id|name):[^*]+$/ },
    audience: DEFAULT_AUDIENCE,
  },
  {
    name: "Semaphore",
    issuers: ["https://<org>.semaphoreci.com"],
    shared: false,
    starts: { sub: ["org:<org>:"] },
    subjects: ["org:<org>:project:…"],
    reachUnless: { [MANY_REPOSITORIES]: whole("project|prj_id"), [ANY_BRANCH]: /(?:^|:)ref:refs\/\w+\/[^*]/ },
    reachIf: { [PULL_REQUESTS]: /(?:^|:)ref:refs\/pull\// },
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
  ENTRA,
  KEYCLOAK,
  KUBERNETES,
];
