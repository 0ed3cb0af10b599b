import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { placeStatements } from "../../../../protocol/trust/placement.ts";
import { validateGrant } from "../../../../protocol/policy/validate.ts";
import { plainSpelling, policyStatement } from "../../../../protocol/trust/policies.ts";
import { readResourceStatement, resourceStatement } from "../../../../protocol/trust/resource-statements.ts";
import { parseCondition } from "../../../../sandbox/domain/conditions.ts";
import { partsOf } from "../../../../sandbox/domain/statements.ts";
import { READ } from "../../../support/grants.ts";
import { parseStatements } from "../../../support/resource-principal.ts";

const DOMAIN = "ocid1.domain.oc1..aaaa";
const who = (value, claim = "sub") => ({ issuer: "https://id.example.com/realms/a", claim, value });
const GRANTS = [
  "read buckets in tenancy",
  "manage all-resources in compartment apps:prod",
  "use secret-family in compartment id ocid1.compartment.oc1..bbbb",
  "{BUCKET_READ, OBJECT_READ} in tenancy",
  "manage objects in compartment apps where target.bucket.name = 'logs, old'",
  "read buckets in tenancy WHERE any {target.bucket.name = /a*/, all {request.operation != 'X', request.region = 'fra'}}",
  "read buckets in tenancy where request.utc-timestamp.day-of-week in ('monday', 'friday')",
].map(validateGrant);
const VALUES = ["repo:acme@1/api@2:ref:refs/heads/main", "{0a-1b}:{2c}", "a},any{b", "/a/", "auth0|1=2"];

test("a parser of another's finds the subject, our four tests and the grant's own in each statement", () => {
  const ofUsers = parseStatements(GRANTS.map((grant) => policyStatement("ocid1.group.oc1..cccc", grant)));
  const cases = GRANTS.flatMap((grant, index) => VALUES.map((value) => ({ grant, value, ofUser: ofUsers[index] })));
  const parsed = parseStatements(cases.map(({ grant, value }) => resourceStatement(DOMAIN, who(value), grant)));
  for (const [index, { value, ofUser }] of cases.entries()) {
    const { subject, conditions, ...what } = parsed[index];
    const { subject: group, conditions: own, ...granted } = ofUser;
    assert.deepEqual(group, { type: "group-id", values: [{ label: "ocid1.group.oc1..cccc" }] });
    assert.deepEqual([subject.type, conditions.mode, what], ["any-user", "all", granted]);
    assert.deepEqual(
      conditions.items.slice(0, 4).map(({ node }) => `${node.lhs} ${node.op} ${node.rhs.type} ${node.rhs.value}`),
      [
        "request.principal.type eq literal identityfederateddomainapp",
        `request.principal.domain.id eq ocid ${DOMAIN}`,
        "request.principal.ext_iss eq literal https://id.example.com/realms/a",
        `request.principal.name eq literal ${value}`,
      ],
    );
    assert.deepEqual(conditions.items.slice(4), !own ? [] : own.mode === "all" ? own.items : [own]);
  }
});

test("a statement is read back as it was written", () => {
  for (const identity of [...VALUES.map((value) => who(value)), who("42", "project_id")]) {
    const statement = resourceStatement(DOMAIN, identity, GRANTS[4]);
    assert.deepEqual(readResourceStatement(statement), { identity, grant: GRANTS[4] });
  }
  assert.equal(readResourceStatement("Allow any-user to read buckets in tenancy"), undefined);
});

test("a statement that OCI has respaced is read back, and stays in its policy", () => {
  const written = resourceStatement(DOMAIN, who("Ann", "Team"), "read buckets in compartment Apps where a = 'b'");
  const respaced = written
    .replaceAll(" = ", "=")
    .replaceAll(", ", ",")
    .replace("all {", "ALL{ ")
    .replace("Apps", " apps");
  const { identity, grant } = readResourceStatement(respaced);
  assert.deepEqual(identity, who("Ann", "Team"));
  const one = (text) => ({ holder: "ann", grant: text, scope: "" });
  const deployed = [READ, grant].map((text, number) => ({ number, scope: "", statements: [one(text)] }));
  const wanted = [READ, readResourceStatement(written).grant].map(one);
  assert.deepEqual(
    placeStatements(deployed, wanted).map(({ statements }) => statements),
    [[wanted[0]], [wanted[1]]],
  );
  assert.equal(plainSpelling(grant), plainSpelling(wanted[1].grant));
});

test("no where that is accepted lets a neighbour in", () => {
  const pieces = [
    "a = 'x'",
    "a != /y*/",
    "any {",
    "all {",
    "}",
    ", ",
    "'",
    "/",
    "(",
    ")",
    "a = '}'",
    " ",
    "\\",
    '"',
    "a = ",
  ];
  const neighbour = {
    a: "x",
    "request.principal.type": "identityfederateddomainapp",
    "request.principal.domain.id": DOMAIN,
    "request.principal.ext_iss": who().issuer,
    "request.principal.name": "bob",
  };
  let met = 0;
  fc.assert(
    fc.property(fc.array(fc.constantFrom(...pieces), { minLength: 1, maxLength: 5 }), (parts) => {
      let statement;
      try {
        statement = resourceStatement(
          DOMAIN,
          who("ann"),
          validateGrant(`read buckets in tenancy where ${parts.join("")}`),
        );
      } catch (failure) {
        return assert.equal(failure.code, "invalid-input");
      }
      // However quotes are read, the first brace closes last.
      const depths = [...statement.matchAll(/[{}]/g)]
        .map(({ index }) => statement.slice(0, index + 1))
        .map((text) => text.split("{").length - text.split("}").length);
      assert.equal(depths.indexOf(0), depths.length - 1, statement);
      const condition = parseCondition(partsOf(statement).where);
      assert.ok(!condition?.(neighbour), statement);
      if (condition?.({ ...neighbour, "request.principal.name": "ann" })) met++;
    }),
    { seed: 1, numRuns: 5000 },
  );
  assert.ok(met > 50);
});

test("text that a policy could read as syntax is refused", () => {
  for (const value of ["a'", 'a"', "a\\", "*", "a\nb", "é"]) {
    assert.throws(() => resourceStatement(DOMAIN, who(value), GRANTS[0]), { code: "rule-invalid" });
  }
  for (const where of ["a = 'x'}, any {a = 'x'", "a = 'x', b = 'y'", "a = '}'", "a = 'x", "{a = 'x'}"]) {
    assert.throws(() => resourceStatement(DOMAIN, who("a"), `${GRANTS[0]} where ${where}`), {
      code: "invalid-input",
    });
  }
});

test("through any changes, each statement is in one policy of its compartment, and never moves", () => {
  const statement = fc.record({
    holder: fc.constantFrom(..."abcdef"),
    grant: fc.nat(40).map(String),
    scope: fc.constantFrom("", "x"),
  });
  const program = fc.uniqueArray(statement, { selector: JSON.stringify, maxLength: 180, size: "max" });
  const placesIn = (shelves) =>
    new Map(shelves.flatMap(({ number, statements }) => statements.map((one) => [JSON.stringify(one), number])));
  fc.assert(
    fc.property(fc.array(program, { minLength: 2, maxLength: 4 }), (programs) => {
      let deployed = [];
      for (const wanted of programs) {
        const shelves = placeStatements(deployed, wanted);
        const [before, now] = [placesIn(deployed), placesIn(shelves)];
        assert.equal(shelves.flatMap(({ statements }) => statements).length, wanted.length);
        assert.equal(now.size, wanted.length);
        assert.ok(
          shelves.every(
            ({ scope, statements }) => statements.length <= 50 && statements.every((one) => one.scope === scope),
          ),
        );
        for (const [one, number] of now) assert.equal(before.get(one) ?? number, number);
        assert.deepEqual(placeStatements(shelves, wanted), shelves);
        deployed = shelves;
      }
    }),
    { seed: 1, numRuns: 40 },
  );
  const hundred = Array.from({ length: 100 }, (_, index) => ({ holder: String(index), grant: "a", scope: "" }));
  assert.equal(placeStatements([], hundred).length, 2);
});
