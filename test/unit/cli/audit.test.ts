import assert from "node:assert/strict";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { describe, test } from "node:test";
import { cli, cliJson } from "../../support/run-cli.ts";

const GITHUB = "https://token.actions.githubusercontent.com";
const rules = (...texts) => ({ impersonationServiceUsers: texts.map((rule) => ({ rule, value: "0a1b" })) });
const bind = (clientClaimName, ...clientClaimValues) => ({ clientClaimName, clientClaimValues });
const sound = {
  name: "ci",
  type: "JWT",
  issuer: GITHUB,
  active: true,
  oauthClients: ["client"],
  publicKeyEndpoint: `${GITHUB}/.well-known/jwks`,
  allowImpersonation: true,
  ...rules("sub eq repo:acme/api:ref:refs/heads/main"),
  ...bind("aud", "oci"),
};
const inactive = { ...sound, active: false };
const audit = (stdin) => cliJson(["audit", "-"], { stdin });
const asCliPrints = (trust) => ({
  "account-id": null,
  "public-certificate": null,
  ...Object.fromEntries(
    Object.entries(trust).map(([key, value]) => [key.replace(/[A-Z]/g, "-$&").toLowerCase(), value]),
  ),
});

describe("reads", () => {
  const text = JSON.stringify(inactive, null, 2).replaceAll("\n", "\r\n");
  const forms = {
    "a payload": inactive,
    "the guide's lower-case type": { ...inactive, type: "jwt", subjectType: "USER" },
    "an array": [inactive],
    "a ListResponse": { totalResults: 1, Resources: [inactive] },
    "the CLI's get": { data: asCliPrints(inactive), etag: "1" },
    "the CLI's list": { data: { resources: [asCliPrints(inactive)], "total-results": 1 } },
    "an array under data": { data: [asCliPrints(inactive)] },
    "a BOM and CRLF": `\uFEFF${text}`,
    "UTF-16LE": Buffer.from(`\uFEFF${text}`, "utf16le"),
    "UTF-16BE without a mark": Buffer.from(text, "utf16le").swap16(),
  };
  for (const [name, form] of Object.entries(forms)) {
    test(name, async () => {
      const { status, codes } = await audit(form);
      assert.deepEqual([status, codes], [1, ["error trust-inactive"]]);
    });
  }

  test("an empty list, one page of several, and a copy without its rules", async () => {
    assert.equal(
      (await cli(["audit", "-"], { stdin: { totalResults: 0 } })).stdout,
      "0 trusts: 0 errors, 0 warnings.\n",
    );
    assert.deepEqual((await audit({ totalResults: 9, Resources: [sound] })).codes, ["warning trust-not-judged"]);
    assert.deepEqual((await audit({ ...sound, id: "1", impersonationServiceUsers: null })).codes, [
      "warning trust-not-judged",
    ]);
  });

  test("several files, with duplicates across them and all unreadable ones together", async (t) => {
    const folder = mkdtempSync(join(tmpdir(), "audit-"));
    t.after(() => rmSync(folder, { recursive: true }));
    const save = (name, trust) => (writeFileSync(join(folder, name), JSON.stringify(trust)), join(folder, name));
    const codes = async (a, b) =>
      (await cliJson(["audit", save("a", { ...sound, ...a }), save("b", { ...sound, ...b })])).codes;
    assert.deepEqual(await codes({}, {}), ["error trust-duplicate"]);
    assert.deepEqual(await codes({ id: "1" }, { id: "1" }), []);
    assert.deepEqual(await codes({ domainOcid: "dev" }, { domainOcid: "prod" }), []);
    const { status, stderr } = await cli(["audit", join(folder, "absent"), folder]);
    assert.equal(status, 2);
    assert.match(stderr, /ENOENT[^]*EISDIR/);
  });
});

test("resource principals' issuers or workloads that differ only in case are an error", async () => {
  const of = (issuer, ...subjects) => ({
    ...sound,
    issuer,
    subjectType: "Resource",
    impersonatingResource: "workload",
    allowImpersonation: true,
    impersonationServiceUsers: [],
    claimPropagations: ["ext_iss"],
    claimValidations: [{ name: "aud", value: "oci" }],
    ...bind("sub", ...subjects),
  });
  const [lower, upper] = ["https://id.example.com/a", "https://id.example.com/A"];
  assert.deepEqual((await audit([of(lower, "ann", "bob"), of(`${lower}b`, "ann")])).codes, []);
  assert.match((await audit([of(lower, "ann"), of(upper, "ann")])).findings[0].message, /issuers .* only in case/);
  assert.match((await audit(of(lower, "ann", "Ann"))).findings[0].message, /workloads .* only in case/);
});

describe("refuses", () => {
  const inputs = [
    ["", /is empty/],
    ['{\n"issuer": "a",\n}', /not valid JSON \(line 3 column 1\)/],
    ['\n// exported today\n{"issuer": "a"}', /not valid JSON: line 2 is a comment/],
    ['```json\n{"issuer": "a"}\n```', /not valid JSON: other text comes before it, up to line 1/],
    ["null", /the document: expected object, received null/],
    [Buffer.from('{\n"issuer": "Zürich"}', "latin1"), /not UTF-8 or UTF-16 text \(line 2\)/],
    [{ ...sound, type: "JWT ", subjectType: "Usr" }, /type is "JWT ": expected one of.*\n.*subjectType is "Usr"/],
    [{ unrelated: 1 }, /issuer is missing/],
    [
      [sound, { ...sound, active: "true", oauthClients: "c" }],
      /\[1\]\.active is "true": expected boolean.*\n.*\[1\]\.oauthClients is "c"/,
    ],
    [
      { ...sound, impersonationServiceUsers: [{ rule: 1 }, null] },
      /\[0\]\.rule is 1.*\n.*\[0\]\.value is missing.*\n.*\[1\] is null/,
    ],
    [{ ...sound, impersonatingServiceUsers: [] }, /misspells/],
    ["[".repeat(20_000) + "]".repeat(20_000), /expected object, received array/],
    [Buffer.alloc(16 * 1024 * 1024 + 1, " "), /above 16 MiB/],
  ];
  for (const [input, message] of inputs) {
    test(message.source, async () => {
      const { status, ok, findings } = await audit(input);
      assert.deepEqual([status, ok, findings[0].code], [2, false, "invalid-input"]);
      assert.match(findings[0].message, message);
    });
  }
});

describe("judges rules and client claim together", () => {
  const own = { issuer: "https://sso.example.com/realms/oci" };
  const unbound = { clientClaimName: null, clientClaimValues: null };
  const resource = { subjectType: "Resource", impersonatingResource: "ci", impersonationServiceUsers: null };
  const mapping = { allowImpersonation: false, impersonationServiceUsers: null };
  const owner = { claimValidations: [{ name: "repository_owner", value: "acme" }] };
  const two = (a, b) => ({
    impersonationServiceUsers: [
      { rule: a, value: "1" },
      { rule: b, value: "2" },
    ],
  });
  const cases = [
    ["an exact subject", {}, []],
    ["any subject on GitHub", rules("sub eq *"), ["error rule-too-wide"]],
    [
      "any subject behind exact subjects",
      { ...rules("sub eq *"), ...bind("sub", "repo:acme/api:pull_request") },
      ["info audience-unchecked"],
    ],
    [
      "a branch behind an owner",
      { ...rules("ref eq refs/heads/main"), ...bind("repository_owner", "acme") },
      ["info audience-unchecked"],
    ],
    [
      "any subject behind a branch",
      { ...rules("sub eq *"), ...bind("ref", "refs/heads/main") },
      ["error rule-too-wide", "info audience-unchecked"],
    ],
    ["no recipient", unbound, ["warning recipient-unchecked"]],
    ["Keycloak's shared audience", { ...own, ...bind("aud", "account") }, ["warning recipient-unchecked"]],
    [
      "the article's trust",
      { ...own, ...unbound, ...rules("sub eq *") },
      ["warning rule-too-wide", "warning recipient-unchecked"],
    ],
    [
      "overlap on one claim",
      { ...own, ...two("sub eq a*", "sub eq ab") },
      ["warning rule-unjudged", "error rule-overlap"],
    ],
    [
      "overlap across claims",
      { ...own, ...two("sub eq a", "role eq b") },
      ["warning rule-unjudged", "warning rule-overlap"],
    ],
    ["overlap for one user", { ...own, ...rules("sub eq a*", "sub eq ab") }, ["warning rule-unjudged"]],
    [
      "a rule with only an ocid",
      { ...own, impersonationServiceUsers: [{ rule: "sub eq a", ocid: "ocid1.user.oc1..a" }] },
      ["error user-id-is-ocid"],
    ],
    ["aud for pods", { ...own, ...rules("sub eq system:serviceaccount:a:b") }, ["error client-claim-is-array"]],
    ["keys over plain HTTP", { publicKeyEndpoint: "http://keys.example.com/jwks" }, ["warning jwks-unreachable"]],
    ["keys on a private host", { publicKeyEndpoint: "https://sso.internal/certs" }, ["warning jwks-unreachable"]],
    [
      "mapping by a claim that strangers choose",
      { ...mapping, subjectClaimName: "environment" },
      ["error rule-too-wide"],
    ],
    [
      "mapping by externalId",
      { ...mapping, subjectMappingAttribute: "externalId" },
      ["warning subject-mapping-attribute", "warning subject-mapping-open"],
    ],
    ["resource principals for anybody", resource, ["error rule-too-wide"]],
    ["resource principals for one owner", { ...resource, ...owner, claimPropagations: ["ext_repository"] }, []],
    [
      "resource principals without a type",
      { ...resource, ...owner, impersonatingResource: null },
      ["error trust-incomplete"],
    ],
    [
      "a propagation without ext_",
      { ...resource, ...owner, claimPropagations: ["repository"] },
      ["error trust-incomplete"],
    ],
    [
      "a validation on a user trust, which may not be enforced",
      { ...rules("sub eq *"), ...owner },
      ["error rule-too-wide", "warning trust-not-judged"],
    ],
    ["a Kerberos trust", { type: "SPNEGO" }, ["info trust-not-judged"]],
  ];
  for (const [name, changes, expected] of cases) {
    test(name, async () => {
      const { status, codes } = await audit({ ...sound, ...changes });
      assert.deepEqual(codes, expected);
      assert.equal(status, expected.some((code) => code.startsWith("error")) ? 1 : 0);
    });
  }
});
