import assert from "node:assert/strict";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { describe, test } from "node:test";
import * as pulumi from "@pulumi/pulumi";
import Ajv from "ajv";
import { parse } from "yaml";
import { decodeText } from "../../../protocol/formats/text.ts";
import { describeUnowned } from "../../../protocol/trust/write/plan.ts";
import { entriesOf } from "../../../protocol/trust/write/entries.ts";
import { readDocument, writeDocument } from "../../../scripts/preview/document.ts";
import { section } from "../../../scripts/preview/markdown.ts";
import { readConfigFile } from "../../../stacks/config-file.ts";
import { readConfig } from "../../../stacks/config.ts";

const PROJECT = "pulumi-oci-wif";
const KEY = `${PROJECT}:federations`;
const DOMAIN = "https://idcs-0a1b.identity.oraclecloud.com";

const stackFile = (name) => readFileSync(join(import.meta.dirname, "../../../stacks", name), "utf8");
const github = (deploy = {}, more = {}) => ({
  domain: DOMAIN,
  issuer: { kind: "github" },
  workloads: { deploy: { repository: "acme/api", ...deploy } },
  ...more,
});
const gitlab = (more) => ({
  domain: DOMAIN,
  issuer: { kind: "gitlab" },
  workloads: { a: { project: "a/b" } },
  ...more,
});
const made = (issuer, a = {}) => ({ domain: DOMAIN, issuer, workloads: { a } });
const asText = (tree) => parse(JSON.stringify(tree), { schema: "failsafe" });

/** `federations` as the engine passes them, and `file` as they are written. */
function read(federations, { file = federations, secret = false, values = {}, ...rest } = {}) {
  const all = { ...(federations && { [KEY]: JSON.stringify(federations) }), ...values };
  const written = file && asText(file);
  return readConfig({ project: PROJECT, values: all, secretKeys: secret ? [KEY] : [], written, ...rest });
}

function refusal(...args) {
  try {
    read(...args);
  } catch (error) {
    assert.ok(error.problems, error);
    return { text: error.message, paths: error.problems.map(({ path }) => path.join(".")) };
  }
  assert.fail("The config was accepted.");
}

const validate = new Ajv({ logger: false }).compile(JSON.parse(stackFile("config.schema.json")));
const accepts = (ci) => validate({ config: { [KEY]: { ci } } });
const deployOf = ([{ federations }]) => federations.ci.workloads.deploy;

test("a statement may be a YAML block, and its warnings can be acknowledged", () => {
  const deploy = parse("acknowledge: [access-escalates]\nallow:\n  - |\n    manage policies\n    in tenancy\n");
  assert.deepEqual(deployOf(read({ ci: github(deploy) })).acknowledge, ["access-escalates"]);
  const mistaken = { allow: ["read buckets in compartment shop/prod"] };
  assert.match(refusal({ ci: github(mistaken) }).text, /deploy\.allow\[0\].*"shop:prod"/);
});

describe("active, workflow and an exchange app that exists", () => {
  const workflow = "acme/ci/.github/workflows/deploy.yml@refs/heads/main";
  const withSecret = (clientSecret) =>
    github({ active: false, workflow }, { exchangeApp: { existing: { clientId: "by_hand", clientSecret } } });

  test("reach the components, and an editor accepts them", async () => {
    const file = { ci: withSecret({ secure: "v1:abc" }) };
    const planned = read({ ci: withSecret("hidden") }, { file, secret: true });
    assert.deepEqual(deployOf(planned), { repository: "acme/api", active: false, workflow });
    const { clientId, clientSecret } = planned[0].apps.exchangeApp.existing;
    assert.deepEqual([clientId, await pulumi.isSecret(clientSecret)], ["by_hand", true]);
    assert.ok(accepts(file.ci));
  });

  test("a bad value of each is named, with a fix", () => {
    const ci = github({ active: "no", workflow: "deploy.yml" }, { exchangeApp: { existing: { clientId: "by_hand" } } });
    const { paths, text } = refusal({ ci });
    const bad = ["exchangeApp.existing.clientSecret", "workloads.deploy.active", "workloads.deploy.workflow"];
    assert.deepEqual(
      paths.sort(),
      bad.map((path) => `federations.ci.${path}`),
    );
    assert.equal(text.match(/Fix: /g).length, bad.length, text);
  });
});

describe("domains", () => {
  test("every spelling of a domain shares one DomainApps, whose name depends on nothing else", () => {
    const respelt = gitlab({ domain: `${DOMAIN.toUpperCase()}:443/admin/v1/`, admin: "deployer" });
    const elsewhere = github({}, { domain: "https://idcs-other.identity.oraclecloud.com" });
    const [one, other] = read({ b: respelt, c: elsewhere, a: github() });
    assert.deepEqual([Object.keys(one.federations), Object.keys(other.federations)], [["b", "a"], ["c"]]);
    assert.equal(one.name, read({ z: github() })[0].name);
    assert.notEqual(one.name, other.name);
  });

  test("the name of a DomainApps is a stored format", () => {
    assert.equal(read({ a: github() })[0].name, "domain-2551e1f0");
  });

  test("a domain that is left out is the one named Default, and a name's case does not count", () => {
    const [standard, named] = read({
      a: github({}, { domain: undefined }),
      b: gitlab({ domain: { name: "default" } }),
      c: github({}, { domain: { name: "Workloads" } }),
      d: gitlab({ domain: { name: "workloads" } }),
    });
    assert.deepEqual(
      [Object.keys(standard.federations), Object.keys(named.federations)],
      [
        ["a", "b"],
        ["c", "d"],
      ],
    );
    assert.deepEqual([standard.apps, named.apps], [{}, { domain: { name: "Workloads" } }]);
  });

  test("settings of the apps have to agree, and one that is left out counts as its default", () => {
    const apps = { admin: "app", exchangeApp: { secretVersion: 2 }, adminApp: { name: "boss" } };
    const { paths } = refusal({ a: github({}, apps), b: gitlab() });
    assert.deepEqual(paths, ["federations.b.admin", "federations.b.exchangeApp", "federations.b.adminApp"]);
    const [plan] = read({ a: github({}, apps), b: gitlab({ ...apps, exchangeApp: { secretVersion: "2" } }) });
    assert.deepEqual(plan.apps, { domain: DOMAIN, ...apps });
    assert.deepEqual(Object.keys(plan.federations.a), ["issuer", "workloads"]);
  });

  test("one issuer twice in a domain is refused, unless both share the trust", () => {
    const realm = { kind: "keycloak", url: "https://sso.example.com", realm: "oci" };
    const match = { claim: "sub", equals: "x" };
    const pairs = [
      [github(), github({ branch: "next" })],
      [made(realm), made({ kind: "oidc", url: "https://sso.example.com/realms/oci", audience: "a" }, { match })],
      [made({ kind: "entra" }), made({ kind: "entra", tokenVersion: 1, cloud: "public" })],
    ];
    const trust = { shared: true };
    for (const [a, b] of pairs) {
      assert.deepEqual(refusal({ a, b }).paths, ["federations.b.issuer"]);
      assert.deepEqual(refusal({ a, b: { ...b, trust } }).paths, ["federations.b.issuer"]);
      assert.equal(read({ a: { ...a, trust }, b: { ...b, trust } }).length, 1);
    }
    assert.equal(read({ a: made({ kind: "entra" }), b: made({ kind: "entra", tokenVersion: 2 }) }).length, 1);
  });
});

describe("mistakes", () => {
  test("a misspelt, misplaced or empty federations key is named, and never taken as none", () => {
    const json = JSON.stringify({ ci: github() });
    assert.match(refusal(undefined, { values: { [`${PROJECT}:federation`]: json } }).text, /mean "federations"/);
    assert.match(refusal(undefined, { values: { "shop:federations": json } }).text, /mean "pulumi-oci-wif:feder/);
    assert.deepEqual(refusal({ a: gitlab() }, { values: { [`${PROJECT}:ci`]: json } }).paths, ["ci"]);
    for (const value of ["{}", "[]", "null", "", "ci"]) {
      assert.deepEqual(refusal(undefined, { values: { [KEY]: value } }).paths, ["federations"]);
    }
  });

  test("a federation that is no object, has an unusable name or has a transform is named", () => {
    const { paths } = refusal({ a: "text", b: null, "c.d": github(), e: gitlab({ transform: { trust: {} } }) });
    assert.deepEqual(paths.sort(), ["federations.a", "federations.b", "federations.c.d", "federations.e.transform"]);
  });

  for (const [stack, count] of Object.entries({ dev: 5, prod: 3 })) {
    test(`each placeholder of the ${stack} config is named, and nothing else is wrong`, () => {
      const { [KEY]: federations, ...values } = parse(stackFile(`Pulumi.${stack}.yaml`)).config;
      const { paths, text } = refusal(federations, { values: asText(values) });
      assert.ok(paths.includes("oci:region") && paths.includes("federations.ci.workloads.deploy.repository"));
      assert.deepEqual([paths.length, text.match(/holds the placeholder/g).length], [count, count]);
    });
  }
});

// The engine's readings were taken from Pulumi 3.277.
describe("YAML's other types", () => {
  const environment = (value, written) => [
    { ci: github({ environment: value }) },
    { file: { ci: github({ environment: written }) } },
  ];

  test("a number or a boolean that is spelt as its text works", () => {
    for (const value of [2024, true])
      assert.equal(deployOf(read(...environment(value, `${value}`))).environment, value);
  });

  test("one that YAML changed is named, once", () => {
    const readings = { "010": 8, "089": 89, "0x1F": 31, "1.0": 1, "1e3": 1000, "1_000": 1000, "+5": 5, True: true };
    for (const [written, value] of Object.entries({ ...readings, "1.10": 1.1, "9007199254740993": 2 ** 53 })) {
      const { paths, text } = refusal(...environment(value, written));
      assert.deepEqual(paths, ["federations.ci.workloads.deploy.environment"], written);
      assert.match(text, /in quotes/);
    }
  });

  test("True will do for a switch", () => {
    const file = { ci: github({ pullRequest: "True" }) };
    assert.equal(deployOf(read({ ci: github({ pullRequest: true }) }, { file, secret: true })).pullRequest, true);
  });

  test("a date comes back as it was written, also after Pulumi has rewritten the file", () => {
    const midnight = "2030-01-05 00:00:00 +0000 UTC";
    const noon = "2030-01-05 12:00:00 +0200 +0200";
    for (const [value, written, expected = written] of [
      [midnight, "2030-01-05"],
      [midnight, "2030-1-5"],
      [midnight, midnight, "2030-01-05"],
      [midnight, "2031-07-07", "2030-01-05"],
      [noon, "2030-01-05T12:00:00+02:00"],
      [noon, noon, "2030-01-05T12:00:00+02:00"],
    ]) {
      assert.equal(deployOf(read(...environment(value, written))).environment, expected);
    }
  });

  test("a key without a value is named, but for a workload that needs none", () => {
    assert.deepEqual(refusal(...environment(null, "")).paths, ["federations.ci.workloads.deploy.environment"]);
    assert.equal(read({ ci: made({ kind: "entra" }, null) }).length, 1);
  });
});

describe("secrets", () => {
  const secure = { secure: "v1:abc" };
  const isSecret = (value) => pulumi.Output.isInstance(value) && pulumi.isSecret(value);
  const federations = { ci: github({ environment: "hidden", allow: ["read buckets in tenancy"] }) };

  test("a secure value is secret, and its neighbours are plain", async () => {
    const file = { ci: github({ environment: secure, allow: ["read buckets in tenancy"] }) };
    for (const engine of [{ secret: true }, { secretKeys: undefined }]) {
      const { environment, ...rest } = deployOf(read(federations, { file, ...engine }));
      assert.equal(await isSecret(environment), true);
      assert.deepEqual(rest, { repository: "acme/api", allow: ["read buckets in tenancy"] });
    }
  });

  test("a value that the file lacks, or has otherwise, is secret", async () => {
    const { environment, allow } = deployOf(
      read(federations, { file: { ci: github({ environment: "other" }) }, secret: true }),
    );
    assert.deepEqual(await Promise.all([environment, allow[0]].map(isSecret)), [true, true]);
  });

  test("without the file, a config that holds a secret is refused", () => {
    const { text } = refusal(federations, { file: null, secret: true });
    assert.match(text, /issuer\.kind: It is secret, but has to be known up front/);
    assert.doesNotMatch(text, /hidden/);
  });

  test("a secret that is not valid is not shown", () => {
    const file = { ci: github({ repository: secure }) };
    const { paths, text } = refusal({ ci: github({ repository: "hunter2" }) }, { file, secret: true });
    assert.deepEqual(paths, ["federations.ci.workloads.deploy.repository"]);
    assert.doesNotMatch(text, /hunter2/);
  });

  test("what one federation keeps secret about the shared apps is secret for all", async () => {
    const file = { a: github(), b: gitlab({ domain: secure }) };
    assert.equal(await isSecret(read({ a: github(), b: gitlab() }, { file, secret: true })[0].apps.domain), true);
  });

  test("the file is read with anchors, under either key, and in UTF-16", (t) => {
    const folder = mkdtempSync(join(tmpdir(), "oci-wif-test-"));
    t.after(() => rmSync(folder, { recursive: true }));
    const file = join(folder, "Pulumi.dev.yaml");
    for (const [key, encoding] of Object.entries({ [KEY]: "utf8", federations: "utf16le" })) {
      writeFileSync(file, `\ufeffconfig:\r\n  ${key}:\r\n    a: &a { n: 010 }\r\n    b: { <<: *a }\r\n`, encoding);
      assert.deepEqual(readConfigFile(file, PROJECT), { a: { n: "010" }, b: { n: "010" } });
    }
  });
});

describe("the JSON Schema", () => {
  test("accepts the shipped configs, secure values and a bare workload", () => {
    for (const stack of ["dev", "prod"]) assert.ok(validate(parse(stackFile(`Pulumi.${stack}.yaml`))), stack);
    const secure = { secure: "v1:abc" };
    assert.ok(
      accepts(github({ environment: 2024, allow: [secure] }, { admin: { clientId: "a", clientSecret: secure } })),
    );
    assert.ok(accepts(made({ kind: "entra" }, null)));
  });

  test("refuses a typo, a missing key, another kind's key and what only a program can give", () => {
    for (const wrong of [
      github({ enviroment: "dev" }),
      github({ project: "a/b" }),
      github({}, { domain: { compartmentId: "ocid1.compartment.oc1..a" } }),
      github({}, { transform: {} }),
      github({}, { issuer: { kind: { secure: "v1:abc" } } }),
      made({ kind: "keycloak", url: "https://sso.example.com" }),
      made({ kind: "oidc", url: "https://sso.example.com" }),
    ]) {
      assert.equal(accepts(wrong), false, JSON.stringify(wrong));
    }
    assert.equal(validate({ config: { [`${PROJECT}:federation`]: {} } }), false);
  });
});

describe("the preview", () => {
  test("its copy keeps each spelling that YAML would change", () => {
    const copy = writeDocument(
      readDocument(`a: &a { n: 010, q: "010", e: }\nb: { <<: *a, l: [1.10, 2030-01-05, x y] }`),
    );
    const a = `"n": 010 , "q": "010" , "e": null`;
    assert.equal(copy, `{ "a": { ${a} } , "b": { ${a} , "l": [ 1.10 , 2030-01-05 , "x y" ] } }`);
    assert.throws(() => readDocument("a: 1\na: 2"), /not valid YAML: .*line 2/);
    assert.throws(() => readDocument(decodeText(Buffer.from("a: 1\n# Zoë", "latin1"))), /Line 2 is not UTF-8/);
  });

  test("users' text cannot leave its cell or its block", () => {
    const access = { issuer: "<img src=x>", rule: "sub eq a|b`c\\", recipient: "unchecked", user: "a\nb", allow: [] };
    const report = { ok: true, access: { ci: { a: access } }, messages: ["```\n# no heading"], placeholders: [] };
    const markdown = section("dev", report);
    assert.ok(
      markdown.includes(
        "\n| `ci.a` | `<img src=x>` | <code>sub eq a&#124;b&#96;c&#92;</code><br>**recipient unchecked** | " +
          "<code>a&#92;u000ab</code> | nothing granted here |\n",
      ),
      markdown,
    );
    assert.ok(markdown.endsWith("````text\n```\n# no heading\n````\n"));
  });
});

test("the drift workflow looks for the words that report an unowned entry", () => {
  const [, words] = /grep "(.+?)"/.exec(stackFile("../.github/workflows/drift.yml"));
  assert.ok(describeUnowned(entriesOf({ oauthClients: ["stranger"] }))[0].includes(words));
});
