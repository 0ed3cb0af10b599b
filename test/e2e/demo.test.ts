import assert from "node:assert/strict";
import { mkdtemp, readdir, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "node:test";
import { ROOT, run } from "../support/stack.ts";

/** Starts the demo with a temporary folder of its own. `scripts/setup` is left out: it could rebuild under other tests. */
async function startDemo(t, ...flags) {
  const folder = await mkdtemp(join(tmpdir(), "oci-wif-test-"));
  t.after(() => rm(folder, { recursive: true, force: true }));
  const files = await readdir(join(ROOT, "stacks"));
  const env = { ...process.env, TMPDIR: folder, JAVA_HOME: folder };
  return {
    running: run(process.execPath, ["scripts/demo/main.ts", "entra", ...flags], { cwd: ROOT, env }),
    async assertNoFileLeft() {
      const ours = (await readdir(folder)).filter((name) => name.startsWith("oci-wif-"));
      assert.deepEqual(ours, []);
      assert.deepEqual(await readdir(join(ROOT, "stacks")), files);
    },
  };
}

test("the Entra demo fits a screen, shows who gets in and who does not, and leaves nothing", async (t) => {
  const { running, assertNoFileLeft } = await startDemo(t);
  const { status, stdout, output } = await running;
  assert.equal(status, 0, output);
  assert.ok(output.trimEnd().split("\n").length <= 24, output);
  for (const workload of ["deploy", "reports"]) {
    assert.match(stdout, new RegExp(`✓ ${workload} became the OCI user demo-apps-${workload}-\\w+, for [1-9]\\d* min`));
  }
  assert.match(stdout, /✗ OCI refused .*Microsoft Graph.*\n +\[jwt-graph-nonce\] \S/);
  assert.match(stdout, /created (\d+) resources.*deleted \1 resources.*Nothing is left/s);
  await assertNoFileLeft();
});

test("--verbose shows the engine's log; Ctrl-C during it stops the demo, and leaves no file", async (t) => {
  const { running, assertNoFileLeft } = await startDemo(t, "--verbose");
  running.child.stdout.on("data", (data) => /creating/.test(data) && running.child.kill("SIGINT"));
  const { status, output } = await running;
  assert.equal(status, 130, output);
  assert.doesNotMatch(output, /became/);
  await assertNoFileLeft();
});

test("an unknown issuer is wrong use", async () => {
  const { status, output } = await run(join(ROOT, "scripts/demo/run"), ["okta"]);
  assert.deepEqual([status, output], [2, "Usage: npm run demo -- [keycloak|entra] [--verbose]\n"]);
});
