import assert from "node:assert/strict";
import { describe, test } from "node:test";
import fc from "fast-check";
import { LIMITS, parseGrant, parseStatement } from "../../../../protocol/policy/parse.ts";
import { heldIn, judgeGrants, validateGrant } from "../../../../protocol/policy/validate.ts";
import {
  canChange,
  grantCovers,
  grantIn,
  plainSpelling,
  policyStatement,
} from "../../../../protocol/trust/policies.ts";
import { readResourceStatement, resourceStatement } from "../../../../protocol/trust/resource-statements.ts";
import { CERTAIN_MISTAKES, READ, UNJUDGED, VALID, where } from "../../../support/grants.ts";
import { parseStatements } from "../../../support/resource-principal.ts";

const WHO = { issuer: "https://id.example.com", claim: "sub", value: "ann" };
const forResource = (grant) => resourceStatement("ocid1.domain.oc1..a", WHO, grant);
const warningsOf = (...grants) => judgeGrants(heldIn(grants.map(validateGrant))).map(({ finding }) => finding);
const codesOf = (...grants) => warningsOf(...grants).map(({ code }) => code);

test("a certain mistake is refused, with its place and the right form", () => {
  for (const [grant, expected] of CERTAIN_MISTAKES) {
    assert.throws(() => validateGrant(grant), { code: "invalid-input", message: expected }, grant);
  }
  assert.throws(() => validateGrant(`${READ}\n  where a = logs`), /line 2, column 13: "logs"/);
  assert.throws(() => validateGrant(where("a = 'x\ny'")), /line break/);
});

test("a statement that is no grant belongs in a policy of one's own", () => {
  for (const effect of ["endorse", "Admit", "define", "deny"]) {
    assert.throws(() => validateGrant(`${effect} group a to ${READ}`), /a policy of your own/);
  }
});

test("a valid grant stays as it is, for either kind of principal, and several lines become one", () => {
  for (const grant of VALID) {
    assert.deepEqual([validateGrant(grant), codesOf(grant)], [grant, []]);
    assert.equal(plainSpelling(readResourceStatement(forResource(grant)).grant), plainSpelling(grant));
  }
  assert.equal(validateGrant(`${READ}\r\n\twhere all {\n  a = 'x  y'\n}\n`), where("all { a = 'x  y' }"));
});

test("a statement keeps the very bytes that earlier releases deployed", () => {
  const grant = validateGrant(" READ  Buckets in compartment  Apps   WHERE  ANY{ a='B' ,c = /d*/ } ");
  assert.equal(
    policyStatement("g", grant),
    "Allow group id g to READ  Buckets in compartment  Apps   WHERE  ANY{ a='B' ,c = /d*/ }",
  );
  assert.equal(
    forResource(grant),
    "Allow any-user to READ  Buckets in compartment  Apps where all {request.principal.type = 'identityfederateddomainapp', " +
      "request.principal.domain.id = 'ocid1.domain.oc1..a', request.principal.ext_iss = 'https://id.example.com', " +
      "request.principal.name = 'ann', ANY{ a='B' ,c = /d*/ }}",
  );
});

test("a condition in no known form is sent with a warning, unless it might escape a resource principal's", () => {
  for (const grant of UNJUDGED) {
    assert.deepEqual([validateGrant(grant), codesOf(grant)], [grant, ["statement-unjudged"]]);
    if (/["\\]/.test(grant)) assert.throws(() => forResource(grant), /one whole condition/);
    else assert.deepEqual(readResourceStatement(forResource(grant)), { identity: WHO, grant });
  }
  assert.throws(() => forResource(where(String.raw`a = /x\/, b = /`)), /one whole condition/);
});

test("a near miss of a resource type is named, and one that is merely unknown passes", () => {
  const meant = (type) => warningsOf(`read ${type} in tenancy`).map(({ code, fix }) => `${code} ${fix}`);
  assert.deepEqual(meant("bukkets"), ['resource-type-unknown Did you mean "buckets"?']);
  assert.deepEqual(meant("all-resource"), ['resource-type-unknown Did you mean "all-resources"?']);
  assert.deepEqual(["oda-family", "quantum-widgets", "BUCKETS"].flatMap(meant), []);
});

test("a way to raise one's own access is said once", () => {
  const inTenancy = (...actions) => actions.map((action) => `${action} in tenancy`);
  const ways = [
    inTenancy("manage policies"),
    inTenancy("manage all-resources"),
    inTenancy("use all-resources"),
    inTenancy("use users", "use groups"),
    inTenancy("manage users"),
    inTenancy("use dynamic-groups"),
    inTenancy("manage identity-providers", "manage groups"),
    inTenancy("{POLICY_UPDATE}"),
    ["manage policies in compartment apps", READ],
    ["manage domains in compartment identity"],
    ["manage all-resources in compartment id ocid1.tenancy.oc1..a"],
  ];
  for (const grants of ways) assert.deepEqual(codesOf(...grants), ["access-escalates"], String(grants));
  const harmless = inTenancy("use policies", "use users", "read all-resources", "manage identity-providers");
  assert.deepEqual(codesOf(...harmless, "manage all-resources in compartment apps"), []);
  assert.match(warningsOf("manage users in tenancy where a = 'b'")[0].message, /unless a condition prevents it/);
  const home = "ocid1.compartment.oc1..home";
  assert.equal(judgeGrants(heldIn([`manage all-resources in compartment id ${home}`], home)).length, 1);
});

test("a text with a part that is not known is still read", () => {
  const grant = "use buckets in compartment id \x001\x00";
  assert.deepEqual([grantIn(`Allow group id \x002\x00 to ${grant}`), canChange(grant)], [grant, true]);
});

test("past its limits, a text is refused", () => {
  const nested = (depth) => where(`${"all {".repeat(depth)}a = 'b'${"}".repeat(depth)}`);
  assert.ok(readResourceStatement(forResource(validateGrant(nested(LIMITS.depth)))));
  assert.throws(() => validateGrant(nested(LIMITS.depth + 1)), /nested more than 16 deep/);
  assert.throws(() => validateGrant(nested(1e6)), /longer than 10000 characters/);
  assert.equal(parseStatement(`allow any-user to ${nested(1e6)}`), undefined);
});

describe("with generated statements", () => {
  const one = fc.constantFrom;
  const several = (item) => fc.array(item, { minLength: 1, maxLength: 3 });
  const commas = (items) => items.flatMap((item, index) => (index > 0 ? [",", item] : [item]));
  const variable = one("target.bucket.name", "request.operation");
  const value = one("'a'", "'B c'", "'x, y'", "'where'", "'{'");
  const { condition } = fc.letrec((tie) => ({
    condition: fc.oneof(
      { maxDepth: 3 },
      fc.tuple(variable, one("=", "!="), fc.oneof(value, one("/a*/", String.raw`/net\/*/`))),
      fc.tuple(variable, one("before", "after"), value),
      fc.tuple(variable, one("between"), value, one("and"), value),
      fc.tuple(
        variable,
        one("in", "not in"),
        several(value).map((all) => ["(", commas(all), ")"]),
      ),
      fc.tuple(one("any", "ALL"), one("{"), several(tie("condition")).map(commas), one("}")),
    ),
  }));
  const words = fc
    .tuple(
      one("allow", "Deny"),
      one("any-user", "any-group", "group a , 'D'/'b c'", "group id ocid1.group.oc1..a", "dynamic-group a"),
      one("to"),
      one("inspect buckets", "MANAGE all-resources", "use object-family", "{ BUCKET_READ , OBJECT_READ }"),
      one("in"),
      one("tenancy", "compartment a", "compartment a:b-c", "compartment id ocid1.compartment.oc1..a"),
      fc.option(fc.tuple(one("where"), condition), { nil: [] }),
    )
    .map((parts) => parts.flat(Infinity));
  const spaced = fc.tuple(words, one(" ", "  ", "\n ")).map(([all, gap]) => all.join(gap));

  test("a parser of another's reads the same", () => {
    const OPERATORS = { eq: "=", neq: "!=", not_in: "not in" };
    const valuesOf = (rhs) => rhs.values ?? (rhs.from ? [rhs.from, rhs.to] : [rhs]);
    const theirs = ({ mode, items, node }) =>
      node
        ? [OPERATORS[node.op] ?? node.op, node.lhs, ...valuesOf(node.rhs).map((it) => it.pattern ?? it.value)]
        : { [mode]: items.map(theirs) };
    const ours = ({ kind, parts, operator, operands }) =>
      parts ? { [kind]: parts.map(ours) } : [operator, ...operands.map((it) => it.value)];

    const statements = fc.sample(spaced, { seed: 1, numRuns: 300 });
    for (const [index, other] of parseStatements(statements).entries()) {
      const { effect, subjects, grant } = parseStatement(statements[index]);
      const { action, place, condition: own } = grant;
      assert.deepEqual(
        {
          effect,
          who: subjects.flatMap(({ id, domain, name }) => ((id ?? name) ? [[domain, id ?? name]] : [])),
          what: action.permissions ?? [action.verb, action.type],
          where: place.names ?? (place.id ? [place.id] : []),
          when: own && ours(own.parts ? own : { kind: "all", parts: [own] }),
        },
        {
          effect: other.kind,
          who: other.subject.values.map(({ identity_domain, label }) => [identity_domain?.toLowerCase(), label]),
          what: [
            ...other.actions.values,
            ...(other.resources.type === "all-resources" ? ["all-resources"] : other.resources.values),
          ],
          where: other.location.values,
          when: other.conditions && theirs(other.conditions),
        },
        statements[index],
      );
    }
  });

  test("every spelling of a grant is valid, and the same", () => {
    const property = fc.property(words, (all) => {
      const [wide, tight] = ["\n  ", " "].map((gap) => validateGrant(all.slice(3).join(gap)));
      const squeezed = tight.replace(/('[^']*')| ?([{}(),]|!?=) ?(?!in )/g, "$1$2").toUpperCase();
      assert.equal(plainSpelling(wide), plainSpelling(squeezed));
      assert.ok(grantCovers(wide, plainSpelling(squeezed), { sameScope: true }));
    });
    fc.assert(property, { seed: 1, numRuns: 300 });
  });

  test("no damage to a statement makes anything throw but a finding", () => {
    const junk = fc.oneof(
      one(..."{}(),'\"/\\=!:\n\0’", "where", "all {", "to", "id", ""),
      fc.string({ unit: "binary" }),
    );
    const edits = fc.array(fc.tuple(fc.nat(), fc.nat(6), junk), { maxLength: 4 });
    const seen = { accepted: 0, refused: 0 };
    const property = fc.property(words, edits, (all, changes) => {
      const damage = (whole) =>
        changes.reduce((text, [seed, cut, put]) => {
          const at = seed % (text.length + 1);
          return text.slice(0, at) + put + text.slice(at + cut);
        }, whole);
      const [statement, grant] = [all, all.slice(3)].map((parts) => damage(parts.join(" ")));
      for (const read of [parseStatement, parseGrant, readResourceStatement, grantIn, canChange]) read(statement);
      let written;
      try {
        warningsOf(grant);
        written = forResource(validateGrant(grant));
      } catch (failure) {
        seen.refused++;
        return assert.equal(failure.code, "invalid-input", failure.stack);
      }
      seen.accepted++;
      assert.deepEqual(readResourceStatement(written)?.identity, WHO, written);
    });
    fc.assert(property, { seed: 1, numRuns: 5000 });
    assert.ok(seen.accepted > 500 && seen.refused > 500);
  });
});
