import assert from "node:assert/strict";
import { mkdtemp, readdir, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "node:test";
import { ROOT, run } from "../support/stack.ts";

/** Starts the demo with a temporary folder of its own. `scripts/setup` is left out: it could rebuild under other tests. */
async function startDemo(t) {
  const folder = await mkdtemp(join(tmpdir(), "oci-wif-test-"));
  t.after(() => rm(folder, { recursive: true, force: true }));
  const files = await readdir(join(ROOT, "stacks"));
  const env = { ...process.env, TMPDIR: folder, JAVA_HOME: folder };
  return {
    running: run(process.execPath, ["scripts/demo/main.ts", "entra"], { cwd: ROOT, env }),
    async assertNoFileLeft() {
      const ours = (await readdir(folder)).filter((name) => name.startsWith("oci-wif-"));
      assert.deepEqual(ours, []);
      assert.deepEqual(await readdir(join(ROOT, "stacks")), files);
    },
  };
}

test("the Entra demo shows each workload's user and expiry, and leaves nothing", async (t) => {
  const { running, assertNoFileLeft } = await startDemo(t);
  const { status, stdout, output } = await running;
  assert.equal(status, 0, output);
  const shown = [...stdout.matchAll(/^(\w+)\n +became +(ocid1\.user\.\S+)\n +UPST expires +(\S+)$/gm)];
  assert.deepEqual(
    shown.map(([, workload]) => workload),
    ["deploy", "reports"],
  );
  assert.notEqual(shown[0][2], shown[1][2]);
  for (const [, , , expiry] of shown) assert.ok(Date.parse(expiry) > Date.now(), expiry);
  assert.match(stdout, /DomainsGrant .* created/, "the admin app has its role");
  assert.match(stdout, /^ +\+ (\d+) created$.*^ +- \1 deleted$.*Nothing is left/ms);
  await assertNoFileLeft();
});

test("Ctrl-C during the update stops the demo, and leaves no file", async (t) => {
  const { running, assertNoFileLeft } = await startDemo(t);
  running.child.stdout.on("data", (data) => /creating/.test(data) && running.child.kill("SIGINT"));
  const { status, output } = await running;
  assert.equal(status, 130, output);
  assert.doesNotMatch(output, /became/);
  await assertNoFileLeft();
});

test("an unknown issuer is wrong use", async () => {
  const { status, output } = await run(join(ROOT, "scripts/demo/run"), ["okta"]);
  assert.deepEqual([status, output], [2, "Usage: npm run demo [-- keycloak|entra]\n"]);
});
