// A token of the documented shape for each platform, written from the platforms' pages and not from our table.
// `owner` is the customer's name or id, and `name` is whatever a customer can choose.

const CHOSEN = "https://cloud.oracle.com";
export const UUID = "0a1b2c3d-0000-4000-8000-00000000000a";

const actions = (owner, name) => ({
  sub: `repo:${owner}/api:environment:${name}`,
  repository: `${owner}/api`,
  repository_owner: owner,
  environment: name,
});
const gitlab = (owner, name) => ({
  sub: `project_path:${owner}/api:ref_type:branch:ref:${name}`,
  namespace_path: owner,
  project_path: `${owner}/api`,
  ref: name,
});
const circle = (owner, name) => ({
  sub: `org/${owner}/project/p/user/u/vcs-origin/github.com/a/b/vcs-ref/refs/heads/${name}`,
  "oidc.circleci.com/org-id": owner,
  "oidc.circleci.com/vcs-ref": `refs/heads/${name}`,
});
const vercel = (owner, name) => ({
  sub: `owner:${owner}:project:${name}:environment:production`,
  owner,
  project: name,
});
const bySubject = (subject) => (owner, name) => ({ sub: subject(owner, name), name });
const opaque = bySubject((owner) => `id-${owner}`);

/** `safe` is what the owner "acme" would match on `sub`. `given` marks an audience that the program has to give. */
const row = (iss, claims, safe, more = {}) => ({ iss, claims, safe, aud: CHOSEN, ...more });
const other = (iss, claims = opaque, safe = "id-acme") => row(iss, claims, safe, { given: true });

export const TOKENS = {
  GitHub: row("https://token.actions.githubusercontent.com", actions, "repo:acme/*"),
  "GitLab.com": row("https://gitlab.com", gitlab, "project_path:acme/*"),
  Codeberg: row("https://codeberg.org/api/actions", actions, "repo:acme/*"),
  Buildkite: row(
    "https://agent.buildkite.com",
    (owner, name) => ({
      sub: `organization:${owner}:pipeline:api:ref:refs/heads/main:commit:9f31:step:${name}`,
      organization_slug: owner,
      step_key: name,
    }),
    "organization:acme:pipeline:api:*",
  ),
  "CircleCI (root issuer)": row("https://oidc.circleci.com", circle, "org/acme/*"),
  "HCP Terraform": row(
    "https://app.terraform.io",
    (owner, name) => ({
      sub: `organization:${owner}:project:web:workspace:${name}:run_phase:apply`,
      terraform_organization_name: owner,
      terraform_workspace_name: name,
    }),
    "organization:acme:*",
    { variable: "TFC_WORKLOAD_IDENTITY_TOKEN" },
  ),
  "Pulumi Cloud": row(
    "https://api.pulumi.com/oidc",
    (owner, name) => ({
      sub: `pulumi:deploy:org:${owner}:project:${name}:stack:prod:operation:update:scope:write`,
      org: owner,
      project: name,
    }),
    "pulumi:deploy:org:acme:*",
    { aud: "acme", variable: "PULUMI_OIDC_TOKEN" },
  ),
  "Pulumi ESC": row(
    "https://api.pulumi.com/oidc/v2",
    (owner) => ({ sub: `pulumi:org:${owner}:env:e1`, "https://pulumi.com/org": owner }),
    "pulumi:org:acme:*",
  ),
  env0: row(
    "https://login.app.env0.com/",
    (owner, name) => ({ sub: `auth0|${owner}`, organizationId: owner, environmentName: name, env0Tag: name }),
    "auth0|acme",
    { aud: ["https://prod.env0.com"], variable: "ENV0_OIDC_TOKEN" },
  ),
  Scalr: row(
    "https://scalr.io",
    bySubject((owner, name) => `account:${owner}:environment:prod:workspace:${name}`),
    "account:acme:*",
  ),
  "Vercel (global issuer)": row("https://oidc.vercel.com", vercel, "owner:acme:*", {
    aud: "https://vercel.com/acme",
    variable: "VERCEL_OIDC_TOKEN",
  }),
  Codefresh: row(
    "https://oidc.codefresh.io",
    (owner, name) => ({ sub: `account:${owner}:pipeline:p1:scm_ref:${name}`, account_id: owner, pipeline_name: name }),
    "account:acme:*",
    { aud: "https://g.codefresh.io" },
  ),
  Depot: row(
    "https://identity.depot.dev",
    (owner, name) => ({
      sub: `spiffe://identity.depot.dev/org/${owner}/ci/github/a/b/ref/${name}/sandbox/s1`,
      org_id: owner,
    }),
    "acme",
    { claim: "org_id", aud: [CHOSEN] },
  ),
  Modal: row(
    "https://oidc.modal.com",
    (owner, name) => ({
      sub: `modal:workspace_id:${owner}:environment_name:main:app_name:${name}:function_name:f:container_id:c`,
      workspace_id: owner,
      app_name: name,
    }),
    "modal:workspace_id:acme:*",
    { aud: "oidc.modal.com", variable: "MODAL_IDENTITY_TOKEN" },
  ),
  "Deno Deploy": row(
    "https://oidc.deno.com",
    (owner, name) => ({ sub: `deployment:${owner}/${name}/production`, org_slug: owner, app_slug: name }),
    "deployment:acme/*",
  ),
  Google: row(
    "https://accounts.google.com",
    (owner, name) => ({ sub: `107-${owner}`, email: `ci@${owner}`, name }),
    "107-acme",
  ),
  "Amazon Cognito": other(
    "https://cognito-identity.amazonaws.com",
    bySubject((owner) => `eu-west-1:${owner}`),
    "eu-west-1:acme",
  ),
  "Microsoft's personal accounts": other("https://login.microsoftonline.com/9188040d-6c67-4c5b-b112-36a304b66dad/v2.0"),
  "Microsoft Sentinel": other(
    "https://sts.windows.net/33e01921-4d64-4f8c-a055-5bdaffd5e33d/",
    () => ({ sub: "sentinel" }),
    null,
  ),
  "GitHub's vstoken issuer": other("https://vstoken.actions.githubusercontent.com", actions, "repo:acme/*"),
  "GitHub's audit log": other(
    "https://oidc-configuration.audit-log.githubusercontent.com",
    bySubject((owner) => `https://github.com/${owner}`),
    "https://github.com/acme",
  ),
  DataChain: other(
    "https://studio.datachain.ai/api",
    bySubject((owner, name) => `credentials:${owner}/${name}`),
    "credentials:acme/*",
  ),
  "Shisho Cloud": other(
    "https://tokens.cloud.shisho.dev",
    bySubject((owner, name) => `job:${owner}:${name}`),
    "job:acme:*",
  ),
  Upbound: other(
    "https://proidc.upbound.io",
    bySubject((owner, name) => `mcp:${owner}/${name}:provider:aws`),
    "mcp:acme/*",
  ),
  "IBM Turbonomic": row(
    "https://oidc.op1.openshiftapps.com/2c51blsaqa9gkjt0o9rt11mle8mmropu",
    bySubject((owner, name) => `system:serviceaccount:${owner}:${name}`),
    "system:serviceaccount:acme:prod",
    { aud: ["oci"] },
  ),
  "sandboxes.cloud": other("https://sandboxes.cloud"),
  Cursor: other("https://api.cursor.com"),
  Devin: other("https://app.devin.ai"),
  Warp: other("https://app.warp.dev"),
  Chainguard: other("https://issuer.enforce.dev"),
  Namespace: other("https://federation.namespaceapis.com"),
  Bitrise: other("https://token.builds.bitrise.io"),

  // On an issuer of one's own, the other "owner" is a neighbour: another group, repository or app.
  "GitHub Enterprise": row("https://token.actions.acme.ghe.com", actions, "repo:acme/*"),
  "GitLab (self-hosted)": row("https://git.example.com", gitlab, "project_path:acme/*", {
    given: true,
    keyPath: "/oauth/discovery/keys",
  }),
  Forgejo: row("https://git.example.com/api/actions", actions, "repo:acme/*"),
  Bitbucket: row(
    "https://api.bitbucket.org/2.0/workspaces/acme/pipelines-config/identity/oidc",
    bySubject((owner) => `{${owner}}:{${UUID}}`),
    "{acme}:*",
    { aud: `ari:cloud:bitbucket::workspace/${UUID}`, given: true, variable: "BITBUCKET_STEP_OIDC_TOKEN" },
  ),
  CircleCI: row("https://oidc.circleci.com/org/acme", circle, "org/acme/*", {
    aud: "acme",
    variable: "CIRCLE_OIDC_TOKEN",
  }),
  Spacelift: row(
    "https://acme.app.spacelift.io",
    bySubject((owner, name) => `space:${owner}:stack:${name}:run_type:TRACKED:scope:write`),
    "space:acme:*",
    { aud: "acme.app.spacelift.io", variable: "SPACELIFT_OIDC_TOKEN" },
  ),
  "Spacelift (US)": row(
    "https://acme.app.us.spacelift.io",
    bySubject((owner, name) => `space:${owner}:stack:${name}:run_type:TRACKED:scope:write`),
    "space:acme:*",
    { aud: "acme.app.us.spacelift.io", variable: "SPACELIFT_OIDC_TOKEN" },
  ),
  Vercel: row("https://oidc.vercel.com/acme", vercel, "owner:acme:*", {
    aud: "https://vercel.com/acme",
    variable: "VERCEL_OIDC_TOKEN",
  }),
  "Azure DevOps": row(
    `https://vstoken.dev.azure.com/${UUID}`,
    bySubject((owner, name) => `sc://${owner}/web/${name}`),
    "sc://acme/*",
    { aud: "api://AzureADTokenExchange", retires: true },
  ),
  "Fly.io": row(
    "https://oidc.fly.io/acme",
    bySubject((owner) => `acme:${owner}:machine-1`),
    "acme:acme:*",
  ),
  Semaphore: row(
    "https://acme.semaphoreci.com",
    bySubject((owner) => `org:acme:project:${owner}:repo:api:ref_type:branch:ref:refs/heads/main`),
    "org:acme:project:acme:*",
    { aud: "https://acme.semaphoreci.com", variable: "SEMAPHORE_OIDC_TOKEN" },
  ),
  AWS: row(
    "https://0a1b.tokens.sts.global.api.aws",
    bySubject((owner) => `arn:aws:iam::1:role/${owner}`),
    "arn:aws:iam::1:role/acme",
  ),
  Harness: other("https://app.harness.io/ng/api/oidc/account/acme"),
  "Entra ID": other(
    `https://login.microsoftonline.com/${UUID}/v2.0`,
    bySubject((owner) => `/eid1/c/pub/t/t/a/a/sc/${owner}/c1`),
    "/eid1/c/pub/t/t/a/a/sc/acme/*",
  ),
  Keycloak: other("https://sso.example.com/realms/oci"),
  Auth0: other("https://acme.eu.auth0.com/"),
  AKS: row(
    `https://westeurope.oic.prod-aks.azure.com/${UUID}/${UUID}/`,
    bySubject((owner) => `system:serviceaccount:${owner}:api`),
    "system:serviceaccount:acme:api",
    { aud: ["oci"] },
  ),
  Kubernetes: row(
    "https://oidc.eks.eu-west-1.amazonaws.com/id/0A1B",
    bySubject((owner) => `system:serviceaccount:${owner}:api`),
    "system:serviceaccount:acme:api",
    { aud: ["oci"] },
  ),
};
