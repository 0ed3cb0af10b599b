// The live test, pointed at the sandbox.
import assert from "node:assert/strict";
import { test } from "node:test";
import { startSandbox } from "../../sandbox/index.ts";
import { ROOT, run } from "../support/stack.ts";

async function open(t, options) {
  const sandbox = await startSandbox(options);
  t.after(sandbox.stop);
  const { domain } = sandbox;
  const untouched = domain.snapshot();
  const named = { OCI_WIF_LIVE_DOMAIN_URL: domain.url, OCI_WIF_LIVE_OBJECT_STORAGE_URL: domain.url };
  // With this variable, a test run inside another reports to its parent and prints nothing.
  const { NODE_TEST_CONTEXT, ...env } = sandbox.env;
  const args = ["--test", "--test-reporter=spec", "test/live/live.test.ts"];
  return {
    domain,
    runLive: (variables = named) => run(process.execPath, args, { cwd: ROOT, env: { ...env, ...variables } }),
    assertClean: () => assert.deepEqual(domain.snapshot(), untouched),
  };
}

test("with no domain and no credentials it fails, and names what to set", async (t) => {
  const { domain, runLive } = await open(t, { credentials: "none" });
  const { status, output } = await runLive({});
  assert.equal(status, 1);
  assert.match(output, /Set OCI_WIF_LIVE_DOMAIN_URL/);
  assert.match(output, /Set OCI_TENANCY_OCID/);
  assert.deepEqual(domain.requests, []);
});

test("it passes within a Free domain's two apps, every probe agrees, and nothing is left", async (t) => {
  const { domain, runLive, assertClean } = await open(t, { domain: { limits: { apps: true } } });
  const { status, output } = await runLive();
  assert.equal(status, 0, output);
  assert.match(output, /signed a request[^]*destroy left nothing/);
  assert.match(output, /^([1-9]\d*) of \1 probes agree/m);
  assert.doesNotMatch(output, /eyJ|idcscs-|PRIVATE KEY/);
  assert.ok(domain.requests.some(({ method, path }) => method === "POST" && path.includes("/policies")));
  assertClean();
});

test("in a domain that behaves otherwise it shows each difference, fails on those that matter, and cleans up", async (t) => {
  const { domain, runLive, assertClean } = await open(t, {
    domain: { omittedOnPut: "cleared", staleVersionStatus: 400 },
  });
  const createsTrust = ({ method, path }) => method === "POST" && path.endsWith("Trusts");
  domain.faults.push({ match: createsTrust, kind: "status", status: 400, body: { detail: "Not today." } });

  const { status, output } = await runLive();
  assert.equal(status, 1, output);
  assert.match(output, /✖ up, exchange[^]*Not today/);
  assert.match(output, /DIFFERS What does a PUT do.*\n +found: +clears them\n +assumed: keeps them/);
  assert.match(output, /✔ What does a PUT do/);
  assert.match(output, /✖ Does If-Match take the bare version/);
  assertClean();
});
