// What a preview says of `allow`, under Pulumi's mocks.
import * as pulumi from "@pulumi/pulumi";
import assert from "node:assert/strict";
import { test } from "node:test";
import { Federation, ServiceUser } from "../../../components/index.ts";
import { READ, where } from "../../support/grants.ts";

for (const name of Object.keys(process.env)) if (/^(OCI|TF_VAR)_/.test(name)) Reflect.deleteProperty(process.env, name);
process.env.HOME = "/nonexistent";

const domain = "https://idcs-0a1b.identity.oraclecloud.com";
const issuer = { kind: "oidc", url: "https://id.example.com", audience: "oci" };
const DOUBTFUL = ["manage policies in tenancy", "read bukkets in tenancy", where("target.size > 5")];
const CODES = ["access-escalates", "resource-type-unknown", "statement-unjudged"];

const federation = (principal, job) => () =>
  new Federation("ci", {
    ...{ domain, issuer, principal },
    workloads: { job: { match: { claim: "sub", equals: "job" }, ...job } },
  });
const HOLDERS = {
  "a workload's user": (job) => federation("user", job),
  "a resource principal": (job) => federation("resource", job),
  "a user that stands alone": (job) => () => new ServiceUser("job", { domain, ...job }),
};

async function deploy(t, program) {
  const { mock } = t.mock.method(console, "warn", () => {});
  const statements = [];
  const newResource = ({ name, inputs }) => {
    statements.push(...(inputs.statements?.value ?? inputs.statements ?? []));
    return { id: `${name}_id`, state: inputs };
  };
  await pulumi.runtime.setMocks({ newResource, call: ({ inputs }) => inputs }, "shop", "dev", false);
  // A policy is registered after the constructor has returned.
  await program().nodes.policy;
  await pulumi.runtime.waitForRPCs();
  const said = mock.calls.map((call) => call.arguments[0]).join("\n");
  mock.restore();
  return { statements, said, codes: [...said.matchAll(/\[([a-z]+-[a-z-]+)\]/g)].map(([, code]) => code).sort() };
}

for (const [holder, programFor] of Object.entries(HOLDERS)) {
  test(`for ${holder}, each doubt is said once, can be acknowledged, and shows no secret`, async (t) => {
    const plain = await deploy(t, programFor({ allow: DOUBTFUL }));
    assert.deepEqual([plain.codes, plain.statements.length], [CODES, 3]);
    assert.match(plain.said, /allow\[1\]: \[resource-type-unknown\].*\n.*"buckets".*acknowledge/);
    assert.deepEqual((await deploy(t, programFor({ allow: DOUBTFUL, acknowledge: CODES }))).codes, []);
    const secret = await deploy(t, programFor({ allow: DOUBTFUL.map((one) => pulumi.secret(`${one}\n`)) }));
    assert.deepEqual(secret.codes, CODES);
    assert.doesNotMatch(secret.said, /manage policies|bukkets|target\.size/);
  });

  test(`for ${holder}, a mistake stops the run, and several lines are sent as one`, async (t) => {
    assert.throws(programFor({ allow: [READ, where("a = b")] }), /allow\[1\]: .*column 35.*no quotes/);
    const { statements, codes } = await deploy(t, programFor({ allow: [`${READ}\n  where a = 'b'`] }));
    assert.deepEqual(codes, []);
    assert.match(statements[0], /^Allow .* to read buckets in tenancy where .*a = 'b'\}?$/);
  });
}

test("a compartment's id that the mocks have made up is no mistake", async (t) => {
  const allow = [pulumi.interpolate`read buckets in compartment id ${pulumi.output("apps_id")}`];
  assert.match((await deploy(t, federation("resource", { allow }))).statements[0], /compartment id apps_id where/);
  assert.throws(federation("user", { allow: ["read buckets in compartment id undefined"] }), /OCID/);
});

test("the root compartment is not named as one", async (t) => {
  const allow = ["read buckets in compartment Root", "read buckets in compartment apps:root"];
  const { said, codes } = await deploy(t, federation("user", { allow }));
  assert.deepEqual(codes, ["compartment-not-found"]);
  assert.match(said, /compartment Root".*\n.*Did you mean "in tenancy"/);
});
