import assert from "node:assert/strict";
import { test } from "node:test";
import { parseArgs } from "../../../components/args/parse.ts";
import { formatPath, isFatal } from "../../../components/args/problems.ts";
import { FEDERATION_VALIDATOR } from "../../../components/federation/validate.ts";

const OIDC = { kind: "oidc", url: "https://id.example.com", audience: "oci" };
const GITHUB = { issuer: { kind: "github" } };
const on = (claim, equals, more) => ({ match: { claim, equals }, ...more });
const sub = (equals, more) => on("sub", equals, more);

function problemsOf(workloads, more) {
  const args = {
    domain: "https://idcs-0a1b.identity.oraclecloud.com",
    principal: "resource",
    issuer: OIDC,
    workloads,
    ...more,
  };
  const problems = parseArgs(args, FEDERATION_VALIDATOR).problems.filter(isFatal);
  return problems.map(({ path, code, message, fix }) => `${formatPath(path)} ${code} ${message} ${fix}`);
}

const REFUSED = [
  [{ a: sub("team/*") }, {}, /^workloads.a.match rule-invalid .*exact values only.*a workload for each value/],
  [{ a: { match: { claim: "sub", contains: "x" } } }, {}, /^workloads.a.match rule-invalid .*exact values only/],
  [{ a: sub("x ") }, {}, /^workloads.a.match.equals rule-invalid/],
  [{ a: {} }, {}, /^workloads.a.match /],
  [{ a: sub("x"), b: on("team", "y") }, {}, /^workloads.b.match .*one claim only.*the same claim/],
  [{ a: sub("ann"), b: sub("Ann") }, {}, /^workloads.b.match rule-overlap .*if case is ignored/],
  [{ a: on("team-id", "x") }, {}, /^workloads.a.match .*a claim named "team-id"/],
  [{ a: on(Symbol(), "x") }, {}, /^workloads.a.match.claim .*an Output/],
  [{ a: sub("x", { serviceUser: { name: "u" } }) }, {}, /^workloads.a.serviceUser .*needs a user/],
  [{ a: sub("x", { groups: ["ops"] }) }, {}, /^workloads.a.groups .*needs a user/],
  [{ a: sub("x") }, { subjectMapping: { claim: "sub" } }, /^subjectMapping .*needs a user/],
  [{ a: sub("x") }, { transform: { group: {} } }, /^transform.group .*needs a user/],
  [
    { a: sub("x", { allow: ["read buckets in tenancy where a = 'b'}, any {a = 'b'"] }) },
    {},
    /^workloads.a.allow\[0\] .*one whole condition/,
  ],
  [{ a: sub("x") }, { issuer: { ...OIDC, audience: undefined } }, /^issuer recipient-unchecked/],
  [
    { a: sub("x") },
    { issuer: { ...OIDC, audience: undefined }, clientClaim: { name: "azp", values: ["p", "q"] } },
    /^clientClaim.values .*one value only/,
  ],
  [{ a: on("environment", "prod") }, GITHUB, /rule-too-wide .*GitHub/],
  [{ a: on("repository_id", "1"), b: on("repository_id", "1") }, GITHUB, /^workloads.b.match rule-overlap/],
];

test("what resource principals cannot express gives one problem, with what to write instead", () => {
  for (const [workloads, more, expected] of REFUSED) {
    const problems = problemsOf(workloads, more);
    assert.equal(problems.length, 1, `${expected}: ${problems.join("\n")}`);
    assert.match(problems[0], expected);
  }
});

test("exact values on one claim are accepted", () => {
  assert.deepEqual(
    problemsOf({ a: { repository: "acme/api" }, b: { repository: "acme/web", environment: "prod" } }, GITHUB),
    [],
  );
  assert.deepEqual(problemsOf({ a: on("repository_id", "1"), b: on("repository_id", Symbol()) }, GITHUB), []);
});

test("a value with a space is accepted as it is, since it goes into no rule", () => {
  assert.deepEqual(problemsOf({ a: { repository: "acme/api", environment: "Production EU" } }, GITHUB), []);
  const subject = "organization:acme:project:Default Project:workspace:api:run_phase:apply";
  assert.deepEqual(problemsOf({ a: sub(subject) }, { issuer: { kind: "oidc", url: "https://app.terraform.io" } }), []);
});
