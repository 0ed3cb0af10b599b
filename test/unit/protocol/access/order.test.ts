import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { diff } from "../../../../protocol/access/diff.ts";
import { writeId } from "../../../../protocol/access/order.ts";
import { fitsOrder, isRewritten, withRewrite } from "../../../../protocol/access/rewrite.ts";
import { newUser } from "../../../../protocol/access/setup.ts";
import { grantCovers } from "../../../../protocol/trust/policies.ts";
import { changeOf, federation, MANAGE, READ, STACK } from "../../../support/setups.ts";

// Each rule and statement with its meaning written out, so that the oracle shares no code with the product.
const RULES = {
  "sub eq a/*": ["a/1", "a/2", "a/3"],
  "sub eq a/1": ["a/1"],
  "sub eq a/2": ["a/2"],
  "sub co 1": ["a/1", "b/1"],
  "sub eq b/1": ["b/1"],
};
const STATEMENTS = {
  "read buckets in tenancy": ["read x", "read y"],
  "READ  buckets in compartment x": ["read x"],
  "manage buckets in compartment x": ["read x", "write x"],
  "manage buckets in compartment x where a = 'b'": ["read x", "write x"].map((what) => `${what} if b`),
  "use keys in tenancy": ["keys"],
  "manage all-resources in tenancy": ["read x", "read y", "write x", "keys", "rest"],
};
const meaningOf = (text) =>
  (STATEMENTS[text] ?? [text]).flatMap((what) => (/ x$/.test(what) ? [what, `${what} if b`] : what));

const maybe = (arbitrary, freq = 4) => fc.option(arbitrary, { nil: undefined, freq });
const workload = fc.record({
  rule: fc.constantFrom(...Object.keys(RULES)),
  user: fc.constantFrom("u", "v", "w"),
  allow: maybe(fc.subarray(Object.keys(STATEMENTS), { minLength: 1, maxLength: 2 })),
  groups: maybe(fc.subarray(["g", "h"], { minLength: 1 }), 2),
});
const settings = fc.record({
  issuer: fc.constantFrom("i", "i", "i", "j"),
  active: fc.constantFrom(true, true, true, true, false),
  clientClaimValues: fc.constantFrom(["oci"], ["oci"], ["oci", "other"], ["other"]),
});

/** A value and its successor, which keeps most fields: where everything changes, nearly every pair is refused. */
const edited = (record) =>
  fc.tuple(record, record, fc.array(fc.nat(3), { minLength: 4, maxLength: 4 })).map(([old, other, dice]) => {
    return [old, Object.fromEntries(Object.keys(old).map((key, index) => [key, (dice[index] ? old : other)[key]]))];
  });
const sides = fc.constantFrom([0, 1], [0, 1], [0, 1], [0, 1], [0], [1], []);
const part = fc.record({
  trust: edited(settings),
  sides,
  workloads: fc.array(fc.tuple(edited(workload), sides), { minLength: 1, maxLength: 2 }),
});
const setups = fc.array(part, { minLength: 1, maxLength: 2 }).map((parts) =>
  [0, 1].map((side) =>
    parts.flatMap(({ trust, sides, workloads }, number) => {
      const present = workloads.flatMap(([both, sides], key) =>
        sides.includes(side) ? [[`w${key}`, both[side]]] : [],
      );
      return sides.includes(side) ? federation(`f${number}`, Object.fromEntries(present), { trust: trust[side] }) : [];
    }),
  ),
);

/** Each resource of a setup, by the id of the write that makes it. */
function resourcesOf(setup) {
  const all = setup.flatMap((one) => [
    [writeId(one, "trust"), { trust: one.trust }],
    ...one.grants.flatMap(({ kind, name, members, statements }) => {
      const group = writeId(one, "group", name);
      return [[writeId(one, kind, name), { statements, group }], ...(members ? [[group, { members }]] : [])];
    }),
  ]);
  return new Map(all);
}

function accessIn(resources) {
  const held = (user) =>
    [...resources.values()].flatMap(({ statements = [], group }) =>
      statements.flatMap(({ text, principal }) =>
        (principal ? [principal] : (resources.get(group)?.members ?? [])).includes(user) ? meaningOf(text) : [],
      ),
    );
  const all = [...resources.values()].flatMap(({ trust }) =>
    (trust?.active ? trust.rules : []).flatMap(({ rule, principal }) => {
      const who = RULES[rule].flatMap((sub) =>
        trust.conditions[0].values.map((aud) => `${trust.issuer} ${aud} ${sub}`),
      );
      return who.flatMap((caller) => ["entry", ...held(principal)].map((what) => `${caller}: ${what}`));
    }),
  );
  return new Set(all);
}

/** Takes the writes in an order that the dice choose among those allowed, and then the deletions, as Pulumi does. */
function* statesOnTheWay(before, after, waits, dice) {
  const [state, wanted] = [resourcesOf(before), resourcesOf(after)];
  const [pending, doomed] = [[...wanted.keys()], [...state.keys()].filter((id) => !wanted.has(id))];
  const isReady = (id) => [...(waits.get(id) ?? []), wanted.get(id).group].every((other) => !pending.includes(other));
  for (let turn = 0; pending.length + doomed.length > 0; turn++) {
    const from = pending.length > 0 ? pending : doomed;
    const ready = from === pending ? pending.filter(isReady) : doomed;
    assert.ok(ready.length > 0, `These writes wait for each other: ${pending}`);
    const [id] = from.splice(from.indexOf(ready[dice[turn % dice.length] % ready.length]), 1);
    if (from === pending) state.set(id, wanted.get(id));
    else state.delete(id);
    yield [id, state];
  }
}

test("no prefix of the ordered writes gives anybody more than the old or the new setup does", () => {
  const seen = { refused: 0, ordered: 0, free: 0 };
  const orders = fc.array(fc.array(fc.nat(50), { minLength: 8, maxLength: 8 }), { minLength: 4, maxLength: 4 });
  fc.assert(
    fc.property(setups, orders, ([before, after], allDice) => {
      const changes = diff(before, after, STACK);
      const writes = changes.flatMap((change) => change.writes);
      const isRefused = changes.some(({ leaves, refusals }) => !leaves && refusals.length > 0);
      seen[isRefused ? "refused" : writes.some(({ needs }) => needs.length > 0) ? "ordered" : "free"]++;
      if (isRefused) return;
      const given = accessIn(resourcesOf(before)).union(accessIn(resourcesOf(after)));
      for (const dice of allDice) {
        for (const [id, state] of statesOnTheWay(
          before,
          after,
          new Map(writes.map((one) => [one.id, one.after])),
          dice,
        )) {
          assert.deepEqual([...accessIn(state).difference(given)], [], `after ${id}`);
        }
      }
    }),
    { seed: 22, numRuns: 4000 },
  );
  for (const [kind, count] of Object.entries(seen)) assert.ok(count > 100, `Only ${count} pairs were ${kind}.`);
});

test("whoever gains anything is announced, and an unchanged setup has no write, table or warning", () => {
  fc.assert(
    fc.property(setups, ([before, after]) => {
      const gained = accessIn(resourcesOf(after)).difference(accessIn(resourcesOf(before)));
      if (gained.size > 0) assert.ok(diff(before, after, STACK).some(({ table }) => table?.code === "access-widens"));
      for (const { writes, refusals, endings, remains, concerns, table } of diff(
        after,
        structuredClone(after),
        STACK,
      )) {
        assert.deepEqual([...writes, ...refusals, ...endings, ...remains, ...concerns, table], [undefined]);
      }
    }),
    { seed: 23, numRuns: 2000 },
  );
});

/** Gives the first part's first policy other statements, or its first rule another text, as Pulumi's transforms can. */
function rewriteIn({ trust, grants }, { rule, allow }) {
  const policy = grants.find(({ kind }) => kind === "policy");
  if (policy && allow) {
    const declared = { statements: policy.statements.map(({ text }) => text) };
    return { kind: "policy", name: policy.name, declared, actual: { statements: allow } };
  }
  const rules = Object.fromEntries(trust.rules.map((one) => [one.workload, { rule: one.rule, userId: one.principal }]));
  const actual = { rules: { ...rules, w0: { userId: "u", ...rules.w0, rule } } };
  return { kind: "trust", name: "", declared: { rules }, actual };
}

test("nor does it where a write is changed after the order was made, unless a preview refuses that", () => {
  const seen = { refused: 0, fitting: 0 };
  const dice = fc.array(fc.nat(50), { minLength: 8, maxLength: 8 });
  fc.assert(
    fc.property(setups, workload, dice, ([before, after], other, order) => {
      const changes = diff(before, after, STACK);
      if (after.length === 0 || changes.some(({ refusals }) => refusals.length > 0)) return;
      const rewrite = rewriteIn(after[0], other);
      if (!isRewritten(rewrite)) return;
      const actual = after.with(0, withRewrite(after[0], rewrite));
      const fits = fitsOrder(actual[0], rewrite, {
        planned: changes[0],
        needed: changeOf(before, actual),
        isPreview: true,
      });
      seen[fits ? "fitting" : "refused"]++;
      if (!fits) return;
      const given = accessIn(resourcesOf(before)).union(accessIn(resourcesOf(actual)));
      const waits = new Map(changes.flatMap(({ writes }) => writes.map((one) => [one.id, one.after])));
      for (const [id, state] of statesOnTheWay(before, actual, waits, order)) {
        assert.deepEqual([...accessIn(state).difference(given)], [], `after ${id}`);
      }
    }),
    { seed: 24, numRuns: 3000 },
  );
  for (const [kind, count] of Object.entries(seen)) assert.ok(count > 100, `Only ${count} pairs were ${kind}.`);
});

const waitsOf = (before, after) =>
  Object.fromEntries(
    changeOf(before, after).writes.map(({ id, after: first }) => [id.trim(), first.map((one) => one.trim())]),
  );
const job = (more) => federation("ci", { job: more });

test("what takes away goes first, and what only narrows waits for nothing", () => {
  const [wide, narrow] = [job({ rule: "sub eq a/*", allow: [READ] }), job({ rule: "sub eq a/1", allow: [MANAGE] })];
  assert.deepEqual(waitsOf(wide, narrow), { "ci policy ci.job": ["ci trust"], "ci trust": [] });
  assert.deepEqual(waitsOf(narrow, wide), { "ci policy ci.job": [], "ci trust": ["ci policy ci.job"] });
  assert.deepEqual(waitsOf(job({ allow: [MANAGE] }), job({ allow: [READ] })), { "ci policy ci.job": [] });
});

test("a grant that widens waits for the trust, which may hold a rule by hand; one for a new user need not", () => {
  assert.deepEqual(waitsOf(job({ allow: [READ] }), job({ allow: [MANAGE] })), { "ci policy ci.job": ["ci trust"] });
  assert.deepEqual(waitsOf(undefined, job({ user: newUser("d", "job"), allow: [READ] }))["ci policy ci.job"], []);
});

test("only a part whose own change bears on the order is asked", () => {
  const both = (allow, rule) => [
    federation("one", { job: { user: "u", allow } }),
    federation("two", { job: { user: "u", rule }, other: {} }, { trust: { issuer: "j" } }),
  ];
  const concerns = (...after) =>
    diff(both([MANAGE], "sub eq a"), both(...after), STACK).map((change) => change.concerns);
  assert.deepEqual(concerns([READ], "sub eq a"), [[], []]);
  assert.deepEqual(concerns([MANAGE, "use keys in tenancy"], "sub eq a"), [["two"], []]);
  assert.deepEqual(concerns([MANAGE], "sub eq b"), [[], ["one"]]);
});

test("a rule moves within a shared trust once its holder has given it up", () => {
  const sharers = (first, second) =>
    [first, second].map((workloads, index) => federation(`f${index}`, workloads, { trust: { shared: true } }));
  const waits = (before, after) => diff(before, after, STACK).map(({ writes }) => writes.flatMap((one) => one.after));
  assert.deepEqual(waits(sharers({ a: {} }, { b: {}, c: {} }), sharers({ a: {}, c: {} }, { b: {} })), [
    ["f1 trust "],
    [],
  ]);
  assert.deepEqual(waits(sharers({ a: {} }, { b: {} }), sharers({ b: {} }, { a: {} })), [[], []]);
});

test("a statement covers another only where that is sure", () => {
  const cases = [
    ["manage all-resources in tenancy", "read buckets in compartment x where a = 'b'", true],
    ["use buckets in compartment x", "read buckets in compartment x", true],
    ["read buckets in tenancy", "use buckets in tenancy", false],
    ["manage buckets in tenancy where a = 'b'", "read buckets in tenancy", false],
    ["manage buckets in compartment x", "read buckets in compartment xy", false],
  ];
  for (const [wide, narrow, expected] of cases)
    assert.equal(grantCovers(wide, narrow, { sameScope: true }), expected, wide);
  const relative = "read buckets in compartment x";
  assert.equal(grantCovers(relative, relative, { sameScope: false }), false);
});
