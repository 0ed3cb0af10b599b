import assert from "node:assert/strict";
import { describe, test } from "node:test";
import * as pulumi from "@pulumi/pulumi";
import fc from "fast-check";
import * as is from "../../../components/args/fields.ts";
import { validateArgs } from "../../../components/args/validate.ts";
import { parseArgs } from "../../../components/args/parse.ts";
import { formatPath, isFatal } from "../../../components/args/problems.ts";
import { FEDERATION_VALIDATOR } from "../../../components/federation/validate.ts";
import { ISSUERS } from "../../../components/issuers/kinds.ts";
import { exchangeActionInputs, providerEnvironment } from "../../../protocol/connection/consumers.ts";
import { buildRule, meets, parseRule } from "../../../protocol/trust/rules.ts";
import { auditAdmission } from "../../../protocol/trust/audit/admission.ts";

const domain = "https://idcs-0a1b.identity.oraclecloud.com";
const GUID = "0a1b2c3d-0000-4000-8000-00000000000a";
const ISSUER = {
  keycloak: { kind: "keycloak", url: "https://sso.example.com", realm: "oci" },
  entra: { kind: "entra" },
  github: { kind: "github" },
  gitlab: { kind: "gitlab" },
  kubernetes: { kind: "kubernetes", url: "https://oidc.eks.eu-west-1.amazonaws.com/id/1" },
  oidc: { kind: "oidc", url: "https://id.example.com", audience: "oci" },
};
const sub = (equals) => ({ match: { claim: "sub", equals } });
const argsOf = (kind, workloads, more = {}) => ({
  domain,
  workloads,
  ...more,
  issuer: { ...ISSUER[kind], ...more.issuer },
});
const problemsOf = (args) => parseArgs(args, FEDERATION_VALIDATOR).problems.filter(isFatal);
const lines = (args) =>
  problemsOf(args).map(({ path, code, message, fix }) => `${formatPath(path)} ${code} ${message} ${fix}`);

function recordOf(args) {
  const parsed = parseArgs(args, FEDERATION_VALIDATOR);
  assert.deepEqual(parsed.problems.filter(isFatal), []);
  return ISSUERS[args.issuer.kind].describe(parsed.args);
}

describe("one mistake gives one problem, at its path", () => {
  const cases = [
    [argsOf("keycloak", {}), /^workloads .*at least one workload/],
    [argsOf("keycloak", undefined), /^workloads .*missing/],
    [argsOf("keycloak", [{}]), /^workloads .*a list/],
    [argsOf("keycloak", { "a b": {} }), /^workloads\["a b"\] .*cannot be used/],
    [argsOf("keycloak", { a: { repository: "acme/api" } }), /^workloads.a.repository .*not known/],
    [argsOf("keycloak", { a: {} }, { trsut: {} }), /^trsut .*Did you mean "trust"/],
    [argsOf("keycloak", { a: {} }, { issuer: { kind: "keycloack" } }), /^issuer.kind .*Did you mean "keycloak"/],
    [argsOf("keycloak", { a: {} }, { issuer: { url: "http://sso.example.com" } }), /^issuer.url .*not encrypted/],
    [
      argsOf("keycloak", { a: {} }, { issuer: { url: "https://sso.example.com/realms/oci" } }),
      /^issuer.url .*includes the realm/,
    ],
    [argsOf("keycloak", { a: {} }, { issuer: { url: "https://sso.internal" } }), /^issuer.jwksUrl jwks-unreachable/],
    [argsOf("keycloak", { a: {} }, { domain: "ocid1.domain.oc1..a" }), /^domain .*not a URL/],
    [argsOf("keycloak", { a: {} }, { domain: "Default" }), /^domain .*not a URL.*write \{ name: /],
    [argsOf("keycloak", { a: {} }, { domain: null }), /^domain .*no value/],
    [argsOf("keycloak", { a: {} }, { domain: { name: "a", compartmentId: "apps" } }), /^domain.compartmentId .*OCID/],
    [argsOf("keycloak", { a: { groups: ["ocid1.group.oc1..a"] } }), /^workloads.a.groups\[0\] .*not its OCID/],
    [
      argsOf("keycloak", { a: {}, b: { serviceUser: { sharedWith: "a" }, groups: ["x"] } }),
      /^workloads.b.groups .*Move it to a/,
    ],
    [argsOf("entra", { a: { secretExpiresAt: "2030-02-31" } }), /^workloads.a.secretExpiresAt .*not a date/],
    [argsOf("entra", { a: { secretExpiresAt: "2030-04-31T12:00:00Z" } }), /^workloads.a.secretExpiresAt .*not a date/],
    [argsOf("keycloak", { a: {} }, { admin: [Symbol()] }), /^admin .*a list is not a choice/],
    [argsOf("keycloak", { a: {} }, { admin: "App" }), /^admin .*Did you mean "app"/],
    [argsOf("keycloak", { a: {} }, { admin: { clientId: "a" } }), /^admin.clientSecret .*missing/],
    [argsOf("keycloak", { a: {} }, { adminApp: {} }), /^adminApp .*no admin app/],
    [
      argsOf("keycloak", { a: {} }, { clientClaim: { name: "aud", values: ["account"] } }),
      /^clientClaim.name recipient-unchecked/,
    ],
    [argsOf("keycloak", { a: {} }, { clientClaim: { name: "azp", values: [] } }), /^clientClaim.values .*at least 1/],
    [argsOf("keycloak", { a: { claims: { "oci.role": "x" } } }), /^workloads.a.claims\["oci.role"\] .*a dot/],
    [argsOf("keycloak", { a: { claims: { sub: "x" } } }), /^workloads.a.claims.sub .*Keycloak's own/],
    [argsOf("keycloak", { a: { generation: 1 } }), /^workloads.a.generation .*one secret at a time.*sharedWith/],
    [argsOf("keycloak", { a: { keepPrevious: true } }), /^workloads.a.keepPrevious .*one secret at a time/],
    [argsOf("keycloak", { a: { allow: "read buckets in tenancy" } }), /^workloads.a.allow .*not a list/],
    [
      argsOf("keycloak", { a: { allow: ["Allow any-user to read buckets in tenancy"] } }),
      /^workloads.a.allow\[0\] .*Leave out/,
    ],
    [
      argsOf("keycloak", {
        a: { allow: ["read buckets in tenancy\nAllow any-user to manage all-resources in tenancy"] },
      }),
      /allow\[0\]/,
    ],
    [
      argsOf("keycloak", { a: { serviceUser: { existing: "ocid1.user.oc1..a" } } }),
      /^workloads.a.serviceUser.existing .*not its OCID/,
    ],
    [
      argsOf("keycloak", { a: {}, b: { serviceUser: { sharedWith: "aa" } } }),
      /^workloads.b.serviceUser.sharedWith .*Did you mean "a"/,
    ],
    [
      argsOf("keycloak", { a: { serviceUser: { name: "x" } }, b: { serviceUser: { name: "X" } } }),
      /^workloads.b.serviceUser.name .*sharedWith/,
    ],
    [argsOf("keycloak", { a: sub("x*"), b: sub("xy") }), /^workloads.b.match rule-overlap/],
    [argsOf("keycloak", { a: sub("a*b") }), /^workloads.a.match.equals .*wildcard is not allowed/],
    [argsOf("keycloak", { a: sub("a or sub eq b") }), /^workloads.a.match.equals .*a space/],
    [
      argsOf("keycloak", { a: { match: { claim: "sub", contains: "a*" } } }),
      /^workloads.a.match.contains .*wildcard is not allowed/,
    ],
    [
      argsOf("keycloak", { a: { match: { claim: "sub", equals: "a", contains: "b" } } }),
      /^workloads.a.match.contains .*together with equals/,
    ],
    [argsOf("keycloak", { a: { match: { claim: "sub" } } }), /^workloads.a.match.equals .*one of equals, contains/],
    [argsOf("keycloak", { a: { match: "sub eq a" } }), /^workloads.a.match .*a string/],
    [argsOf("entra", { a: {} }, { issuer: { tenantId: "acme.onmicrosoft.com" } }), /^issuer.tenantId .*not a GUID/],
    [argsOf("entra", { a: {} }, { issuer: { tokenVersion: 3 } }), /^issuer.tokenVersion .*1 or 2/],
    [
      argsOf("entra", { a: { principalId: GUID, secretVersion: 2 } }),
      /^workloads.a.secretVersion .*together with principalId/,
    ],
    [argsOf("entra", { a: { principalId: GUID, generation: 1 } }), /^workloads.a.generation .*with principalId/],
    [argsOf("entra", { a: { principalId: GUID, keepPrevious: true } }), /^workloads.a.keepPrevious .*with principalId/],
    [argsOf("entra", { a: { generation: 1.5 } }), /^workloads.a.generation .*whole number from 0 to 9999/],
    [argsOf("entra", { a: { secretExpiresAt: "next year" } }), /^workloads.a.secretExpiresAt .*not a date/],
    [argsOf("entra", { a: sub("*") }, { issuer: { assignment: false } }), /^workloads.a.match rule-too-wide/],
    [
      argsOf("keycloak", { a: { serviceUser: { existing: "x" } }, b: { serviceUser: { existing: "x" } } }),
      /^workloads.b.serviceUser.existing .*sharedWith/,
    ],
    [argsOf("github", { a: { repository: "acme/api", environment: null } }), /^workloads.a.environment .*no value/],
    [argsOf("github", { a: { repository: "acme/api", match: null } }), /^workloads.a.match .*no value/],
    [
      argsOf(
        "github",
        { a: { match: { claim: "repository_owner", equals: "acme" } } },
        { subjectMapping: { claim: "repository_owner" } },
      ),
      /^subjectMapping.claim rule-too-wide/,
    ],
    [
      argsOf("github", { a: { repository: "acme/api" } }, { clientClaim: { name: "iss", values: ["github"] } }),
      /^clientClaim.name recipient-unchecked/,
    ],
    [
      argsOf(
        "oidc",
        { a: sub("*") },
        {
          issuer: { url: "https://accounts.google.com" },
          clientClaim: { name: "azp", values: ["1.apps.googleusercontent.com"] },
        },
      ),
      /^workloads.a.match rule-too-wide .*Google/,
    ],
    [
      argsOf(
        "oidc",
        { a: { match: { claim: "pipeline_slug", equals: "deploy" } } },
        { issuer: { url: "https://agent.buildkite.com" } },
      ),
      /^workloads.a.match rule-too-wide .*Buildkite/,
    ],
    [argsOf("github", { a: {} }), /^workloads.a.repository .*missing/],
    [argsOf("github", { a: { repository: "acme/*" } }), /^workloads.a.repository .*wildcard is not allowed/],
    [argsOf("github", { a: { repository: "acme@11/api" } }), /^workloads.a.repository .*both ids/],
    [
      argsOf("github", { a: { repository: "acme/api", branch: "*/release" } }),
      /^workloads.a.branch .*wildcard is not allowed/,
    ],
    [argsOf("github", { a: { repository: "acme/api", tag: 1.5 } }), /^workloads.a.tag .*the number 1.5.*quotes/],
    [
      argsOf("github", { a: { repository: "acme/api", branch: "a", tag: "b" } }),
      /^workloads.a.tag .*together with branch/,
    ],
    [
      argsOf("github", { a: { repository: "acme/api" }, b: { repository: "acme/api", branch: "main" } }),
      /^workloads.b rule-overlap/,
    ],
    [argsOf("github", { a: sub("repo:acme*") }), /^workloads.a.match rule-too-wide .*dangerouslyAllowAnySubject/],
    [
      argsOf("github", { a: { ...sub("repo:acme/*"), environment: "prod" } }),
      /^workloads.a.environment .*together with match/,
    ],
    [argsOf("gitlab", { a: { match: { claim: "sub", contains: "acme/api" } } }), /^workloads.a.match rule-too-wide/],
    [argsOf("kubernetes", { a: { namespace: "shop" } }), /^workloads.a.serviceAccount .*missing/],
    [argsOf("kubernetes", { a: sub("system:serviceaccount:shop:*") }), /^issuer recipient-unchecked .*dangerously/],
    [
      argsOf("kubernetes", { a: sub("x") }, { clientClaim: { name: "aud", values: ["oci"] } }),
      /^clientClaim.name client-claim-is-array/,
    ],
    [argsOf("oidc", { a: {} }), /^workloads.a.match .*missing/],
    [argsOf("oidc", { a: sub("x") }, { issuer: { audience: undefined } }), /^issuer recipient-unchecked .*dangerously/],
    [argsOf("oidc", { a: sub("x") }, { issuer: { url: "mainframe" } }), /^issuer.url trust-no-key-source/],
    [
      argsOf("oidc", { a: sub("x") }, { issuer: { certificate: "https://id.example.com/keys" } }),
      /^issuer.certificate trust-certificate-is-url/,
    ],
    [
      argsOf("oidc", { a: sub("x") }, { issuer: { jwksUrl: "https://10.0.0.1/keys" } }),
      /^issuer.jwksUrl jwks-unreachable/,
    ],
    [
      argsOf("oidc", { a: sub("*") }, { issuer: { url: "https://accounts.google.com" } }),
      /^workloads.a.match rule-too-wide/,
    ],
    [argsOf("oidc", { a: sub("x") }, { subjectMapping: { claim: "email" } }), /^workloads.a.match .*mapped claim/],
  ];
  for (const [args, expected] of cases) {
    test(expected.source, () => {
      const found = lines(args);
      assert.equal(found.length, 1, found.join("\n"));
      assert.match(found[0], expected);
    });
  }
});

test("many mistakes are all reported: values, then rules across keys, then rules across fields", () => {
  const workloads = {
    a: { namespace: "Shop", serviceAccount: "api", token: { file: "", variable: "JWT" } },
    b: { match: "x", nope: 1 },
    c: { serviceAccount: "api", ...sub("c") },
    d: [],
  };
  const paths = problemsOf(argsOf("kubernetes", workloads, { adminApp: {} })).map(({ path }) => formatPath(path));
  assert.deepEqual(
    paths.map((path) => path.replace("workloads.", "")).join(" "),
    "a.namespace a.token.file b.match b.nope c.match d a.token.variable c.namespace b.namespace b.serviceAccount adminApp",
  );
});

test("each value is read once, whatever is wrong around it", () => {
  const read = [];
  const schema = is.object({ good: is.text((value) => (read.push(value), value)), bad: is.object({}).optional() });
  const { args, problems } = parseArgs({ good: "x", bad: 1, nope: 1 }, { schema: () => schema });
  assert.deepEqual([read, args, problems.length], [["x"], { good: "x" }, 2]);
});

test("what is safe, or asked for by name, passes", () => {
  const accepted = [
    argsOf(
      "keycloak",
      { a: null, b: sub("*"), c: { ...sub("c"), serviceUser: { sharedWith: "b" } } },
      { issuer: { url: "https://sso.example.com/auth/" } },
    ),
    argsOf("github", { a: sub("*") }, { clientClaim: { name: "sub", values: ["repo:acme/api:pull_request"] } }),
    argsOf("github", { a: sub("repo:acme/*") }),
    argsOf("github", { a: sub("*") }, { dangerouslyAllowAnySubject: true }),
    argsOf("oidc", { a: sub("x") }, { issuer: { audience: undefined }, dangerouslyAllowAnySubject: true }),
    argsOf("entra", { a: { allow: ["{OBJECT_READ} in compartment a:b where target.bucket.name = 'x'"] } }),
  ];
  assert.deepEqual(accepted.flatMap(lines), []);
});

test("what only some setups make too wide is warned about", () => {
  const codes = (issuer, rule) =>
    auditAdmission({
      issuer,
      allowImpersonation: true,
      impersonationServiceUsers: [{ rule, value: "u" }],
      clientClaimName: "aud",
      clientClaimValues: ["oci"],
    }).map(({ level, code }) => `${level} ${code}`);
  assert.deepEqual(codes("https://token.actions.githubusercontent.com", "job_workflow_ref eq acme/ci/*"), [
    "warning rule-reusable-workflow",
  ]);
  assert.deepEqual(codes("https://git.example.com/_services/token", "sub eq repo:*"), ["warning rule-too-wide"]);
  assert.deepEqual(codes("https://git.example.com/_services/token", "sub eq repo:acme/*"), []);
  assert.deepEqual(codes("https://id.example.com", "aud eq oci"), ["warning rule-too-wide"]);
});

test("no shape of args crashes the check, and every problem has a fix", () => {
  const paths = [
    "domain",
    "admin",
    "trust",
    "check",
    "transform",
    "clientClaim",
    "clientClaim.values",
    "subjectMapping",
    "issuer",
    "issuer.url",
    "issuer.cloud",
    "workloads",
    "workloads.a",
    "workloads.a.match",
    "workloads.a.allow",
    "workloads.a.serviceUser",
    "workloads.a.serviceUser.sharedWith",
    "workloads.a.token",
  ];
  const edits = fc.array(fc.tuple(fc.constantFrom(...paths), fc.jsonValue({ maxDepth: 1 })), { maxLength: 3 });
  const property = fc.property(fc.constantFrom(...Object.keys(ISSUER)), edits, (kind, changes) => {
    const args = argsOf(
      kind,
      { a: { ...sub("repo:acme/a"), serviceUser: {} } },
      { clientClaim: { name: "azp", values: ["a"] } },
    );
    for (const [path, value] of changes) {
      const parent = path
        .split(".")
        .slice(0, -1)
        .reduce((node, key) => node?.[key], args);
      if (typeof parent === "object" && parent) parent[path.split(".").at(-1)] = value;
    }
    const { args: parsed, problems } = parseArgs(args, FEDERATION_VALIDATOR);
    assert.ok(parsed || problems.length > 0);
    assert.ok(problems.every(({ message, fix }) => message && fix));
  });
  fc.assert(property, { seed: 3, numRuns: 200 });
});

describe("presets", () => {
  const subjectOf = (kind, workload) => recordOf(argsOf(kind, { a: workload })).workloads.a.match.equals;

  test("give the documented subjects", () => {
    const repository = "acme/api";
    assert.deepEqual(
      [
        {},
        { environment: 2024 },
        { environment: "eu:prod" },
        { tag: "v1" },
        { pullRequest: true },
        { pullRequest: false },
      ].map((context) => subjectOf("github", { repository, ...context })),
      [
        "ref:refs/heads/main",
        "environment:2024",
        "environment:eu%3Aprod",
        "ref:refs/tags/v1",
        "pull_request",
        "ref:refs/heads/main",
      ].map((rest) => `repo:acme/api:${rest}`),
    );
    assert.equal(subjectOf("gitlab", { project: "acme/api", tag: "v1" }), "project_path:acme/api:ref_type:tag:ref:v1");
  });

  test("know their keys without the network, but for an Enterprise issuer", () => {
    const keys = (kind, workload, issuer) => recordOf(argsOf(kind, { a: workload }, { issuer })).keys;
    assert.deepEqual(keys("github", sub("repo:a/b")), {
      publicKeyEndpoint: "https://token.actions.githubusercontent.com/.well-known/jwks",
    });
    assert.deepEqual(keys("gitlab", sub("a"), { url: "https://git.example.com/" }), {
      publicKeyEndpoint: "https://git.example.com/oauth/discovery/keys",
    });
    assert.deepEqual(keys("github", sub("a"), { url: "https://git.example.com/_services/token" }), {
      discoverKeys: true,
    });
  });

  test("whatever text is accepted makes a rule that its own subject meets, and no other workload's", () => {
    const word = fc.string({ unit: fc.constantFrom(...'aaaabbb:/*@1 "-'), minLength: 1, maxLength: 3 });
    const path = fc.tuple(word, word).map((parts) => parts.join("/"));
    const context = (...keys) => fc.oneof(...keys.map((key) => fc.record({ [key]: word })));
    const workloads = {
      github: fc.tuple(fc.record({ repository: path }), context("environment", "branch", "tag")),
      gitlab: fc.tuple(fc.record({ project: path }), context("branch", "tag")),
      kubernetes: fc.tuple(fc.record({ namespace: word }), context("serviceAccount")),
    };
    for (const [kind, parts] of Object.entries(workloads)) {
      const given = fc.sample(parts, { seed: 7, numRuns: 150 }).map((both) => Object.assign({}, ...both));
      const accepted = [...new Map(given.map((one) => [JSON.stringify(one), one])).values()].filter(
        (a) => problemsOf(argsOf(kind, { a })).length === 0,
      );
      assert.ok(accepted.length >= 8 && accepted.length < given.length, `${kind}: ${accepted.length}`);
      const subjects = accepted.map((workload) => subjectOf(kind, workload));
      for (const equals of subjects) {
        const { rule, findings } = parseRule(buildRule({ claim: "sub", equals }));
        assert.deepEqual([findings, subjects.filter((subject) => meets(rule, subject))], [[], [equals]]);
      }
    }
  });
});

describe("Outputs", () => {
  const check = (args) => validateArgs("Federation", args, FEDERATION_VALIDATOR);

  test("are normalised, and keep their secrecy to themselves", async () => {
    const { args } = check(
      argsOf("oidc", { a: sub(Promise.resolve("x")) }, { domain: pulumi.secret(`${domain}:443/`) }),
    );
    assert.deepEqual(
      await Promise.all([
        args.domain.promise(),
        pulumi.isSecret(args.domain),
        pulumi.isSecret(args.workloads.a.match.equals),
      ]),
      [domain, true, false],
    );
  });

  test("are refused where they would decide what gets made", () => {
    const args = argsOf("oidc", { a: pulumi.output(sub("x")), b: sub("y") }, { check: pulumi.output(true) });
    assert.throws(() => check(args), /2 problems:\n- workloads.a: It is an Output[^]*- check: It is an Output/);
  });
});

test("a connection becomes the inputs that the GitHub action and the OCI providers take", () => {
  const connection = {
    domainUrl: domain,
    tenancy: "t",
    region: "r",
    exchange: { clientId: "id", clientSecret: "s" },
    token: { kind: "github", audience: "a" },
  };
  assert.deepEqual(exchangeActionInputs(connection), {
    oidc_client_identifier: "id:s",
    domain_base_url: domain,
    oci_tenancy: "t",
    oci_region: "r",
    oidc_audience: "a",
  });
  assert.throws(() => providerEnvironment(connection), /Pass \{ tokenPath \}/);
  assert.deepEqual(providerEnvironment({ ...connection, token: { kind: "file", path: "/jwt" } }), {
    OCI_AUTH: "WorkloadIdentityFederation",
    OCI_REGION: "r",
    OCI_WORKLOAD_IDENTITY_TOKEN_PATH: "/jwt",
    OCI_TOKEN_EXCHANGE_DOMAIN_URL: domain,
    OCI_TOKEN_EXCHANGE_AUTH: "OAuthClientCredentials",
    OCI_TOKEN_EXCHANGE_CLIENT_ID: "id",
    OCI_TOKEN_EXCHANGE_CLIENT_SECRET: "s",
    OCI_TOKEN_EXCHANGE_REQUESTED_TOKEN_TYPE: "urn:oci:token-type:oci-upst",
    OCI_TOKEN_EXCHANGE_SUBJECT_TOKEN_TYPE: "jwt",
  });
});
