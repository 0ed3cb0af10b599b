import assert from "node:assert/strict";
import { KeyObject } from "node:crypto";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { test } from "node:test";
import { federateByHand } from "../support/by-hand.ts";
import { mockFor, startMock } from "../support/mock-server.ts";
import { AUDIENCE, startOidcServer } from "../support/oidc-server.ts";
import { assertExchanges, assertRefused, becomes, plantUser, REFUSED } from "../support/outside.ts";
import { Job } from "../support/runner.ts";
import { ROOT, run, useStack } from "../support/stack.ts";
import { step } from "../support/step.ts";

const GITHUB = "https://token.actions.githubusercontent.com";
const CLUSTER = "https://kubernetes.default.svc.cluster.local";
const DEPLOY_JOB = { iss: GITHUB, sub: "repo:acme@11/api@22:environment:prod", repository: "acme/api" };
const WORKFLOW = "acme/ci/.github/workflows/deploy.yml@refs/heads/main";
const GITLAB_JOB = { iss: "https://gitlab.com", sub: "project_path:acme/platform/api:ref_type:branch:ref:main" };
const POD = {
  iss: CLUSTER,
  sub: "system:serviceaccount:shop:orders",
  aud: ["oci"],
  "kubernetes.io": { namespace: "shop" },
};

test("federations of every issuer that needs no resource, in one domain", async (t) => {
  const { stack, domain, assertClean } = await useStack(t);
  let out;

  const declare = (all, more = "") =>
    stack.program(`
      const domain = new wif.DomainApps("apps", { domain: "${domain.url}" });
      export const made = Object.fromEntries(Object.entries(${JSON.stringify(all)}).map(([name, args]) => {
        const { connections, check, access } = new wif.Federation(name, { domain, objectStorageUrl: "${domain.url}", ...args });
        return [name, { connections, check, access }];
      }));
      ${more}`);

  const [server, people] = await Promise.all([
    startOidcServer(["batch", "nightly", "legacy", "stranger"]),
    startOidcServer(["ada"]),
  ]);
  const runner = await startMock(async ({ headers, query }) =>
    headers.authorization === "Bearer runner-token"
      ? { body: { value: await server.sign({ ...DEPLOY_JOB, aud: query.audience }) } }
      : { status: 401, body: {} },
  );
  const slashed = await startMock(() => ({ body: { issuer: `${slashed.url}/` } }));
  const asked = slashed.requests;
  t.after(() => Promise.all([server, people, runner, slashed].map((one) => one.stop())));
  const githubEnv = {
    ACTIONS_ID_TOKEN_REQUEST_URL: `${runner.url}/?api-version=2.0`,
    ACTIONS_ID_TOKEN_REQUEST_TOKEN: "runner-token",
  };
  const users = { legacy: plantUser(domain, "legacy-service"), ada: plantUser(domain, "ada", false) };

  const podToken = join(stack.folder, "pod-token");
  await writeFile(podToken, await server.sign(POD));
  Object.assign(stack.env, githubEnv, {
    OCI_WIF_JWT: await server.tokenFor("batch"),
    ADA_JWT: await people.tokenFor("ada"),
    GITLAB_JWT: await server.sign(GITLAB_JOB),
    MAINFRAME_JWT: await server.sign({ iss: "mainframe", sub: "job-7" }),
  });
  const { jwksUrl } = server;
  const subject = (equals) => ({ claim: "sub", equals });
  const certificate = KeyObject.from(server.publicKey).export({ type: "spki", format: "pem" });
  const federations = {
    generic: {
      issuer: { kind: "oidc", url: server.url, audience: AUDIENCE },
      workloads: {
        batch: { match: subject("batch"), allow: ["read buckets in tenancy"] },
        nightly: { match: subject("nightly"), serviceUser: { sharedWith: "batch" } },
        legacy: { match: subject("legacy"), serviceUser: { existing: "legacy-service" } },
      },
    },
    mapping: {
      issuer: { kind: "oidc", url: people.url, audience: AUDIENCE },
      subjectMapping: { claim: "sub" },
      workloads: { ada: { match: subject("ada"), token: { variable: "ADA_JWT" } } },
    },
    pinned: {
      issuer: { kind: "oidc", url: "mainframe", audience: AUDIENCE, certificate },
      workloads: { job: { match: subject("job-*"), token: { variable: "MAINFRAME_JWT" } } },
    },
    slashed: {
      issuer: { kind: "oidc", url: `${slashed.url}/`, audience: AUDIENCE, jwksUrl },
      check: false,
      workloads: { job: { match: subject("job") } },
    },
    github: {
      issuer: { kind: "github", jwksUrl },
      workloads: {
        deploy: { repository: "acme@11/api@22", environment: "prod" },
        build: { repository: "acme/api" },
        called: { repository: "acme@11/web@23", workflow: WORKFLOW },
      },
    },
    gitlab: {
      issuer: { kind: "gitlab", jwksUrl },
      workloads: { deploy: { project: "acme/platform/api", token: { variable: "GITLAB_JWT" } } },
    },
    cluster: {
      issuer: { kind: "kubernetes", url: CLUSTER, jwksUrl },
      workloads: { orders: { namespace: "shop", serviceAccount: "orders", token: { file: podToken } } },
    },
  };

  await step(t, "an existing user who is no service user fails the preview", async () => {
    const workloads = { legacy: { ...federations.generic.workloads.legacy, serviceUser: { existing: "ada" } } };
    await declare({ generic: { ...federations.generic, workloads } });
    await stack.fails(/\[user-not-service-user\] "ada" is an ordinary user/, "preview");
  });

  await step(
    t,
    "up exchanges each token that is at hand and is that workload's, and says why it skips the others",
    async () => {
      const resourceTrust = {
        issuer: "https://rp.example.com",
        publicKeyEndpoint: server.jwksUrl,
        subjectType: "Resource",
        impersonatingResource: "pipeline",
        claimValidations: [{ name: "aud", value: AUDIENCE }],
        claimPropagations: ["ext_ref"],
        accountId: "acme",
        tags: { team: "platform" },
      };
      await declare(
        federations,
        `new wif.IdentityPropagationTrust("rp", { domain, oauthClients: [domain.exchange.clientId], ...${JSON.stringify(resourceTrust)} });`,
      );
      const output = await stack.up();
      out = (await stack.outputs()).made;

      const statuses = Object.entries(out).flatMap(([name, { check }]) =>
        Object.entries(check).flatMap(([key, { status }]) => (status === "passed" ? [] : `${name}.${key} ${status}`)),
      );
      assert.deepEqual(statuses.sort(), [
        "generic.legacy skipped",
        "generic.nightly skipped",
        "github.build skipped",
        "github.called skipped",
        "slashed.job skipped",
      ]);
      assert.match(output, /proved 1 of 3 workloads. It skipped 2 \("build", "called"\) because the token here is/);
      assert.match(output, /gh api -X PUT repos\/acme\/web\/actions\/oidc\/customization\/sub/);
      assert.match(out.github.check.build.reason, /not this workload's.*keys.*trustActive.*user/);
      assert.match(output, /"acme\/api" would not match[^]*gh api repos\/acme\/api/);
      assert.match(output, /audience stays unchecked/);
      assert.match(output, /subject-mapping-open/);

      const { tags, ...attributes } = resourceTrust;
      const stored = domain.snapshot().trusts.find(({ issuer }) => issuer === resourceTrust.issuer);
      assert.partialDeepStrictEqual(stored, { ...attributes, allowImpersonation: true, active: true });
      assert.equal(stored.tags.find(({ key }) => key === "team").value, tags.team);
      asked.length = 0;
      await stack.quiet("--refresh");
      assert.deepEqual(asked, [], "an issuer that is deployed is not looked at again");
    },
  );

  await step(
    t,
    "generic workloads become their own, a shared or an existing user; a mapped one becomes the user it names",
    async () => {
      const { batch, nightly, legacy } = out.generic.connections;
      assert.deepEqual([nightly.userOcid, legacy.userOcid], [batch.userOcid, users.legacy.ocid]);
      assert.deepEqual(out.generic.access.nightly.allow, ["read buckets in tenancy"]);
      for (const [name, connection] of Object.entries(out.generic.connections)) {
        await assertExchanges(connection, await server.tokenFor(name));
      }
      await assertRefused(batch, await server.tokenFor("stranger"), REFUSED.noRule);
      assert.equal(await becomes(out.mapping.connections.ada, await people.tokenFor("ada")), users.ada.ocid);
      await assertRefused(
        out.mapping.connections.ada,
        await people.sign({ sub: "ada", aud: "another" }),
        REFUSED.clientClaim,
      );
    },
  );

  const neighbours = {
    "github.deploy": [
      DEPLOY_JOB,
      [
        "repo:acme@11/web@23:environment:prod",
        "repo:acme@11/api@22:environment:prod2",
        "repo:acme/api:environment:prod",
      ],
    ],
    "github.build": [
      { iss: GITHUB, sub: "repo:acme/api:ref:refs/heads/main" },
      [
        "repo:acme/web:ref:refs/heads/main",
        "repo:acme-corp/api:ref:refs/heads/main",
        "repo:acme/api:pull_request",
        "repo:acme/api:ref:refs/heads/main2",
        "repo:acme/api:ref:refs/tags/main",
      ],
    ],
    "github.called": [
      { iss: GITHUB, sub: `repo:acme@11/web@23:ref:refs/heads/main:job_workflow_ref:${WORKFLOW}` },
      [
        "repo:acme@11/web@23:ref:refs/heads/main",
        `repo:acme@11/web@23:ref:refs/heads/main:job_workflow_ref:${WORKFLOW}2`,
        `repo:other@5/web@6:ref:refs/heads/main:job_workflow_ref:${WORKFLOW}`,
      ],
    ],
    "gitlab.deploy": [
      GITLAB_JOB,
      [
        "acme/platform/web:ref_type:branch:ref:main",
        "acme-corp/platform/api:ref_type:branch:ref:main",
        "acme/platform/api:ref_type:branch:ref:feature",
        "acme/platform/api:ref_type:tag:ref:main",
      ].map((rest) => `project_path:${rest}`),
    ],
    "cluster.orders": [POD, ["system:serviceaccount:shop:orders2", "system:serviceaccount:shop-test:orders"]],
  };
  for (const [name, [claims, subjects]] of Object.entries(neighbours)) {
    await step(t, `${name} accepts its documented token, and refuses the near neighbours`, async () => {
      const [federation, workload] = name.split(".");
      const connection = out[federation].connections[workload];
      await assertExchanges(connection, await server.sign(claims));
      // A cluster's trust has `sub` as its client claim, which is checked before the rules.
      const refusal = claims === POD ? REFUSED.clientClaim : REFUSED.noRule;
      for (const sub of subjects) await assertRefused(connection, await server.sign({ ...claims, sub }), refusal);
      // Kubernetes' audience is the one thing that OCI cannot check, as the preview says.
      if (claims === POD) await assertExchanges(connection, await server.sign({ ...claims, aud: ["vault"] }));
      else await assertRefused(connection, await server.sign({ ...claims, aud: "vault" }), REFUSED.clientClaim);
    });
  }

  await step(t, "oci-wif exec works in a GitHub job, given only the connection", async () => {
    const file = join(stack.folder, "connection.json");
    await writeFile(file, JSON.stringify(out.github.connections.deploy));
    const oci = [join(ROOT, ".tools/venv/bin/oci"), "os", "ns", "get", "--endpoint", domain.url];
    const env = { ...githubEnv, PATH: process.env.PATH, HOME: stack.folder };
    const { stdout, output } = await run(
      process.execPath,
      [`${ROOT}/dist/cli/main.js`, "exec", "--connection", file, "--", ...oci],
      { env },
    );
    assert.deepEqual(JSON.parse(stdout || "null"), { data: domain.namespace }, output);
  });

  await step(t, "destroy leaves only the users that were there", async () => {
    await stack.destroy();
    for (const { id } of Object.values(users)) {
      assert.ok(domain.snapshot().users.some((user) => user.id === id));
      domain.remove("Users", id);
    }
    assertClean();
  });
});

test("bad args fail the preview together, each with its path and fix, before any request", async (t) => {
  const { stack, domain } = await useStack(t);
  await stack.declare({
    issuer: { kind: "oidc", url: GITHUB, audience: AUDIENCE },
    admin: { clientId: "ocid1.domainapp.oc1..abc", clientSecret: "kept-secret" },
    workloads: {
      quoted: { match: { claim: "sub", equals: "'repo:acme/api:pull_request'" } },
      broken: { match: { claim: "sub", equals: "repo:acme/api\nsub eq *" } },
      spaced: { match: { claim: " oci_role", equals: "admin" } },
      reader: { match: { claim: "sub", equals: "repo:acme/*" } },
      admin: { match: { claim: "sub", equals: "repo:acme/api:*" }, alow: [] },
      anyone: { match: { claim: "ref", equals: "refs/heads/main" } },
    },
  });
  const output = await stack.fails(/rule-too-wide[^]*dangerouslyAllowAnySubject/, "preview");
  const paths = [...output.matchAll(/^ *- (\S+): .+\n +Fix: \S/gm)].map(([, path]) => path.replace("workloads.", ""));
  assert.deepEqual(paths.sort(), [
    "admin.alow",
    "admin.clientId",
    "admin.match",
    "anyone.match",
    "broken.match.equals",
    "quoted.match.equals",
    "spaced.match.claim",
  ]);
  assert.doesNotMatch(output, /kept-secret|\n\s+at /);
  assert.deepEqual(domain.requests, []);
});

test("an issuer that no token could come from stops up before any write", async (t) => {
  const { stack, domain } = await useStack(t);
  const issuer = await mockFor(t, () => ({ body: { issuer: `${issuer.url}/` } }));
  const workloads = { job: { match: { claim: "sub", equals: "orders" } } };
  const nearly = { kind: "oidc", url: issuer.url, audience: AUDIENCE, jwksUrl: `${issuer.url}/keys` };

  await stack.declare({ issuer: nearly, workloads });
  await stack.upFails(/issuer\.url: \[trust-issuer-mismatch\] The issuer calls itself .*slash/);
  await stack.declare({
    issuer: { kind: "kubernetes", url: CLUSTER },
    workloads: { job: { namespace: "shop", serviceAccount: "orders" } },
  });
  await stack.upFails(/issuer\.url: \[jwks-unreachable\] .*inside a cluster.*\s+Fix: .*publishKeys/);
  assert.deepEqual(
    domain.requests.filter(({ method }) => method !== "GET"),
    [],
  );

  await stack.declare({
    issuer: nearly,
    workloads: { job: { ...workloads.job, acknowledge: ["trust-issuer-mismatch"] } },
  });
  assert.doesNotMatch(await stack.preview(), /trust-issuer-mismatch/);
});

test("the action names the subject's template when a reusable workflow's token lacks the workflow", async (t) => {
  const world = await federateByHand();
  t.after(world.stop);
  const rule = `sub eq ${DEPLOY_JOB.sub}:job_workflow_ref:${WORKFLOW}`;
  world.setTrust({ impersonationServiceUsers: [{ rule, value: world.user.id }] });
  const JWT = world.issuer.jwt({ ...DEPLOY_JOB, iss: world.issuer.issuer, job_workflow_ref: WORKFLOW });
  const connection = { ...world.connection, token: { kind: "variable", name: "JWT" } };
  const { status, commands } = await new Job(world.folder, { env: { JWT } }).uses(ROOT, { connection });
  assert.equal(status, 1);
  assert.match(commands.at(-1).data, /template lacks job_workflow_ref.*gh api .*repos\/acme\/api\/actions\/oidc/);
});
