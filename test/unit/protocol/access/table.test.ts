import assert from "node:assert/strict";
import { test } from "node:test";
import { unknown } from "../../../../protocol/access/setup.ts";
import { federation, MANAGE, READ, tableOf } from "../../../support/setups.ts";

const job = (more, trust) => federation("ci", { job: more }, { trust });
const rows = (...args) =>
  tableOf(...args)
    .slice(1)
    .map((line) => line.trim().replace(/ +/g, " "));
const code = (...args) => /\[(.+?)\]/.exec(tableOf(...args)[0])[1];

test("one workload gains, and another goes", () => {
  const before = federation("ci", {
    deploy: { allow: ["read objects in compartment apps"] },
    report: { allow: [READ] },
  });
  assert.deepEqual(tableOf(before, federation("ci", { deploy: { allow: ["manage objects in compartment apps"] } })), [
    '[access-widens] Federation "ci": 1 workload gains access, and 1 loses some.',
    "  + deploy  manage objects in compartment apps",
    "  - deploy  read objects in compartment apps",
    "  - report  signs in with sub eq report",
  ]);
});

test("a weaker verb or a narrower rule only narrows", () => {
  assert.deepEqual(tableOf(job({ allow: [MANAGE] }), job({ allow: [READ] })), [
    '[access-narrows] Federation "ci": 1 workload loses access.',
    `  - job  ${MANAGE}`,
    `  = job  ${READ}`,
  ]);
  assert.equal(
    code(job({ rule: "sub eq a/*", allow: [READ] }), job({ rule: "sub eq a/1", allow: [READ] })),
    "access-narrows",
  );
});

test("another key, user, component name, spelling or a statement that adds nothing is no change", () => {
  const before = job({ allow: [MANAGE, "use keys in tenancy where a = 'b'"], groups: ["Readers"] });
  const same = {
    rule: "sub eq job",
    allow: ["MANAGE  Buckets in tenancy", READ, "use keys in tenancy where a='b'"],
    groups: ["readers"],
  };
  assert.equal(tableOf(before, federation("ci", { other: same })), undefined);
  assert.equal(tableOf(before, federation("cd", { job: same })), undefined);
});

test("a wider rule, a group, an audience and another source of keys each widen", () => {
  assert.deepEqual(rows(job({}), job({ rule: "sub eq jo*" })), [
    "+ job signs in with sub eq jo*",
    "- job signs in with sub eq job",
  ]);
  assert.deepEqual(rows(job({}), job({ groups: ["Admins"] })), ["+ job act as a member of Admins"]);
  assert.deepEqual(rows(job({}), job({}, { clientClaimValues: ["oci", "more"] })), [
    "+ job signs in with tokens whose aud is more",
  ]);
  assert.equal(rows(job({}), job({}, { clientClaimName: undefined }))[0], "+ job signs in with tokens of any aud");
  assert.equal(code(job({}, { clientClaimName: undefined }), job({})), "access-narrows");
  assert.equal(
    rows(job({}), job({}, { publicKeyEndpoint: "https://evil/keys" }))[0],
    "+ job signs in with tokens signed by the keys at https://evil/keys",
  );
});

test("two workloads that swap rules gain each other's permissions", () => {
  const of = (a, b) =>
    federation("ci", { a: { rule: `sub eq ${a}`, allow: [MANAGE] }, b: { rule: `sub eq ${b}`, allow: [READ] } });
  assert.ok(rows(of("a", "b"), of("b", "a")).includes(`+ a ${MANAGE}`));
});

test("workloads that change alike share a line", () => {
  const of = (keys, allow) =>
    federation("ci", { ...Object.fromEntries([..."abcd"].map((key) => [key, keys.includes(key) ? { allow } : {}])) });
  assert.deepEqual(rows(of(""), of("ab", [READ])), [`+ a, b ${READ}`]);
  assert.deepEqual(rows(of(""), of("abcd", [READ])), [`+ all 4 ${READ}`]);
});

test("what is not known counts as wider, even beside a grant or a rule that covers much", () => {
  const all = "manage all-resources in tenancy";
  assert.deepEqual(rows(job({ allow: [all] }), job({ allow: [all, unknown(1)] })), ["+ job [not known yet]"]);
  assert.equal(code(job({ rule: "sub co 1" }), job({ rule: `sub eq ${unknown(1)}` })), "access-widens");
});

test("a secret is not shown, however short; nor does a text break its line", () => {
  const table = tableOf(undefined, job({ rule: "sub eq x1", allow: ["read buckets\nin compartment hidden"] }), [
    "x1",
    "hidden",
  ]);
  assert.doesNotMatch(table.join("\n"), /x1|hidden/);
  assert.ok(table.includes("  + job  read buckets in compartment [secret]"));
});

test("a trust that is switched off, or leaves, takes every sign-in along", () => {
  for (const after of [job({ allow: [READ] }, { active: false }), undefined]) {
    assert.deepEqual(rows(job({ allow: [READ] }), after), ["- job signs in with sub eq job"]);
  }
});
