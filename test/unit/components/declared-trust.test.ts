// What a federation gives its trust, and what is said about that. Under mocks, Pulumi logs to the console.
import * as pulumi from "@pulumi/pulumi";
import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { Federation } from "../../../components/index.ts";
import { mockFor } from "../../support/mock-server.ts";

for (const name of Object.keys(process.env)) if (/^(OCI|TF_VAR)_/.test(name)) Reflect.deleteProperty(process.env, name);
process.env.HOME = "/nonexistent";

const AUDIENCE = "https://cloud.oracle.com";
const repository = "acme@11/api@22";
const valueOf = (input) => new Promise((resolve) => pulumi.output(input).apply(resolve));

const trusts = new Map();
const mocks = {
  newResource({ type, name, inputs }) {
    if (type.endsWith(":IdentityPropagationTrust")) trusts.set(name, inputs);
    return { id: `${name}_id`, state: inputs };
  },
  call: ({ inputs }) => inputs,
};
await pulumi.runtime.setMocks(mocks, "shop", "dev");
let declared = 0;

async function declare(t, args) {
  const [said, name] = [[], `ci${++declared}`];
  for (const method of ["log", "warn"]) t.mock.method(console, method, (line) => said.push(line));
  const { access, nodes } = new Federation(name, { domain: `https://idcs-${name}.identity.oraclecloud.com`, ...args });
  await valueOf(nodes.trust.id);
  const warnings = said.flatMap((line) => /^warning:.*": (\S+): \[([\w-]+)\]/.exec(line)?.slice(1).join(" ") ?? []);
  return { trust: trusts.get(name), warnings, said: said.join("\n"), access: await valueOf(access) };
}

describe("a second condition", () => {
  const programs = [
    [{ kind: "gitlab" }, { project: "acme/api" }, "ref_protected", "true"],
    [{ kind: "github" }, { repository, environment: "prod" }, "ref", "refs/heads/main"],
  ];
  for (const [issuer, job, name, value] of programs) {
    const args = { issuer, workloads: { job }, clientClaim: { name, values: [value] } };

    test(`${name} takes the audience's place for users, and the run says so`, async (t) => {
      const { trust, warnings, said } = await declare(t, args);
      assert.deepEqual([trust.clientClaimName, trust.clientClaimValues, warnings], [name, [value], []]);
      assert.match(said, /\[audience-unchecked\].*audience stays unchecked: a JWT .* for any other service/);
    });

    test(`${name} is checked beside the audience for resource principals`, async (t) => {
      const { trust, said, access } = await declare(t, { ...args, principal: "resource" });
      assert.deepEqual(trust.claimValidations, [
        { name, value },
        { name: "aud", value: AUDIENCE },
      ]);
      assert.equal(access.job.recipient, `${name} is ${value} and aud is ${AUDIENCE}`);
      assert.doesNotMatch(said, /unchecked/);
    });

    test(`${name} gets no audience that could shut out a program with the switch`, async (t) => {
      const { trust } = await declare(t, { ...args, principal: "resource", dangerouslyAllowAnySubject: true });
      assert.deepEqual(trust.claimValidations, [{ name, value }]);
    });
  }
});

test("workflow ends the subject for both kinds of principal, also as an Output", async (t) => {
  const workflow = "acme/ci/.github/workflows/deploy.yml@refs/heads/main";
  const subject = `repo:${repository}:environment:prod:job_workflow_ref:${workflow}`;
  const args = {
    issuer: { kind: "github" },
    workloads: { job: { repository, environment: "prod", workflow: pulumi.output(workflow) } },
  };
  const { trust, said } = await declare(t, args);
  assert.equal(trust.rules.job.rule, `sub eq ${subject}`);
  assert.equal(said.match(/gh api -X PUT repos\/acme\/api\//g).length, 1);
  assert.deepEqual((await declare(t, { ...args, principal: "resource" })).trust.clientClaimValues, [subject]);
});

describe("a trust is audited once", () => {
  const sub = (equals, more) => ({ match: { claim: "sub", equals }, ...more });
  const issuer = { kind: "oidc", url: "https://id.example.com", audience: "oci" };
  const workloads = { weighed: sub("a-*", { acknowledge: ["rule-unjudged"] }), fresh: sub("b-*"), exact: sub("c") };
  const OWN = "workloads.fresh.match rule-unjudged";
  const rule = (equals) => ({ claim: "sub", equals, userId: "0a1b" });

  const transforms = {
    "no transform": [undefined, [OWN]],
    "a transform of something else": [{ description: "Ours" }, [OWN]],
    "a rule that a transform adds": [({ rules }) => (rules.added = rule("d-*")), [OWN, "rules.added rule-unjudged"]],
    "a rule that it edits in place": [({ rules }) => (rules.exact.equals = "c*"), [OWN, "rules.exact rule-unjudged"]],
  };
  for (const [name, [trust, expected]] of Object.entries(transforms)) {
    test(`with ${name}`, async (t) => {
      assert.deepEqual((await declare(t, { issuer, workloads, transform: { trust } })).warnings, expected);
    });
  }

  const refused = {
    "adds a rule that overlaps an old one": [({ rules }) => (rules.added = rule("c")), /rule-overlap/],
    "moves the old rules to a shared issuer": [{ issuer: "https://gitlab.com" }, /rules.exact: \[rule-too-wide\]/],
    "takes the audience away": [{ clientClaimName: undefined, clientClaimValues: undefined }, /recipient-unchecked/],
  };
  for (const [name, [trust, expected]] of Object.entries(refused)) {
    test(`and again if a transform ${name}`, async (t) => {
      await assert.rejects(declare(t, { issuer, workloads, transform: { trust } }), expected);
    });
  }
});

test("the table names an issuer that lacks its slash, and one that retires", async (t) => {
  const id = "0a1b2c3d-0000-4000-8000-00000000000a";
  const aks = `https://westeurope.oic.prod-aks.azure.com/${id}/${id}`;
  const oidc = (url, equals) => [{ kind: "oidc", url, audience: "oci" }, { match: { claim: "sub", equals } }];
  const cases = [
    [...oidc("https://acme.eu.auth0.com", "job"), 'Write "https://acme.eu.auth0.com/"'],
    [{ kind: "kubernetes", url: aks }, { namespace: "shop", serviceAccount: "orders" }, `Write "${aks}/"`],
    [...oidc(`https://vstoken.dev.azure.com/${id}`, "p://acme/core/deploy"), "on 1 July 2027"],
  ];
  for (const [issuer, job, words] of cases) {
    const { warnings, said } = await declare(t, { issuer, workloads: { job } });
    assert.deepEqual(warnings, ["issuer trust-issuer-mismatch"]);
    assert.ok(said.includes(words), said);
  }
});

test("under mocks no issuer is asked", async (t) => {
  const { url, requests } = await mockFor(t, () => ({ body: { issuer: "another" } }));
  const workloads = { job: { match: { claim: "sub", equals: "job" } } };
  const { trust } = await declare(t, { issuer: { kind: "oidc", url, audience: "oci" }, workloads });
  assert.deepEqual([trust.issuer, requests], [url, []]);
});
