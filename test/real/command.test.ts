import assert from "node:assert/strict";
import { mkdir, readdir, readFile, symlink } from "node:fs/promises";
import { delimiter, join } from "node:path";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { PROVIDERS } from "../../scripts/providers/folder.ts";
import { offlineReadmeProgram } from "../support/pages.ts";
import { ROOT, run, useStack } from "../support/stack.ts";

/** The programs that are running with this among their variables. */
async function processesWith(variable) {
  const found = (await readdir("/proc")).map(async (pid) => {
    const read = (file) => readFile(`/proc/${pid}/${file}`, "utf8").catch(() => "");
    return (await read("environ")).split("\0").includes(variable) ? [(await read("cmdline")).split("\0")[0]] : [];
  });
  return (await Promise.all(found)).flat();
}

test("oci-wif sandbox --real-providers uses the plugins in the user's cache, and says how to get a missing one", async (t) => {
  const { stack } = await useStack(t);
  const PULUMI_HOME = join(stack.folder, "pulumi-home");
  const cached = join(PULUMI_HOME, "plugins/resource-oci-v5.7.0");
  await mkdir(cached, { recursive: true });
  await symlink(join(PROVIDERS, "pulumi-resource-oci"), join(cached, "pulumi-resource-oci"));
  const folders = [join(ROOT, ".tools/bin"), ...process.env.PATH.split(delimiter)];
  const PATH = folders.filter((folder) => folder !== PROVIDERS).join(delimiter);
  const inSandbox = (script) =>
    run(process.execPath, [join(ROOT, "dist/cli/main.js"), "sandbox", "--real-providers", "--", "sh", "-ec", script], {
      cwd: stack.folder,
      env: { ...process.env, PATH, PULUMI_HOME },
    });

  await stack.program(offlineReadmeProgram());
  const up = await inSandbox(`pulumi stack init try; pulumi config set oci:region eu-frankfurt-1
    pulumi up --yes --skip-preview; pulumi stack export`);
  assert.equal(up.status, 0, up.output);
  assert.match(up.output, /"timeCreated": "\d{4}-\d\d-\d\d \d\d:.* UTC"/, "as only Oracle's provider writes it");

  await stack.program(`new wif.Federation("ci", { issuer: { kind: "entra" }, workloads: { job: {} } });`);
  const refused = await inSandbox("pulumi stack init other; pulumi preview");
  assert.notEqual(refused.status, 0);
  assert.match(
    refused.output,
    /The azuread provider plugin is neither on PATH nor.*pulumi plugin install resource azuread/,
  );
});

test("no adapter, bridge or provider outlives pulumi, whether that ends or is killed", async (t) => {
  const { stack, domain, sandbox } = await useStack(t);
  const running = () => processesWith(`PULUMI_HOME=${sandbox.env.PULUMI_HOME}`);
  async function assertAllEnd() {
    for (const deadline = Date.now() + 20_000; Date.now() < deadline && (await running()).length > 0;) await sleep(100);
    assert.deepEqual(await running(), []);
  }
  await stack.program(offlineReadmeProgram());
  await stack.preview();
  await assertAllEnd();

  const hold = domain.hold(({ method }) => method === "POST");
  const up = stack.start(["up", "--yes", "--skip-preview"]);
  await hold.reached;
  assert.ok((await running()).some((program) => program.endsWith("terraform-provider-oci")));
  up.child.kill("SIGKILL");
  await assertAllEnd();
  hold.drop();
});
