import assert from "node:assert/strict";
import { describe, test } from "node:test";
import fc from "fast-check";
import { buildRule, meets, overlap, parseRule } from "../../../../protocol/trust/rules.ts";
import { auditAdmission } from "../../../../protocol/trust/audit/admission.ts";
import { recognise } from "../../../../protocol/platforms/find.ts";
import { judgeOwner } from "../../../../protocol/platforms/owners.ts";
import { canonicalDomainUrl } from "../../../../protocol/formats/urls.ts";
import { ruleMatches } from "../../../../sandbox/domain/rules.ts";

const holds = (...args) => fc.assert(fc.property(...args), { seed: 1512, numRuns: 200 });
const word = (letters, minLength, maxLength) => fc.string({ unit: fc.constantFrom(...letters), minLength, maxLength });
const ruleOf = (text) => parseRule(text).rule;

// With two letters and values of up to three, any two rules that overlap do so on a value of up to six.
const smallRule = fc.oneof(
  word("ab", 1, 3).map((value) => `sub eq ${value}`),
  word("ab", 0, 3).map((value) => `sub eq ${value}*`),
  word("ab", 1, 3).map((value) => `sub co ${value}`),
);
const SMALL_VALUES = Array.from({ length: 126 }, (_, n) =>
  (n + 2)
    .toString(2)
    .slice(1)
    .replace(/./g, (bit) => "ab"[bit]),
);

describe("rules", () => {
  test("whatever is built reads back as the same one test, or is refused", () => {
    const hostile = fc.oneof(word("ab:/@%é*", 1, 8), word(["a", " ", '"', "'", "\n", "\\", "*", " or b eq "], 0, 4));
    let built = 0;
    holds(fc.oneof(word("ab_", 1, 4), hostile), hostile, fc.constantFrom("eq", "co"), (claim, value, operator) => {
      let text;
      try {
        text = buildRule({ claim, [operator === "eq" ? "equals" : "contains"]: value });
      } catch (failure) {
        return assert.match(failure.code, /^rule-(invalid|quoted)$/);
      }
      built++;
      assert.deepEqual(parseRule(text), { rule: { claim, operator, value }, findings: [] });
    });
    assert.ok(built > 20);
  });

  test("any text parses to a rule or a finding", () => {
    holds(
      fc.array(fc.oneof(fc.constantFrom("sub", "eq", "co", '"', "*", " "), fc.string()), { maxLength: 7 }),
      (parts) => {
        const { rule, findings } = parseRule(parts.join(" "));
        assert.ok(rule || findings.length > 0);
      },
    );
  });

  test("two rules overlap exactly when some value meets both", () => {
    holds(smallRule, smallRule, (a, b) => {
      const shared = SMALL_VALUES.some((sub) => ruleMatches(a, { sub }) && ruleMatches(b, { sub }));
      assert.equal(overlap(ruleOf(a), ruleOf(b)), shared);
    });
  });

  test("an audit names exactly the rules that have a rival", () => {
    holds(
      fc.array(fc.record({ rule: smallRule, value: fc.constantFrom("1", "2", "3") }), { maxLength: 6 }),
      (rules) => {
        const findings = auditAdmission({ issuer: "own", allowImpersonation: true, impersonationServiceUsers: rules });
        const named = findings.filter(({ code }) => code === "rule-overlap").flatMap((finding) => finding.rules);
        const hasRival = (a) => rules.some((b) => a.value !== b.value && overlap(ruleOf(a.rule), ruleOf(b.rule)));
        assert.deepEqual(new Set(named), new Set([...rules.keys()].filter((index) => hasRival(rules[index]))));
      },
    );
  });
});

// The product predicts what OCI will do and the sandbox plays OCI, so neither can be the measure of the other.
const MATCHERS = {
  "the product": (text, claims) => meets(ruleOf(text), claims[ruleOf(text).claim]),
  "the sandbox": ruleMatches,
};

/** Each row is a rule, values that meet it, and values that do not. */
const ANSWERS = {
  "as Oracle documents it, or users report": [
    ['"username" eq kafka*', ["kafka", "kafka-1"], ["kafk", "my-kafka", "kafk*"]],
    ["sub eq *", ["a", "repo:acme/api:pull_request"], [undefined]],
    ["oci_role eq network-admin", ["network-admin"], ["network", "admin", "network-admins", "a-network-admin"]],
    [
      "sub eq repo:acme/api:environment:prod",
      ["repo:acme/api:environment:prod"],
      ["repo:acme/api:environment:prod2", "repo:acme@11/api@22:environment:prod"],
    ],
    ["groups co network-admin", ["network-admin", "dev,network-admin,ops"], ["network", "network-x-admin"]],
  ],
  "as assumed where OCI's behaviour is unknown": [
    ["sub eq Job", ["Job"], ["job"]],
    ["sub co Job", ["aJob"], ["ajob"]],
    ["sub eq a.c+", ["a.c+"], ["abc+", "a.cc"]],
    ["sub eq ab*ba", ["abba", "ab:ba"], ["aba", "abbab"]],
    ["sub eq *a*a*", ["aa", "banana"], ["a", "bab"]],
    ["sub eq *", [""], [7, true, null, ["a"], { a: "a" }]],
    ["groups co admin", [], [["admin"]]],
  ],
};

for (const [whose, matches] of Object.entries(MATCHERS)) {
  describe(`matching in ${whose}`, () => {
    for (const [source, rows] of Object.entries(ANSWERS)) {
      test(source, () => {
        for (const [rule, meeting, others] of rows) {
          const claim = /\w+/.exec(rule)[0];
          const met = [...meeting, ...others].filter((value) => matches(rule, { [claim]: value }));
          assert.deepEqual(met, meeting, rule);
        }
      });
    }

    test("a value made by filling in the wildcards matches, until it loses a fixed letter or gains one at a fixed end", () => {
      // The fillers' letters are not the rule's, so they cannot make up for a lost one.
      const piece = fc.oneof(
        word("ab.", 1, 1).map((letter) => [letter, letter]),
        word("xy:", 0, 3).map((filler) => ["*", filler]),
      );
      holds(fc.array(piece, { minLength: 1, maxLength: 7 }), (pieces) => {
        const pattern = pieces.map(([written]) => written).join("");
        const parts = pieces.map(([, filled]) => filled);
        const accepts = (...texts) => matches(`sub eq ${pattern}`, { sub: texts.join("") });
        assert.ok(accepts(...parts));
        assert.equal(accepts("z", ...parts), pattern.startsWith("*"));
        assert.equal(accepts(...parts, "z"), pattern.endsWith("*"));
        for (const index of parts.keys()) assert.equal(accepts(...parts.toSpliced(index, 1)), pattern[index] === "*");
      });
    });

    test("co finds its text anywhere, but only in one piece", () => {
      holds(word("xy", 0, 3), word("ab.", 1, 3), word("ab.", 1, 3), word("xy", 0, 3), (before, head, tail, after) => {
        const accepts = (between) => matches(`sub co ${head}${tail}`, { sub: before + head + between + tail + after });
        assert.deepEqual([accepts(""), accepts("z")], [true, false]);
      });
    });
  });
}

test("a rule that is reported never to match matches nothing in the sandbox, and is an error in the product", () => {
  const rules = { "sub eq 'job'": "rule-quoted", 'sub eq "job"': "rule-quoted", true: "rule-invalid" };
  for (const [rule, code] of Object.entries(rules)) {
    assert.equal(ruleMatches(rule, { sub: "job" }), false, rule);
    assert.partialDeepStrictEqual(parseRule(rule).findings, [{ level: "error", code }], rule);
  }
});

describe("domain URLs", () => {
  test("every spelling has one canonical form", () => {
    const pick = fc.constantFrom;
    const spelling = [
      pick("https://", "HTTPS://", "", " https://"),
      pick("", ":443"),
      pick("", "/", "/admin/v1/Apps?count=1", "/ui/v1/#a", "/\r\n"),
    ];
    holds(word("0a1B", 1, 32), ...spelling, (id, scheme, port, rest) => {
      const canonical = `https://idcs-${id.toLowerCase()}.identity.oraclecloud.com`;
      assert.equal(canonicalDomainUrl(`${scheme}idcs-${id}.identity.oraclecloud.com${port}${rest}`), canonical);
      assert.equal(canonicalDomainUrl(canonical), canonical);
    });
  });

  test("another port stays, and what is no domain's URL is refused", () => {
    assert.equal(canonicalDomainUrl("https://idcs.example:8443/"), "https://idcs.example:8443");
    for (const text of [
      "",
      "ocid1.domain.oc1..a",
      "http://idcs.example",
      "https://a:b@idcs.example",
      "https://idcs\n.example",
      "https://cloud.oracle.com/identity/domains",
    ]) {
      assert.throws(() => canonicalDomainUrl(text), { code: "invalid-input" }, text);
    }
  });
});

describe("what a stranger can meet", () => {
  const strangerCanMeet = (issuer, rule) => {
    const platform = recognise(issuer)?.platform;
    return platform?.shared && judgeOwner(platform, rule) !== "owned";
  };
  const issuers = {
    "https://token.actions.githubusercontent.com": {
      open: [
        "sub eq *",
        "sub eq repo:*",
        "sub eq repo:acme*",
        "sub eq *:environment:prod",
        "sub eq repo:*/api:pull_request",
        "sub co acme",
        "sub co repo:acme/api",
        "sub eq environment:prod",
        "sub eq repository_owner_id:11*",
        "aud eq oci",
        "ref eq refs/heads/main",
        "environment eq prod",
        "workflow eq deploy",
        "repository eq acme*",
        "repository_owner eq acme*",
        "repository_id co 22",
        "constructor eq a",
        "sub eq workflow:deploy:repo:acme/api",
        "sub eq environment:prod:repo:acme/api",
        "sub eq ref:refs/heads/main:workflow:a:repo:acme/api",
        "sub eq ref:refs/heads/main:repo:acme*",
        "sub eq ref:refs/heads/*:repo:acme/api",
      ],
      closed: [
        "sub eq repo:acme/api:pull_request",
        "sub eq repo:acme/*",
        "sub eq repo:acme/api*",
        "sub eq repo:acme@11/*",
        "sub eq repository_owner_id:11",
        "sub eq repository_owner_id:11:*",
        "repository eq acme/*",
        "repository_owner eq acme",
        "repository_id eq 22",
        "sub eq ref:refs/heads/main:repo:acme/api",
        "sub eq ref_type:tag:event_name:push:repository_owner_id:11:*",
      ],
    },
    "HTTPS://Token.Actions.GitHubUserContent.com:443/": { open: ["sub eq *"], closed: [] },
    "https://token.actions.githubusercontent.com/acme": { open: [], closed: ["sub eq *"] },
    "https://gitlab.com": {
      open: [
        "sub eq project_path:acme*",
        "sub co :ref:main",
        "ref eq main",
        "ref_protected eq true",
        "namespace_path eq acme*",
      ],
      closed: ["sub eq project_path:acme/*", "namespace_path eq acme", "namespace_path eq acme/*", "project_id eq 7"],
    },
    "https://gitlab.example.com": { open: [], closed: ["ref eq main"] },
    "https://app.terraform.io": {
      open: ["sub eq organization:acme*", "terraform_workspace_name eq prod"],
      closed: ["sub eq organization:acme:*", "terraform_workspace_id eq ws-1"],
    },
    "https://api.pulumi.com/oidc": {
      open: ["sub eq pulumi:deploy:org:acme*"],
      closed: ["sub eq pulumi:deploy:org:acme:*"],
    },
    "https://accounts.google.com": { open: ["aud eq oci", "email co @acme.com", "sub eq 1*"], closed: ["sub eq 107"] },
  };
  for (const [issuer, { open, closed }] of Object.entries(issuers)) {
    test(issuer, () => {
      assert.deepEqual(
        [...open, ...closed].filter((rule) => strangerCanMeet(issuer, ruleOf(rule))),
        open,
      );
    });
  }
});
