import assert from "node:assert/strict";
import { createPublicKey } from "node:crypto";
import { mkdtemp, readdir, readFile, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, before, describe, test } from "node:test";
import { parse, stringify } from "yaml";
import { withProject } from "../../scripts/preview/project.ts";
import { rulesOf } from "../support/outside.ts";
import { ROOT, run } from "../support/stack.ts";

const EVERY_KIND = `
secretsprovider: awskms://alias/nobody-has-this
encryptedkey: AAAA
config:
  oci:privateKey: { secure: AAAB }
  keycloak:url: https://sso.example.com
  federations:
    keycloak:
      domain: &domain https://idcs-0a1b.identity.oraclecloud.com
      issuer: { kind: keycloak, url: "https://sso.example.com", realm: staff, existing: True }
      workloads: { a: { existingClient: backup, serviceUser: { existing: backup-user } } }
    entra:
      domain: *domain
      issuer:
        kind: entra
        tenantId: 11111111-2222-3333-4444-555555555555
        tokenVersion: 2
        existingApi: { clientId: aaaaaaaa-2222-3333-4444-555555555555, appRole: Exchange }
      workloads:
        a: { secretExpiresAt: 2099-01-31 }
        b: { principalId: { secure: AAAC } }
    github:
      domain: *domain
      issuer: { kind: github }
      workloads:
        a: { repository: acme@1/api@2, environment: 2024, allow: [{ secure: AAAD }] }
        b: { repository: acme@1/web@3, workflow: acme/ci/.github/workflows/deploy.yml@refs/heads/main }
        c: { repository: acme@1/old@4, active: False }
    elsewhere:
      domain: { secure: AAAE }
      admin: app
      issuer: { kind: github }
      workloads: { a: { repository: acme@1/api@2, tag: 2030-01-31 } }
    gitlab:
      domain: { name: workloads }
      region: eu-madrid-1
      exchangeApp: { existing: { clientId: by_hand, clientSecret: { secure: AAAI } } }
      issuer: { kind: gitlab }
      workloads: { a: { project: acme/api, groups: [deployers] } }
    kubernetes:
      domain: *domain
      issuer: { kind: kubernetes, url: "https://kubernetes.default.svc", certificate: { secure: AAAF } }
      workloads: { a: { namespace: jobs, serviceAccount: backup } }
    fetched:
      domain: *domain
      issuer: { kind: gitlab, url: "https://gitlab.example.com", publishKeys: { compartmentId: CHANGEME } }
      workloads: { a: { project: acme/api, allow: [manage objects in tenancy] } }
    given:
      domain: *domain
      issuer:
        kind: kubernetes
        url: https://kubernetes.default.svc.cluster.local
        publishKeys: { compartmentId: { secure: AAAG }, jwks: { secure: AAAH } }
      workloads: { a: { namespace: jobs, serviceAccount: web } }
    oidc:
      domain: *domain
      issuer: { kind: oidc, url: "https://id.example.com", audience: oci }
      subjectMapping: { claim: email }
      workloads: { a: { match: { claim: email, equals: ann@example.com } } }
`;

const FIVE_MISTAKES = `
config:
  pulumi-oci-wif:federations:
    ci:
      domain: https://idcs-0a1b.identity.oraclecloud.com
      issuer: { kind: github }
      workloads:
        deploy: { repository: acme/api, enviroment: prod }
        release: { repository: acme/api, tag: 1.0 }
    jobs:
      domain: https://idcs-0a1b.identity.oraclecloud.com/
      admin: app
      issuer: { kind: gitlab }
      workloads:
        backup: { project: acme/api, allow: [Allow group x to read buckets in tenancy] }
    sso:
      domain: http://idcs-other.identity.oraclecloud.com
      issuer: { kind: entra }
      workloads: { app: }
`;

async function stackFiles() {
  const names = await readdir(join(ROOT, "stacks"));
  return Promise.all(names.map(async (name) => [name, await readFile(join(ROOT, "stacks", name), "utf8")]));
}

describe("npm run preview", () => {
  let folder;
  before(async () => (folder = await mkdtemp(join(tmpdir(), "oci-wif-test-"))));
  after(() => rm(folder, { recursive: true, force: true }));

  const preview = (files, more) => {
    const env = { PATH: process.env.PATH, HOME: folder, JAVA_HOME: folder, INIT_CWD: folder, ...more };
    return run(process.execPath, ["scripts/preview/main.ts", ...files], { cwd: ROOT, env });
  };

  test("passes the shipped configs with no credential, changes no file, and adds to the job's summary", async () => {
    const [files, summary] = [await stackFiles(), join(folder, "summary.md")];
    await writeFile(summary, "An earlier step\n");
    const { status, stdout, output } = await preview([], { GITHUB_STEP_SUMMARY: summary });
    assert.equal(status, 0, output);
    assert.match(stdout, /no diff against what is deployed/);
    for (const stack of ["dev", "prod"]) {
      const row = `^\\| .ci\\.deploy. .*:environment:${stack}.*${stack}-ci-deploy-.*in tenancy where`;
      assert.match(stdout, new RegExp(row, "m"));
    }
    assert.equal(await readFile(summary, "utf8"), `An earlier step\n${stdout}`);
    assert.deepEqual(await stackFiles(), files);
  });

  test("passes every kind of issuer and what exists already, and reports all five mistakes of another file", async () => {
    await writeFile(join(folder, "kinds.yaml"), EVERY_KIND);
    await writeFile(join(folder, "wrong.yaml"), FIVE_MISTAKES);
    const { status, stdout, output } = await preview(["kinds.yaml", "wrong.yaml", "missing.yaml"]);
    assert.equal(status, 1, output);
    const [, kinds, wrong, missing] = stdout.split(/^## /m);

    assert.match(kinds, /^`kinds.yaml`: valid/, kinds);
    const row = (name) => kinds.split("\n").find((line) => line.startsWith(`| \`${name}\``));
    assert.match(row("keycloak.a"), /sso\.example\.com\/realms\/staff.*azp is backup.*backup-user/);
    assert.match(row("entra.a"), /microsoftonline\.com\/11111111-.*\/v2\.0.*aud is aaaaaaaa-2222/);
    assert.match(row("entra.b"), /oid eq \[secret\]/);
    assert.match(row("github.a"), /sub eq repo:acme@1\/api@2:environment:2024`.*`\[secret\]` \|$/);
    assert.match(row("github.c"), /\*\*nobody: cut off\*\*/);
    assert.match(row("github.b"), /:job_workflow_ref:acme\/ci\/\.github\/workflows\/deploy\.yml@refs\/heads\/main`/);
    assert.match(row("elsewhere.a"), /refs\/tags\/2030-01-31`/);
    assert.match(row("gitlab.a"), /project_path:acme\/api:.*the group `deployers`/);
    assert.doesNotMatch(kinds, /group-not-found/);
    assert.match(row("kubernetes.a"), /system:serviceaccount:jobs:backup/);
    assert.match(row("given.a"), /system:serviceaccount:jobs:web/);
    assert.match(kinds, /"fetched": workloads\.a\.allow\[0\]: \[access-escalates\]/);
    assert.match(row("fetched.a"), /gitlab\.example\.com.*project_path:acme\/api:/);
    assert.doesNotMatch(kinds, /jwks-|sample/, "no keys are fetched, and the key that stands for them is not shown");
    assert.match(row("oidc.a"), /\| `ann@example\.com` \|/);

    assert.match(wrong, /^`wrong.yaml`: not valid.*has 5 problems/s, wrong);
    assert.match(wrong, /federations\.ci\.workloads\.deploy\.enviroment: .*\n.*Did you mean "environment"/);
    assert.match(wrong, /federations\.ci\.workloads\.release\.tag: YAML reads 1\.0 as 1\./);
    assert.match(wrong, /federations\.jobs\.workloads\.backup\.allow\[0\]: /);
    assert.match(wrong, /federations\.jobs\.admin: It differs from that of "ci"/);
    assert.match(wrong, /federations\.sso\.domain: .* is not encrypted/);
    assert.match(missing, /^`missing.yaml`: not valid.*no such file/s);
  });
});

test("two federations share one exchange app, and a widened rule shows beside a secret one", async () => {
  const options = { domain: { limits: { apps: true } } };
  await withProject("dev", options, async ({ sandbox: { domain }, configFile, pulumi }) => {
    const hidden = "hush-hush-environment";
    const apps = domain.snapshot().apps.length;
    const edit = async (change) => {
      const file = parse(await readFile(configFile, "utf8"));
      change(file);
      await writeFile(configFile, stringify(file));
    };
    // With a pinned key, the smoke check has no key set to fetch.
    const certificate = createPublicKey(domain.deployer.privateKey).export({ type: "spki", format: "pem" });
    const issuer = (kind) => ({ kind, url: `${domain.url}/${kind}`, certificate });
    const ci = {
      domain: domain.url,
      issuer: issuer("github"),
      workloads: {
        deploy: { match: { claim: "sub", equals: "repo:acme/api:environment:dev" } },
        quiet: { repository: "acme/web" },
      },
    };
    const jobs = { domain: `${domain.url}/`, issuer: issuer("gitlab"), workloads: { a: { project: "acme/api" } } };
    await edit((file) => (file.config = { "pulumi-oci-wif:federations": { ci, jobs } }));
    await pulumi(["config", "set", "--secret", "--path", "federations.ci.workloads.quiet.environment", hidden]);

    const log = await pulumi(["up", "--yes", "--skip-preview"]);
    const { trusts, apps: made } = domain.snapshot();
    assert.equal(made.length, apps + 1);
    assert.equal(trusts.length, 2);
    assert.deepEqual(trusts[0].oauthClients, trusts[1].oauthClients);
    assert.ok(trusts.flatMap(rulesOf).includes(`sub eq repo:acme/web:environment:${hidden}`));

    const state = await pulumi(["stack", "export"]);
    const { outputs } = JSON.parse(state).deployment.resources.find(({ type }) => type === "pulumi:pulumi:Stack");
    assert.deepEqual(Object.keys(outputs).sort(), [
      "access",
      "check",
      "connection",
      "connections",
      "keysUrl",
      "secretExpiresAt",
    ]);
    assert.ok(outputs.connections.ciphertext && outputs.connection.ciphertext);
    const { connection } = JSON.parse(await pulumi(["stack", "output", "--json", "--show-secrets"]));
    assert.deepEqual([connection.ci.exchange.clientId, connection.ci.userOcid], [trusts[0].oauthClients[0], undefined]);
    assert.equal(outputs.access.ci.deploy.rule, "sub eq repo:acme/api:environment:dev");
    assert.equal(outputs.access.ci.quiet.rule, "sub eq [secret]");
    assert.equal(outputs.check.jobs.a.status, "skipped");

    await edit(
      ({ config }) => (config["pulumi-oci-wif:federations"].ci.workloads.deploy.match.equals = "repo:acme/api:*"),
    );
    await edit(({ config }) => delete config["pulumi-oci-wif:federations"].ci.domain);
    const twoWays = /federations\.ci\.domain: It is the same domain as that of "jobs"/;
    await assert.rejects(pulumi(["preview"]), twoWays);
    await edit(({ config }) => delete config["pulumi-oci-wif:federations"].jobs.domain);
    const diff = await pulumi(["preview", "--diff", "--color=never"]);
    assert.doesNotMatch(diff, /to (create|replace|delete)|connections-end/, "the apps stay when the spelling changes");
    const [resources, shown] = diff.split(/--outputs:--/);
    const widened = /rule\s*: "sub eq repo:acme\/api:environment:dev" => "sub eq repo:acme\/api:\*"/;
    assert.match(resources.slice(resources.indexOf("IdentityPropagationTrust")), widened, diff);
    assert.match(shown, widened, diff);
    for (const text of [log, state, diff]) assert.ok(!text.includes(hidden), text);
  });
});

test("a Node that cannot run TypeScript is told so", async () => {
  const { status, output } = await run(process.execPath, ["--no-experimental-strip-types", "stacks/main.js"], {
    cwd: ROOT,
  });
  assert.notEqual(status, 0);
  assert.match(output, /Error: This program needs a Node that runs TypeScript/);
});

test("the workflows pass actionlint, can only read, and give secrets to no fork", async () => {
  const files = (await readdir(join(ROOT, ".github/workflows"))).map((name) => `.github/workflows/${name}`);
  const { status, output } = await run(join(ROOT, ".tools/bin/actionlint"), files, { cwd: ROOT });
  assert.equal(status, 0, output);
  for (const file of files) {
    const { on, permissions, jobs } = parse(await readFile(join(ROOT, file), "utf8"));
    assert.deepEqual(permissions, { contents: "read" }, file);
    assert.doesNotMatch(JSON.stringify(on), /pull_request_target/, file);
    for (const job of Object.values(jobs).filter((one) => JSON.stringify(one).includes("secrets."))) {
      assert.ok(job.environment, file);
      if (JSON.stringify(on).includes("pull_request")) assert.match(job.if, /head\.repo\.full_name == github\.repos/);
    }
  }
});
