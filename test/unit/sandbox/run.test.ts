import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, test } from "node:test";
import { fileURLToPath } from "node:url";
import { startKeycloak, startSandbox } from "../../../sandbox/index.ts";

const ENTRY = new URL("../../../sandbox/index.ts", import.meta.url).href;
const folder = mkdtempSync(join(tmpdir(), "sandbox-run-"));
after(() => rmSync(folder, { recursive: true }));

// The sandbox only looks for `pulumi`; nothing here runs it.
writeFileSync(join(folder, "pulumi"), "", { mode: 0o755 });
process.env.PATH = folder;
process.chdir(folder);

function run(command, env = {}) {
  const script = `const { runInSandbox } = await import(${JSON.stringify(ENTRY)});
    process.exitCode = await runInSandbox(${JSON.stringify(command)});`;
  const temp = mkdtempSync(join(folder, "temp-"));
  const child = spawn(process.execPath, ["--input-type=module", "-e", script], {
    env: { ...process.env, TMPDIR: temp, ...env },
  });
  let stderr = "";
  child.stderr.on("data", (data) => (stderr += data));
  return { child, ended: once(child, "close").then(([status]) => ({ status, stderr, left: readdirSync(temp) })) };
}

test("the environment holds the sandbox's credentials and backend, and none of the user's", async () => {
  const own = ["OCI_AUTH", "TF_VAR_region", "ARM_CLIENT_SECRET", "KEYCLOAK_URL", "OCI_WIF_CLIENT_SECRET"];
  own.push("PULUMI_ACCESS_TOKEN", "PULUMI_BACKEND_URL", "PULUMI_HOME", "PULUMI_CONFIG_PASSPHRASE_FILE");
  for (const name of own) process.env[name] = "the user's own";
  Object.assign(process.env, { UNRELATED: "kept", NO_PROXY: "intranet.example" });
  const { env, domain, stop } = await startSandbox();
  const state = fileURLToPath(env.PULUMI_BACKEND_URL);
  try {
    assert.ok(!Object.values(env).includes("the user's own"));
    assert.equal(env.UNRELATED, "kept");
    assert.match(env.NO_PROXY, /^intranet\.example,.*127\.0\.0\.1/);
    assert.deepEqual([env.OCI_WIF_SANDBOX_DOMAIN_URL, env.OCI_TENANCY_OCID], [domain.url, domain.tenancy]);
    assert.ok(readFileSync(env.OCI_PRIVATE_KEY_PATH, "utf8").startsWith(domain.deployer.privateKey));
    assert.match(env.PULUMI_DEBUG_PROVIDERS, /oci:\d+/);
    assert.ok(existsSync(state));
  } finally {
    await stop();
  }
  assert.ok(!existsSync(state));
});

test("credentials can be in a profile alone, or nowhere", async (t) => {
  const [profile, none] = await Promise.all(["profile", "none"].map((credentials) => startSandbox({ credentials })));
  t.after(() => Promise.all([profile.stop(), none.stop()]));
  const names = ({ env }) => Object.keys(env).filter((name) => /^OCI_(?!WIF)/.test(name));
  assert.deepEqual([names(profile), names(none)], [["OCI_CONFIG_FILE"], []]);
  assert.equal(profile.env.OCI_CONFIG_FILE, join(profile.env.HOME, ".oci/config"));
  assert.ok(readFileSync(profile.env.OCI_CONFIG_FILE, "utf8").includes(`tenancy=${profile.domain.tenancy}\n`));
  assert.ok(!existsSync(join(none.env.HOME, ".oci/config")));
});

test("a command's exit status is passed on, and nothing is left", async () => {
  assert.deepEqual(await run(["/bin/sh", "-c", "exit 7"]).ended, { status: 7, stderr: "", left: [] });
  assert.deepEqual(await run(["absent"]).ended, { status: 127, stderr: "absent: command not found\n", left: [] });
});

test("a signal reaches the command, and nothing is left", async () => {
  const waiting = [process.execPath, "-e", "console.log('ready'); setInterval(() => {}, 1000)"];
  for (const [signal, status] of Object.entries({ SIGINT: 130, SIGTERM: 143 })) {
    const { child, ended } = run(waiting);
    await once(child.stdout, "data");
    child.kill(signal);
    assert.deepEqual(await ended, { status, stderr: "", left: [] });
  }
});

test("a missing prerequisite is named", async () => {
  assert.match((await run(["true"], { PATH: join(folder, "empty") }).ended).stderr, /needs the Pulumi CLI/);
  process.env.KEYCLOAK_HOME = folder;
  await assert.rejects(startKeycloak(), /needs Keycloak.*KEYCLOAK_HOME/);
});

test("real providers need the oci plugin, and one that is half installed is none", async () => {
  process.env.PULUMI_HOME = join(folder, "pulumi-home");
  const cached = join(process.env.PULUMI_HOME, "plugins/resource-oci-v5.7.0");
  mkdirSync(cached, { recursive: true });
  writeFileSync(`${cached}.partial`, "");
  await assert.rejects(startSandbox({ realProviders: true }), /The oci provider plugin.*`pulumi install`/);
  rmSync(`${cached}.partial`);
  await assert.rejects(startSandbox({ realProviders: true }), /needs OpenSSL on PATH/);
});

test("importing the sandbox does not load gRPC", () => {
  const script = `import(${JSON.stringify(ENTRY)}).then(() => console.log(Object.keys(require.cache).join()))`;
  const loaded = execFileSync(process.execPath, ["-e", script], { encoding: "utf8" });
  assert.match(loaded, /scim2-parse-filter/);
  assert.doesNotMatch(loaded, /grpc/);
});
