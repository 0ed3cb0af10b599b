import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { parseArgs } from "../../../components/args/parse.ts";
import { formatPath } from "../../../components/args/problems.ts";
import { FEDERATION_VALIDATOR } from "../../../components/federation/validate.ts";
import { oidc } from "../../../components/issuers/oidc.ts";
import { cliJson } from "../../support/run-cli.ts";

const GITHUB = "https://token.actions.githubusercontent.com";
const ALL = ["manage buckets in tenancy"];
const UUID = "0a1b2c3d-0000-4000-8000-00000000000a";
const WORKFLOW = "acme/ci/.github/workflows/deploy.yml@refs/heads/main";
const repository = "acme@11/api@22";
const on = (url) => ({ kind: "oidc", url, audience: "oci" });
const eq = (claim, equals, more) => ({ match: { claim, equals }, ...more });
const [github, gitlab, entra] = ["github", "gitlab", "entra"].map((kind) => ({ kind }));
const asserted = (subject, issuer = GITHUB) => ({ federatedCredential: { issuer, subject }, allow: ALL });
const second = (name, value) => ({ clientClaim: { name, values: [value] } });
const mayManage = (url, subject) => [on(url), eq("sub", subject, { allow: ALL })];
const spacelift = (rest) => mayManage("https://acme.app.spacelift.io", `space:prod:stack:${rest}`);
const terraform = (rest) => mayManage("https://app.terraform.io", `organization:acme:project:core:workspace:${rest}`);
const pulumiCloud = (rest) =>
  mayManage("https://api.pulumi.com/oidc", `pulumi:deploy:org:acme:project:infra:stack:prod:${rest}`);

function problemsOf(issuer, workloads, more) {
  const args = { domain: "https://idcs-0a1b.identity.oraclecloud.com", issuer, workloads, ...more };
  return parseArgs(args, FEDERATION_VALIDATOR).problems.filter(({ level }) => level !== "info");
}
const codesOf = (...args) => problemsOf(...args).map(({ level = "error", code }) => `${level} ${code}`);

/** Per finding, the issuers and workloads that get it and no other. */
const CASES = {
  "error rule-too-wide": [
    [{ ...on("https://login.app.env0.com/") }, eq("environmentName", "prod")],
    [on("https://oidc.vercel.com"), eq("environment", "production")],
    [on("https://codeberg.org/api/actions"), eq("sub", "repo:acme-*")],
    [on("https://cognito-identity.amazonaws.com"), eq("sub", "eu-west-1:*")],
    [github, eq("sub", "workflow:deploy:repo:acme/api")],
    [entra, { federatedCredential: { issuer: GITHUB, subject: "environment:prod" } }],
    [github, eq("sub", "repo:acme*", { acknowledge: ["rule-too-wide"] })],
  ],
  "warning rule-too-wide": [
    [{ ...gitlab, url: "https://git.example.com" }, eq("ref", "main")],
    [{ ...gitlab, url: "https://git.example.com", jwksUrl: "https://keys.example.com" }, eq("ref", "main")],
    [{ ...github, url: "https://ci.example.com" }, eq("environment", "prod")],
    [on("https://git.example.com/api/actions"), eq("ref", "refs/heads/main")],
    [entra, eq("sub", "*")],
    [entra, eq("tid", "a-tenant")],
  ],
  "warning rule-unjudged": [
    [on("https://id.example.com"), { match: { claim: "email", contains: "@acme.com" } }],
    [on("https://id.example.com"), eq("sub", "job-*")],
    [on("https://id.example.com"), eq("email", "a@acme.com")],
    [on("https://scalr.io"), eq("scalr_account_id", "acc-1")],
    [on("https://app.devin.ai"), eq("org", "acme")],
  ],
  "warning rule-broad-access": [
    [github, { repository, pullRequest: true, allow: ALL }],
    [github, eq("repository", "acme/api", { allow: ["use buckets in tenancy"] })],
    [github, eq("sub", "repo:acme/*", { allow: ["{OBJECT_READ, OBJECT_DELETE} in tenancy"] })],
    [github, { repository, branch: "*", groups: ["Administrators"] }],
    [github, { repository, pullRequest: true, allow: ALL, acknowledge: ["rule-unjudged"] }],
    [gitlab, eq("project_path", "acme/api", { allow: ALL })],
    [on("https://app.terraform.io"), eq("sub", "organization:acme:*", { allow: ALL })],
    [entra, asserted("repo:acme/api:pull_request")],
    ...["feature/*", "m*", "dependabot/*", "gh-readonly-queue/main/*", "dependabot/npm/left-pad"].map((branch) => [
      github,
      { repository, branch, allow: ALL },
    ]),
    [github, { repository, environment: "*", allow: ALL }],
    [github, { repository, tag: "*", allow: ALL }],
    [github, { repository, pullRequest: true, workflow: WORKFLOW, allow: ALL }],
    [gitlab, { project: "acme/api", branch: "release/*", allow: ALL }],
    [gitlab, { project: "acme/api", branch: "*", allow: ALL }, second("ref_protected", "false")],
    spacelift("infra:*"),
    spacelift("infra:run_type:PROPOSED:scope:read"),
    spacelift("infra:run_type:T*"),
    mayManage("https://acme.app.us.spacelift.io", "space:prod:stack:infra:*"),
    terraform("net:*"),
    terraform("net:run_phase:plan"),
    pulumiCloud("operation:preview:scope:write"),
    pulumiCloud("*"),
  ],
  "warning rule-never-matches": [
    [github, { repository: "acme/api.git" }],
    [github, eq("sub", "repo:acme/api:pull-request")],
    [github, eq("sub", "repo:acme/api:ref:main")],
    [github, eq("aud", "x")],
    [gitlab, eq("sub", "project_path:acme/api:ref_type:branch:ref:refs/heads/main")],
    [on("https://agent.buildkite.com"), eq("sub", "organization:acme:pipeline:api")],
    [on("https://oidc.vercel.com"), eq("sub", "acme")],
    [entra, { federatedCredential: { issuer: GITHUB, subject: "repo:acme/api:branch:main" } }],
    [entra, asserted("deploy")],
    [entra, asserted("main", "https://gitlab.com")],
  ],
  "warning trust-issuer-mismatch": [[entra, asserted("repo:acme/api:environment:prod", `${GITHUB}/`)]],
  "warning rule-invalid": [
    [on("https://oidc.circleci.com/org/o1"), eq("oidc.circleci.com/project-id", "p1")],
    [{ kind: "keycloak", url: "https://sso.example.com", realm: "oci" }, eq("oci.role", "admin")],
  ],
  "warning audience-unchecked": [
    [on("https://id.example.com"), eq("sub", "job"), { clientClaim: { name: "azp", values: ["app"] } }],
    [on("https://id.example.com"), eq("sub", "job"), { clientClaim: { name: "aud", values: ["other"] } }],
  ],
  nothing: [
    [
      on("https://api.pulumi.com/oidc"),
      eq("sub", "pulumi:environments:pulumi.organization.login:acme:currentEnvironment.name:infra/prod", {
        allow: ALL,
      }),
    ],
    [github, eq("sub", "ref:refs/heads/main:repo:acme/api", { allow: ALL })],
    [github, eq("sub", "job_workflow_ref:acme/ci/.github/workflows/a.yml@refs/heads/main:repo:acme/api")],
    [github, { repository, tag: "v*", allow: ALL }],
    [github, { repository, environment: "prod-*", allow: ALL }],
    [gitlab, { project: "acme/api", branch: "release/*", allow: ALL }, second("ref_protected", "true")],
    [gitlab, { project: "acme/api", allow: ALL }, second("ref_protected", "true")],
    [github, { repository, environment: "prod", allow: ALL }, second("ref", "refs/heads/main")],
    [github, { repository, environment: "pull_request", allow: ALL }],
    [github, { repository, branch: "feature/*", allow: ALL, acknowledge: ["rule-broad-access"] }],
    [github, { repository, workflow: WORKFLOW, allow: ALL }],
    [github, { repository, environment: "prod", workflow: WORKFLOW, allow: ALL }],
    spacelift("infra:run_type:TRACKED:scope:write"),
    spacelift("infra:run_type:TRACKED:*"),
    terraform("net:run_phase:apply"),
    mayManage(`https://vstoken.dev.azure.com/${UUID}`, "p://acme/core/deploy"),
    pulumiCloud("operation:update:scope:write"),
    [github, { repository, pullRequest: true, allow: ["read buckets in tenancy", "{OBJECT_READ} in tenancy"] }],
    [github, { repository, pullRequest: true, allow: ALL, acknowledge: ["rule-broad-access"] }],
    [
      github,
      eq("ref", "refs/heads/main", { allow: ALL }),
      { clientClaim: { name: "repository", values: ["acme/api"] } },
    ],
    [on("https://agent.buildkite.com"), eq("sub", "0a1b2c3d-0000-4000-8000-00000000000a")],
    [on("https://id.example.com"), eq("sub", "job", { allow: ALL })],
    [on(Symbol()), eq("email", "a@acme.com")],
    [entra, asserted("repo:acme/api:environment:prod")],
    [
      { kind: "oidc", url: "https://codeberg.org/api/actions" },
      eq("sub", "repo:acme/api:*"),
      { clientClaim: { name: "ref", values: ["refs/heads/main"] } },
    ],
    [entra, eq("appid", "app", { allow: ALL })],
  ],
};

for (const [expected, cases] of Object.entries(CASES)) {
  describe(`a preview gives ${expected}`, () => {
    for (const [issuer, job, more] of cases) {
      test(JSON.stringify([issuer, job, more]), () => {
        assert.deepEqual(codesOf(issuer, { job }, more), expected === "nothing" ? [] : [expected]);
      });
    }
  });
}

describe("resource principals are judged as users are", () => {
  // The rest are refused outright: a wildcard, a part of a value, a dotted name or a group. A match on aud is the audience.
  const isExpressible = (job) => !/\*"|"contains"|"groups"|"claim":"(?:aud|[^"]*\.[^"]*)"/.test(JSON.stringify(job));
  for (const [expected, cases] of Object.entries(CASES)) {
    for (const [issuer, job, more] of cases.filter(([, job]) => isExpressible(job))) {
      test(`${expected}: ${JSON.stringify([issuer, job, more])}`, () => {
        const codes = codesOf(issuer, { job }, { ...more, principal: "resource" });
        assert.deepEqual(codes, expected === "nothing" ? [] : [expected]);
      });
    }
  }
});

test("an acknowledgement is for one workload, and a shared user's permissions count for each", () => {
  const workloads = {
    a: { repository, pullRequest: true, allow: ALL, acknowledge: ["rule-broad-access"] },
    b: { repository, branch: "*", serviceUser: { sharedWith: "a" } },
  };
  const [{ path, message, fix }, ...rest] = problemsOf(github, workloads);
  assert.deepEqual([formatPath(path), rest], ["workloads.b", []]);
  assert.match(`${message} ${fix}`, /any branch.*manage buckets.*acknowledge: \["rule-broad-access"\]/);
  assert.match(problemsOf(github, { a: { repository, acknowledge: ["rule-broad"] } })[0].fix, /rule-broad-access/);
});

describe("workflow", () => {
  const advice = (issuer, workloads) =>
    parseArgs({ issuer, workloads }, FEDERATION_VALIDATOR).problems.find(({ path }) => path.length === 1);
  const KEYS = ["repo", "context", "job_workflow_ref"].map((key) => `-f 'include_claim_keys[]=${key}'`).join(" ");
  const callsIn = ({ fix }) => fix.split("\n    ").slice(1);
  const call = (name, host = "") =>
    `gh api${host} -X PUT repos/${name}/actions/oidc/customization/sub -F use_default=false ${KEYS}`;

  test("gives one call for each repository, and names the workloads that the template would cut off", () => {
    const said = advice(github, {
      deploy: { repository, environment: "prod", workflow: WORKFLOW },
      stage: { repository, environment: "stage", workflow: WORKFLOW },
      web: { repository: "acme/web", workflow: WORKFLOW },
      lint: { repository, pullRequest: true },
      branches: { repository, branch: "*" },
      elsewhere: { repository: "acme@11/docs@23" },
    });
    assert.deepEqual([said.level, callsIn(said)], ["info", [call("acme/api"), call("acme/web")]]);
    assert.match(said.message, /changes the subject of every job.* Without workflow, "lint" will then match no job/);
    assert.match(said.fix, /^Deploy the rules first/);
    assert.equal(advice(github, { job: { repository } }), undefined);
  });

  test("sends the call to the issuer's own host, and never to github.com by default", () => {
    const hosts = [
      [`${GITHUB}/acme`, ""],
      ["https://token.actions.acme.ghe.com", " --hostname acme.ghe.com"],
      ["https://git.example.com/_services/token", " --hostname git.example.com"],
      ["https://git.example.com:8443/_services/token", " --hostname HOST"],
      [`${GITHUB}.example.com`, " --hostname HOST"],
      [Symbol(), " --hostname HOST"],
    ];
    for (const [url, host] of hosts) {
      const said = advice({ ...github, url }, { job: { repository, workflow: WORKFLOW } });
      assert.deepEqual(callsIn(said), [call("acme/api", host)]);
    }
    assert.deepEqual(callsIn(advice(github, { job: { repository: Symbol(), workflow: WORKFLOW } })), [
      call("OWNER/NAME"),
    ]);
  });

  const mistakes = [
    [{ repository, workflow: "deploy.yml" }, /^workloads.job.workflow .*"deploy.yml".* Write owner\/name\//],
    [{ repository, workflow: WORKFLOW.replace("refs/heads/", "") }, /^workloads.job.workflow .*with its ref/],
    [{ repository, workflow: WORKFLOW.replace("acme/ci", "acme@11/ci@5") }, /^workloads.job.workflow .*no ids/],
    [{ repository, workflow: WORKFLOW.replace(/main$/, "*") }, /^workloads.job.workflow .*\*/],
    [{ repository, workflow: `${WORKFLOW}:repo:other/api` }, /^workloads.job.workflow /],
    [{ repository, branch: "release/*", workflow: WORKFLOW }, /^workloads.job.branch .*a workload for each branch/],
    [eq("sub", `repo:${repository}:pull_request`, { workflow: WORKFLOW }), /^workloads.job.*match.*workflow/],
  ];
  for (const [job, expected] of mistakes) {
    test(`refuses ${JSON.stringify(job)}`, () => {
      const errors = problemsOf(github, { job }).map((one) => `${formatPath(one.path)} ${one.message} ${one.fix}`);
      assert.equal(errors.length, 1, errors.join("\n"));
      assert.match(errors[0], expected);
    });
  }
});

test("a client claim that narrows nothing is refused, and its Fix works", () => {
  const workloads = { job: { repository } };
  const [{ code, fix }, ...rest] = problemsOf(github, workloads, second("iss", GITHUB));
  assert.deepEqual([code, rest], ["recipient-unchecked", []]);
  assert.match(fix, /^Remove this client claim/);
  assert.deepEqual(codesOf(github, workloads), []);
});

test("the switch still lets a wide rule through, and gets no default audience that could shut it out", () => {
  const issuer = { kind: "oidc", url: "https://oidc.vercel.com/acme" };
  const workloads = { job: eq("environment", "production") };
  const allowed = { dangerouslyAllowAnySubject: true };
  assert.deepEqual(codesOf(on("https://oidc.vercel.com"), workloads, allowed), ["warning rule-too-wide"]);
  assert.deepEqual(oidc.describe({ issuer, workloads }).recipient, {
    name: "aud",
    values: ["https://vercel.com/acme"],
  });
  assert.equal(oidc.describe({ issuer, workloads, ...allowed }).recipient, undefined);
});

test("the Fix for an environment with a space passes when followed to the letter", () => {
  const workloads = {
    eu: { repository, environment: "Production EU" },
    us: { repository, environment: "Production US" },
  };
  const read = (fix, key) => JSON.parse(new RegExp(`${key}: (\\{.*?\\})`).exec(fix)[1].replace(/(\w+): /g, '"$1": '));
  const [eu, us] = problemsOf(github, workloads).map(({ fix }) => fix);
  const clientClaim = read(eu, "clientClaim");
  assert.deepEqual(
    clientClaim.values,
    ["EU", "US"].map((where) => `repo:${repository}:environment:Production ${where}`),
  );
  const fixed = { eu: { match: read(eu, "match"), allow: ALL }, us: { match: read(us, "match") } };
  assert.deepEqual(codesOf(github, fixed, { clientClaim }), []);
  const both = { ...fixed, us: eq("sub", `repo:${repository}:*`) };
  assert.deepEqual(codesOf(github, both, { clientClaim }), ["error rule-overlap"]);
});

describe("audit", () => {
  const trust = (issuer, rule, more) => ({
    issuer,
    active: true,
    oauthClients: ["client"],
    publicKeyEndpoint: "https://keys.example.com",
    allowImpersonation: true,
    impersonationServiceUsers: [{ rule, value: "0a1b" }],
    clientClaimName: "aud",
    clientClaimValues: ["y"],
    ...more,
  });
  const resource = (...clientClaimValues) => ({
    subjectType: "Resource",
    impersonatingResource: "ci",
    impersonationServiceUsers: null,
    claimValidations: [{ name: "aud", value: "y" }],
    clientClaimName: "sub",
    clientClaimValues,
  });
  const ownKeys = { publicKeyEndpoint: "https://git.example.com/oauth/discovery/keys" };
  const cases = [
    [trust(`${GITHUB}/`, "sub eq repo:acme/*"), ["error trust-issuer-mismatch"]],
    [
      trust("https://login.app.env0.com", "sub eq auth0|1"),
      ["error trust-issuer-mismatch", "warning client-claim-is-array"],
    ],
    [trust(`https://vstoken.dev.azure.com/${UUID}`, "sub eq p://acme/core/deploy"), ["warning trust-issuer-mismatch"]],
    [trust("accounts.google.com", "sub eq 107"), []],
    [trust(GITHUB, "aud eq x"), ["error rule-never-matches"]],
    [trust("https://oidc.circleci.com", "oidc.circleci.com/project-id eq p1"), ["warning rule-invalid"]],
    [trust("https://git.example.com", "ref eq main", ownKeys), ["warning rule-too-wide"]],
    [trust(GITHUB, "", resource("repo:acme/api:pull_request")), []],
    [trust("https://login.app.env0.com/", "", resource("auth0|1")), ["warning client-claim-is-array"]],
    [trust("https://k8s.example.com", "", resource("system:serviceaccount:a:b")), ["warning client-claim-is-array"]],
    [
      trust(GITHUB, "", resource("repo:acme/api:pull-request", "environment:prod")),
      ["warning rule-never-matches", "error rule-too-wide"],
    ],
  ];
  for (const [stdin, expected] of cases) {
    test(`${stdin.issuer}: ${expected.join(", ") || "clean"}`, async () => {
      assert.deepEqual((await cliJson(["audit", "-"], { stdin })).codes, expected);
    });
  }
});
