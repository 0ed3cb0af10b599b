// What the sandbox's page offers to somebody with neither a tenancy nor a CI job.
import assert from "node:assert/strict";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { test } from "node:test";
import { federateByHand } from "../support/by-hand.ts";
import { assertExchanges, assertRefused, REFUSED } from "../support/outside.ts";
import { blocksIn, offlineReadmeProgram } from "../support/pages.ts";
import { ROOT, run, useStack } from "../support/stack.ts";

test("the README's example deploys in the README's region; its job signs in, and a pull request stays out", async (t) => {
  const { stack, sandbox } = await useStack(t);
  const [, region] = /pulumi config set oci:region (\S+)/.exec(blocksIn("README.md", "sh").join());
  await stack.program(offlineReadmeProgram());
  await stack.up("--config", `oci:region=${region}`);
  const { deploy } = (await stack.outputs()).connections;
  assert.equal(deploy.region, region);

  const commands = blocksIn("docs/sandbox.md", "sh").find((block) => block.includes("OCI_WIF_SANDBOX_JWT_URL"));
  const script = `npx() { shift 2; "${process.execPath}" "${join(ROOT, "dist/cli/main.js")}" "$@"; }\n${commands}`;
  const env = { ...sandbox.env, PULUMI_STACK: stack.name };
  const signIn = (text) => run("bash", ["-ec", text], { cwd: stack.folder, env });
  const job = await signIn(script);
  assert.equal(job.status, 0, job.output);
  const pullRequest = await signIn(script.replace("environment:prod", "pull_request"));
  assert.equal(pullRequest.status, 1);
  assert.match(pullRequest.output, /No rules matched/);
});

test("the unit test under Pulumi's mocks passes, and fails for a program that allows more", async (t) => {
  const { stack } = await useStack(t);
  const example = blocksIn("docs/sandbox.md", "ts").find((block) => block.includes("setMocks"));
  await writeFile(join(stack.folder, "example.ts"), example);
  const runOn = (program) =>
    stack.program(program).then(() => run(process.execPath, ["example.ts"], { cwd: stack.folder, env: {} }));
  const [program] = blocksIn("README.md", "ts");
  const { status, output } = await runOn(program);
  assert.equal(status, 0, output);
  assert.match(
    (await runOn(program.replace("read buckets", "manage buckets"))).output,
    /AssertionError[^]*manage buckets/,
  );
});

test("mintJwt's key is found at GitHub's and GitLab.com's key URLs, and at no other", async (t) => {
  const { domain, connection, issuer, setTrust, stop } = await federateByHand();
  t.after(stop);
  const claims = { iss: "https://gitlab.com", sub: "job", azp: "deploy" };
  const jwt = await domain.mintJwt(claims);
  setTrust({ issuer: claims.iss, publicKeyEndpoint: "https://gitlab.com/oauth/discovery/keys" });
  await assertExchanges(connection, jwt);
  await assertRefused(connection, issuer.jwt(claims), REFUSED.signature);
  setTrust({ issuer: claims.iss });
  await assertRefused(connection, jwt, REFUSED.signature);

  assert.equal((await fetch(`${domain.url}/sandbox/jwt`, { method: "POST", body: "sub=job" })).status, 400);
});
