import assert from "node:assert/strict";
import { test } from "node:test";
import { readResourcePolicy } from "../../../../protocol/access/read.ts";
import { fitsOrder, isRewritten, withRewrite } from "../../../../protocol/access/rewrite.ts";
import { newUser, unknown } from "../../../../protocol/access/setup.ts";
import { resourceStatement } from "../../../../protocol/trust/resource-statements.ts";
import { changeOf, federation, MANAGE, READ, tableOf } from "../../../support/setups.ts";

/** The rows that a rewrite adds to the table. */
function rowsOf(part, kind, name, declared, actual, isSecret) {
  const now = withRewrite(part, { kind, name, declared, actual: { ...declared, ...actual }, isSecret });
  return tableOf(part, now, now.secrets)
    ?.slice(1)
    .map((row) => row.trim().replace(/ +/g, " "));
}

const fresh = federation("ci", { job: { user: newUser("d", "job"), allow: [READ], groups: ["team"] }, other: {} });
const TRUST = {
  ...{ domainUrl: "https://domain", issuer: "https://issuer", clientClaimName: "aud", clientClaimValues: ["oci"] },
  rules: { job: { rule: unknown(0), userId: "0a1b" }, other: { rule: "sub eq other", userId: "ci.other" } },
};

test("a rewritten trust keeps what the program knows of a new user, and of a rule that a preview does not", () => {
  const rows = (actual) => rowsOf(fresh, "trust", "", TRUST, actual);
  assert.deepEqual(rows({ rules: { ...TRUST.rules, extra: { rule: "sub eq extra", userId: "0a1b" } } }), [
    "+ extra signs in with sub eq extra",
    `+ extra ${READ}`,
    "+ extra act as a member of team",
  ]);
  assert.deepEqual(rows({ clientClaimValues: ["oci", "any"] }), ["+ job, other signs in with tokens whose aud is any"]);
  assert.equal(
    rows({ publicKeyEndpoint: "https://else/keys" })[0],
    "+ job, other signs in with tokens signed by the keys at https://else/keys",
  );
});

test("a rewritten group, policy or list of groups counts like a declared one", () => {
  const members = (...ids) => ({ members: ids.map((value) => ({ type: "User", value })) });
  assert.deepEqual(rowsOf(fresh, "group", "ci.job", members("0a1b"), members("ci.other", "0a1b")), [`+ other ${READ}`]);
  assert.deepEqual(
    rowsOf(fresh, "memberships", "ci.job", { userId: "0a1b", groups: ["team"] }, { groups: ["team", "ops"] }),
    ["+ job act as a member of ops"],
  );
  const statements = (...grants) => ({
    statements: grants.map((grant) => `Allow group id ocid1.group.oc1..a to ${grant}`),
  });
  const rows = (actual, isSecret) => rowsOf(fresh, "policy", "ci.job", statements(READ), actual, isSecret);
  assert.deepEqual(rows(statements(MANAGE)), [`+ job ${MANAGE}`, `- job ${READ}`]);
  assert.deepEqual(rows(statements(MANAGE), true), ["+ job [secret]", `- job ${READ}`]);
  assert.deepEqual(rows({ statements: unknown(0) }), ["+ job [not known yet]", `- job ${READ}`]);
  assert.equal(rows(statements("READ  buckets in tenancy")), undefined);
});

test("so does a rewritten policy of resource principals", () => {
  const who = { issuer: "https://issuer", claim: "sub", value: "job" };
  const policy = (grant) => ({ statements: [resourceStatement("ocid1.domain.oc1..a", who, grant)] });
  const trust = { subjectType: "Resource", clientClaimName: "sub", clientClaimValues: ["job"] };
  const part = federation("ci", {}, { trust, grants: [readResourcePolicy("p", "https://domain", policy(READ))] });
  assert.deepEqual(rowsOf(part, "policy", "p", policy(READ), policy(MANAGE)), [`+ job ${MANAGE}`, `- job ${READ}`]);
});

test("what the provider adds to a group's members, or their order, is no rewrite", () => {
  const declared = { members: [{ value: "a" }, { value: "b" }] };
  const isIt = (members) => isRewritten({ kind: "group", declared, actual: { members } });
  assert.deepEqual([isIt([{ value: "b", __defaults: [] }, { value: "a" }]), isIt([{ value: "a" }])], [false, true]);
});

test("a write that should have come first fails a preview, and goes ahead in a run that is under way", () => {
  const before = federation("ci", { job: { rule: "sub eq a/1", allow: [MANAGE] } });
  const after = federation("ci", { job: { rule: "sub eq a/*", allow: [MANAGE] } });
  const rewrite = {
    kind: "policy",
    name: "ci.job",
    declared: { statements: [MANAGE] },
    actual: { statements: [READ] },
  };
  const orders = { planned: changeOf(before, after), needed: changeOf(before, withRewrite(after, rewrite)) };
  assert.deepEqual(
    [true, false].map((isPreview) => fitsOrder(after, rewrite, { ...orders, isPreview })),
    [false, true],
  );
});

test("a deletion is named only where nothing else ends the access", () => {
  const before = federation("ci", { job: { allow: [READ], groups: ["team"] }, old: { allow: [READ] } });
  const noteOf = (workloads) => changeOf(before, workloads && federation("ci", workloads)).untilDeleted;
  assert.equal(noteOf({ job: { allow: [READ], groups: ["team"] } }), undefined);
  assert.match(noteOf({ job: {} }), /deletes the policy "ci.job", and the group memberships of "ci.job", which/);
  assert.match(noteOf(undefined), /deletes its trust, which/);
});
