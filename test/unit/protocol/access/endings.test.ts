import assert from "node:assert/strict";
import { test } from "node:test";
import { diff } from "../../../../protocol/access/diff.ts";
import { changeOf, federation, MANAGE, READ, STACK } from "../../../support/setups.ts";

const job = (more, trust) => federation("ci", { job: more }, { trust });
const ended = (before, after) => changeOf(before, after).endings.map(({ of, workloads }) => `${of}: ${workloads}`);
const withConnection = (more, app) => {
  const part = job({});
  Object.assign(part.connections.workloads.job, more);
  Object.assign(part.connections.exchangeApps[0], { id: "1", ...app });
  return part;
};

test("each part of a connection that changes ends it", () => {
  const cases = [
    [job({}, { issuer: "other" }), "trust"],
    [job({}, { domainUrl: "other" }), "trust"],
    [job({}, { active: false }), "trust"],
    [job({}, { clientClaimValues: ["other"] }), "rule"],
    [job({ rule: "sub eq other" }), "rule"],
    [job({ user: "other" }), "user"],
    [federation("ci", { other: {} }), "workload"],
    [withConnection({ credentials: ["new"] }), "credential"],
    [withConnection({}, { id: "2" }), "app"],
    [withConnection({}, { secretVersion: "2" }), "app"],
    [withConnection({}, { clientId: "other" }), "app"],
  ];
  for (const [after, of] of cases)
    assert.deepEqual(ended(withConnection({ credentials: ["old"] }), after), [`${of}: job`]);
});

test("a wider rule, a second audience and a rotation that keeps the old secret end none", () => {
  const before = withConnection({ credentials: ["old"] });
  for (const after of [
    job({ rule: "sub eq j*" }),
    job({}, { clientClaimValues: ["other", "oci"] }),
    withConnection({ credentials: ["new", "old"] }),
  ]) {
    assert.deepEqual(ended(before, after), []);
  }
});

test("the trust's own rules count, whatever the component has recorded; one added by hand has no connection", () => {
  const before = federation("ci", { job: { allow: [READ] }, guest: { user: "ci.job" } });
  delete before.connections.workloads.guest;
  before.trust.rules.push({ workload: "(unexpected 1)", rule: "sub eq stray", principal: "ci.job", stray: true });
  assert.deepEqual(ended(before, job({ allow: [MANAGE] })), ["workload: guest"]);
  assert.match(
    changeOf(before, job({ allow: [MANAGE] })).remains[0].message,
    /already issued under the old rule "sub eq guest"/,
  );
});

test("a renamed federation is paired by its alias, its place or its rules, and never by a guess", () => {
  const sharer = (name, rule, more) => federation(name, { job: { rule } }, { trust: { shared: true }, ...more });
  const before = [sharer("prod", "sub eq main"), sharer("dev", "sub eq branch")];
  const advice = (after, deployed = before) =>
    diff(deployed, after, STACK).map(
      ({ part, leaves, endings }) =>
        `${part.name}${leaves ? " leaves" : ""}: ${/name: "(\w+)"/.exec(endings[0]?.avoid)?.[1]}`,
    );
  assert.deepEqual(advice([sharer("a", "sub eq branch"), sharer("b", "sub eq main")]), ["a: dev", "b: prod"]);
  assert.deepEqual(advice([sharer("a", "sub eq x", { aliases: ["dev"] }), before[0]]), ["a: dev", "prod: undefined"]);
  assert.deepEqual(advice([sharer("a", "sub eq x"), before[0]]), [
    "a: undefined",
    "prod: undefined",
    "dev leaves: dev",
  ]);
  assert.deepEqual(advice([federation("cd", { other: {} })], [job({})]), ["cd: ci"]);
});

test("a federation that leaves under retainOnDelete remains", () => {
  const { endings, remains, table } = changeOf({ ...job({ allow: [READ] }), keptBy: "retainOnDelete" }, undefined);
  assert.deepEqual([endings, table], [[], undefined]);
  assert.match(remains[0].message, /which lets "job" in; the policy "ci.job"/);
});
