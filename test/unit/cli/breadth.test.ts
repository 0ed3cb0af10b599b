import assert from "node:assert/strict";
import { after, test } from "node:test";
import { federateByHand } from "../../support/by-hand.ts";
import { cliJson } from "../../support/run-cli.ts";

const world = await federateByHand();
const { domain, user } = world;
after(world.stop);

const { tenancyOcid, userOcid, fingerprint, privateKey } = domain.deployer;
const profile = {
  tenancy: tenancyOcid,
  user: userOcid,
  fingerprint,
  key_file: world.file(privateKey),
  region: domain.region,
};
const env = {
  OCI_CLI_CONFIG_FILE: world.file(["[A]", ...Object.entries(profile).map((pair) => pair.join("="))].join("\n")),
};
domain.plant("Groups", { displayName: "Team", members: [{ type: "User", value: user.id }] });

/** What `audit` says about the breadth of a trust for GitHub, where a policy has these statements. */
async function broadIn(trust, ...statements) {
  world.setTrust({ issuer: "https://token.actions.githubusercontent.com", ...trust });
  for (const { id } of domain.snapshot().policies) domain.remove("Policies", id);
  domain.plant("Policies", { id: "ci", name: "ci", compartmentId: domain.tenancy, statements });
  const { findings } = await cliJson(["audit", "--domain", domain.url, "--profile", "A", "--iam-url", domain.iamUrl], {
    env,
  });
  return findings.filter(({ code }) => code === "rule-broad-access").map(({ message }) => message);
}

const onBranches = (...names) => ({
  impersonationServiceUsers: names.map((name) => ({
    rule: `sub eq repo:acme/api:ref:refs/heads/${name}`,
    value: user.id,
  })),
});

test("audit names a rule that lets unreviewed code change something", async () => {
  const [message, ...rest] = await broadIn(onBranches("main", "m*"), "Allow group Team to manage buckets in tenancy");
  assert.match(message, /^Trust "by hand": .*heads\/m\*" matches any branch, .* gets "manage buckets in tenancy"/);
  assert.deepEqual(rest, []);
});

test("reading, a deny statement and another group's grant make no rule broad", async () => {
  const statements = ["Allow group Team to read", "Deny group Team to manage", "Allow group Others to manage"];
  assert.deepEqual(await broadIn(onBranches("m*"), ...statements.map((start) => `${start} buckets in tenancy`)), []);
});

test("a resource principal's subject is judged as a rule is", async () => {
  const trust = {
    subjectType: "Resource",
    impersonatingResource: "workload",
    impersonationServiceUsers: undefined,
    clientClaimName: "sub",
    clientClaimValues: ["repo:acme/api:environment:Production EU", "repo:acme/api:pull_request"],
  };
  const [message, ...rest] = await broadIn(trust, "Allow any-user to use buckets in tenancy");
  assert.match(message, /pull_request" matches pull requests/);
  assert.deepEqual(rest, []);
});
