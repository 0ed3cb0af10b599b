import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { grantCovers } from "../../../../protocol/trust/policies.ts";
import { orderOf } from "../../../../protocol/trust/write/order.ts";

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
  "read buckets in compartment x": ["read x"],
  "manage buckets in compartment x": ["read x", "write x"],
  "manage buckets in compartment x where a = 'b'": [],
  "use keys in tenancy": ["keys"],
  "manage all-resources in tenancy": ["read x", "read y", "write x", "keys", "rest"],
};

const userId = fc.constantFrom("u", "v");
const admissions = fc.array(
  fc.record({ userId, callers: fc.constantFrom(...Object.keys(RULES)).map((rule) => ({ issuer: "i", rule })) }),
  { maxLength: 2 },
);
const grant = fc.option(
  fc.record({
    userId,
    scope: fc.constant(""),
    statements: fc.subarray(Object.keys(STATEMENTS), { minLength: 1, maxLength: 2 }),
  }),
  { nil: undefined },
);

const accessIn = (admitted, held) =>
  admitted
    .filter((one) => one.userId === held?.userId)
    .flatMap(({ callers }) => RULES[callers.rule])
    .flatMap((who) => held.statements.flatMap((text) => STATEMENTS[text].map((what) => `${who} ${what}`)));

test("in the order chosen, no state on the way gives anybody more than the two ends do", () => {
  const chosen = new Set();
  fc.assert(
    fc.property(admissions, admissions, grant, grant, (oldRules, newRules, from, to) => {
      const order = orderOf({ admitted: { from: oldRules, to: newRules }, grants: [{ from, to }] }, { from, to });
      chosen.add(typeof order === "string" ? order : "none");
      if (typeof order !== "string") return;
      const halfWay =
        from && to
          ? [
              { ...from, userId: to.userId },
              { ...to, userId: from.userId },
            ]
          : [];
      const states = [
        ...(order === "trust first" ? [] : [...halfWay, to].map((held) => accessIn(oldRules, held))),
        ...(order === "grant first" && to ? [] : [from, ...halfWay].map((held) => accessIn(newRules, held))),
      ];
      const given = [...accessIn(oldRules, from), ...accessIn(newRules, to)];
      assert.deepEqual(
        states.flat().filter((one) => !given.includes(one)),
        [],
      );
    }),
    { seed: 12, numRuns: 3000 },
  );
  assert.deepEqual([...chosen].sort(), ["any", "grant first", "none", "trust first"]);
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
