// Refusals for which the usual Fix would not help, with and without credentials to read the trust.
import assert from "node:assert/strict";
import { after, beforeEach, describe, test } from "node:test";
import { federateByHand } from "../../support/by-hand.ts";
import { mockFor } from "../../support/mock-server.ts";
import { cli, cliJson } from "../../support/run-cli.ts";

const world = await federateByHand();
const { issuer, user, adminEnv } = world;
after(world.stop);
beforeEach(world.reset);

const GITHUB = "https://token.actions.githubusercontent.com";
const forRule = (rule) => ({ impersonationServiceUsers: [{ rule, value: user.id }] });
const listing = (sub) => ({ ...forRule(`sub eq ${sub}`), clientClaimName: "sub", clientClaimValues: [sub] });

/** The errors of `check`, where the token comes from a variable. Without admin credentials it asks the issuer for keys. */
async function errorsOf(jwt, { admin = true, connection = world.connection } = {}) {
  const stdin = { ...connection, token: { kind: "variable", name: "JWT" } };
  const { findings } = await cliJson(["check", "--connection", "-"], {
    stdin,
    env: { JWT: jwt, ...(admin && adminEnv) },
  });
  const errors = findings.filter(({ level }) => level === "error");
  return errors.map(({ code, message, fix }) => `[${code}] ${message} ${fix}`).join("\n");
}

/** What `token` prints, as the action does: it goes by OCI's answer and the token alone. */
async function refusalOf(jwt, connection = world.connection) {
  const stdin = { ...connection, token: { kind: "variable", name: "JWT" } };
  const { status, stderr } = await cli(["token", "--connection", "-", "--out", `${world.folder}/out`], {
    stdin,
    env: { JWT: jwt },
  });
  assert.equal(status, 1, stderr);
  return stderr;
}

test("a service account that the trust does not list is told so, and not that its audience is an array", async () => {
  world.setTrust(listing("system:serviceaccount:shop:orders"));
  const jwt = issuer.jwt({ sub: "system:serviceaccount:shop:default", aud: ["oci"] });
  const [read, unread, refused] = [await errorsOf(jwt), await errorsOf(jwt, { admin: false }), await refusalOf(jwt)];
  assert.match(read, /\[client-claim-mismatch\].*shop:default.* This subject is not listed/);
  for (const said of [unread, refused]) assert.match(said, /\[client-claim-mismatch\].*does not list .*shop:default/);
  assert.doesNotMatch(read + unread + refused, /client-claim-is-array/);
});

test("an access token of Okta's org server is named, with the server to use instead", async () => {
  const iss = issuer.url;
  world.setTrust({ issuer: iss });
  const jwt = issuer.jwt({ iss, aud: iss, cid: "deploy" }, { kid: "unpublished" });
  const connection = { ...world.connection, issuer: iss };
  for (const said of [await errorsOf(jwt, { connection }), await refusalOf(jwt, connection)]) {
    assert.match(said, /only Okta can verify[^]*\/oauth2\/default/);
  }
  world.reset();
  assert.doesNotMatch(await errorsOf(issuer.jwt({ cid: "deploy" }, { kid: "unpublished" })), /Okta/);
});

test("a token signed with a shared secret is named, and so is an empty key set", async (t) => {
  const { url } = await mockFor(t, () => ({ body: { keys: [] } }));
  world.setTrust({ publicKeyEndpoint: `${url}/keys` });
  for (const kid of [undefined, "one"]) {
    const jwt = issuer.jwt({}, { alg: "HS256", kid });
    for (const said of [await errorsOf(jwt), await refusalOf(jwt)]) assert.match(said, /shared secret[^]*with RS256/);
  }
  assert.match(await errorsOf(issuer.jwt()), /The key set has no signing key/);
});

test("GitHub's issuer with an enterprise's slug is named, whichever side has it", async () => {
  for (const [trusted, iss] of [
    [GITHUB, `${GITHUB}/acme`],
    [`${GITHUB}/acme`, GITHUB],
  ]) {
    world.setTrust({ issuer: trusted, ...forRule("sub eq repo:acme/api:pull_request") });
    const jwt = issuer.jwt({ iss, sub: "repo:acme/api:pull_request" });
    const said = await errorsOf(jwt, { connection: { ...world.connection, issuer: trusted } });
    assert.match(said, /\[trust-issuer-mismatch\].*the slug of a GitHub enterprise.*include_enterprise_slug/);
    assert.ok(said.includes(`url to "${iss}"`), said);
  }
});

describe("a subject's template", () => {
  const WORKFLOW = "acme/ci/.github/workflows/deploy.yml@refs/heads/main";
  const PLAIN = "repo:acme@11/api@22:environment:prod";
  const WHOLE = `${PLAIN}:job_workflow_ref:${WORKFLOW}`;
  const CALLER = "acme/api/.github/workflows/ci.yml@refs/heads/main";
  const MISSING = /subject template lacks job_workflow_ref.*every job.*gh api .*-X PUT repos\/acme\/api\/actions\/oidc/;
  const job = (more) =>
    issuer.jwt({ sub: PLAIN, repository: "acme/api", job_workflow_ref: WORKFLOW, workflow_ref: CALLER, ...more });

  test("is named when it lacks the workflow", async () => {
    world.setTrust(forRule(`sub eq ${WHOLE}`));
    for (const said of [await errorsOf(job()), await errorsOf(job(), { admin: false }), await refusalOf(job())]) {
      assert.match(said, MISSING);
    }
  });

  test("is named for a resource principal too", async () => {
    const connection = world.useResourcePrincipal();
    const resource = { subjectType: "Resource", impersonatingResource: connection.resourceType };
    world.setTrust({ ...listing(WHOLE), ...resource, impersonationServiceUsers: undefined });
    assert.match(await errorsOf(job(), { connection }), MISSING);
    assert.match(await refusalOf(job(), connection), MISSING);
  });

  test("is named when it has a workflow that the rule lacks", async () => {
    world.setTrust(forRule(`sub eq ${PLAIN}`));
    assert.ok((await errorsOf(job({ sub: WHOLE }))).includes(`give its workload workflow: "${WORKFLOW}"`));
  });

  test("is left alone where something else is wrong", async () => {
    world.setTrust(forRule(`sub eq ${WHOLE}`));
    const staging = PLAIN.replace("prod", "staging");
    assert.doesNotMatch(await errorsOf(job({ sub: staging })), /gh api/);
    assert.doesNotMatch(await refusalOf(job({ sub: staging, job_workflow_ref: CALLER })), /gh api/);
    assert.doesNotMatch(await refusalOf(job({ sub: WHOLE.replace("prod", "staging") })), /gh api/);
  });

  test("takes into the command only what is plainly a name", async () => {
    world.setTrust(forRule(`sub eq ${WHOLE}`));
    for (const repository of ["acme/api; echo", "acme/$(echo)", "acme/api\n", "acme/api/more", undefined]) {
      assert.match(await refusalOf(job({ repository })), /gh api --hostname HOST -X PUT repos\/OWNER\/NAME\/actions/);
    }
  });
});
