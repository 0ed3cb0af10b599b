import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdirSync, mkdtempSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { describe, test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { providerEnvironment } from "../../protocol/client.ts";
import { sessionVariables } from "../../protocol/session/variables.ts";
import { federateByHand, now } from "../support/by-hand.ts";
import { mockFor } from "../support/mock-server.ts";
import { ROOT, run } from "../support/stack.ts";

const SINGLE_FILE = join(ROOT, "dist/oci-wif.mjs");
const [OCI, GO] = [join(ROOT, ".tools/venv/bin/oci"), join(ROOT, ".tools/bin/go-client")];
const PYTHON = [join(ROOT, ".tools/venv/bin/python"), join(ROOT, "test/support/python-client.py")];
assert.ok(existsSync(OCI) && existsSync(GO), "Oracle's clients are missing: run scripts/setup.");

/** Long enough for a busy machine to renew in its second half. */
const TOKEN_SECONDS = 12;

/** A machine with an administrator's API key, and a resource principal, in every place where a client looks. */
function administratorsMachine({ domain, folder, file }) {
  const { tenancyOcid: tenancy, userOcid: user, fingerprint, privateKey } = domain.deployer;
  const [HOME, keyFile, oldToken] = [mkdtempSync(join(folder, "home-")), file(privateKey), file("old")];
  const profile = `tenancy=${tenancy}\nuser=${user}\nfingerprint=${fingerprint}\nkey_file=${keyFile}\nregion=us-phoenix-1\n`;
  mkdirSync(join(HOME, ".oci"));
  writeFileSync(join(HOME, ".oci/config"), `[DEFAULT]\n${profile}[MINE]\n${profile}`);
  return {
    ...{ PATH: process.env.PATH, HOME, TMPDIR: HOME, TF_VAR_auth: "ApiKey", TF_VAR_config_file_profile: "MINE" },
    ...{ TF_VAR_tenancy_ocid: tenancy, TF_VAR_user_ocid: user, TF_VAR_fingerprint: fingerprint },
    ...{ TF_VAR_private_key_path: keyFile, OCI_CLI_PROFILE: "MINE", OCI_CLI_AUTH: "api_key" },
    ...{ OCI_CLI_TENANCY: tenancy, OCI_CLI_USER: user, OCI_CLI_FINGERPRINT: fingerprint, OCI_CLI_KEY_FILE: keyFile },
    ...{ OCI_CLI_KEY_CONTENT: privateKey, OCI_CLI_PASSPHRASE: "mine", OCI_CLI_SECURITY_TOKEN_FILE: oldToken },
    ...{ OCI_CLI_REGION: "us-phoenix-1", OCI_RESOURCE_PRINCIPAL_VERSION: "2.2", OCI_RESOURCE_PRINCIPAL_RPST: oldToken },
    ...{ OCI_RESOURCE_PRINCIPAL_PRIVATE_PEM: keyFile, OCI_RESOURCE_PRINCIPAL_REGION: "us-phoenix-1" },
  };
}

/** A domain and a machine of the test's own, so that all tests can wait side by side. */
async function useJob(t, domainOptions) {
  const world = await federateByHand(domainOptions);
  const { domain, issuer, connection } = world;
  const machine = administratorsMachine(world);
  t.after(world.stop);

  function start([file, ...args], env) {
    const child = spawn(file, args, { env });
    let complaints = "";
    child.stderr.on("data", (data) => (complaints += data));
    t.after(() => child.kill());
    const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
    return { child, nextLine: async () => (await lines.next()).value ?? assert.fail(`${file} ended: ${complaints}`) };
  }

  /** Starts the Go or the Python client. `call()` has it sign a request, and gives the key id that it used. */
  function startClient(command, env) {
    const { child, nextLine } = start(command, env);
    return async () => {
      child.stdin.write(`${domain.url}/n\n`);
      const [status, keyId] = (await nextLine()).split(" ");
      assert.equal(status, "200", command.join(" "));
      return keyId;
    };
  }

  return {
    world,
    machine,
    startClient,
    /** The file of a connection whose JWTs, and so a user's sessions, last the given seconds in turn. The last repeats. */
    async connectionLasting(...seconds) {
      const next = () => (seconds.length > 1 ? seconds.shift() : seconds[0]);
      const mock = await mockFor(t, () => ({ body: { access_token: issuer.jwt({ exp: now() + next() }) } }));
      return world.file({ ...connection, token: { ...connection.token, url: mock.url } });
    },
    /** Runs a command under `exec` that only waits, and gives its environment to the clients. */
    async underExec(connectionFile) {
      const wait = [process.execPath, "-e", "console.log(JSON.stringify(process.env)); process.stdin.resume()"];
      const exec = [process.execPath, SINGLE_FILE, "exec", "--connection", connectionFile, "--"];
      const { child, nextLine } = start([...exec, ...wait], machine);
      const given = JSON.parse(await nextLine());
      const assertEndsCleanly = async () => {
        child.stdin.end();
        assert.deepEqual([await once(child, "exit"), existsSync(given.TF_HOME_OVERRIDE)], [[0, null], false]);
      };
      return { env: given, assertEndsCleanly };
    },
    async assertCliWorks(env) {
      const { status, stdout, output } = await run(OCI, ["os", "ns", "get", "--endpoint", domain.url], { env });
      assert.equal(status, 0, output);
      assert.deepEqual(JSON.parse(stdout), { data: domain.namespace });
    },
    callers: () => [
      ...new Set(domain.requests.flatMap(({ path, caller }) => (/^\/n\/?$/.test(path) && caller ? caller : []))),
    ],
  };
}

/** Keeps all clients at work until each has signed with its third token. Every call has to succeed. */
async function throughTwoRenewals(...clients) {
  const used = clients.map(() => new Set());
  for (const deadline = now() + 10 * TOKEN_SECONDS; used.some(({ size }) => size < 3); await sleep(300)) {
    assert.ok(now() < deadline, `The clients have used ${used.map(({ size }) => size).join(", ")} tokens.`);
    await Promise.all(clients.map(async (call, index) => used[index].add(await call())));
  }
}

describe("Oracle's clients in a long job", { concurrency: true }, () => {
  test("are the workload's user under exec, through two renewals and an outage", async (t) => {
    const job = await useJob(t);
    const { env, assertEndsCleanly } = await job.underExec(await job.connectionLasting(TOKEN_SECONDS));
    const { faults } = job.world.domain;
    faults.push({ match: ({ path }) => path === "/oauth2/v1/token", kind: "503", times: 2 });

    await throughTwoRenewals(job.startClient([GO], env), job.startClient([...PYTHON, "user"], env));
    await job.assertCliWorks(env);
    await assert.rejects(job.startClient([GO, "ResourcePrincipal"], env), /_VERSION, not present/);
    assert.deepEqual([job.callers(), faults[0].hits, env.HOME], [["user:job"], 2, job.machine.HOME]);
    await assertEndsCleanly();
  });

  test("are the workload's resource principal under exec, through two renewals", async (t) => {
    const job = await useJob(t, { resourceTokenSeconds: TOKEN_SECONDS });
    const { env, assertEndsCleanly } = await job.underExec(job.world.file(job.world.useResourcePrincipal()));
    const commands = [[GO], [GO, "ResourcePrincipal"], [...PYTHON, "resource"]];

    await throughTwoRenewals(...commands.map((command) => job.startClient(command, env)));
    await job.assertCliWorks(env);
    assert.deepEqual([job.callers(), env.OCI_CLI_AUTH], [["resource:by_hand"], "resource_principal"]);
    await assertEndsCleanly();
  });

  test("go on working when a watcher restarts, also where variables cannot be removed", async (t) => {
    const job = await useJob(t);
    const home = join(job.machine.HOME, "shared");
    const connection = await job.connectionLasting(3600, TOKEN_SECONDS, 3600);
    const startWatcher = async () => {
      const argv = [SINGLE_FILE, "token", "--connection", connection, "--out", `${home}/.oci`, "--watch"];
      const watcher = run(process.execPath, argv, { env: job.machine });
      t.after(() => watcher.child.kill());
      assert.match(String(await once(watcher.child.stderr, "data")), /^Wrote /);
      return { child: watcher.child, ended: watcher };
    };
    const first = await startWatcher();
    const { set, unset } = sessionVariables(job.machine, { home, ...job.world.connection });
    const env = { ...job.machine, ...unset, ...set };
    const go = job.startClient([GO], env);
    await Promise.all([go(), job.assertCliWorks(env)]);

    const restart = async () => {
      first.child.kill("SIGKILL");
      return startWatcher();
    };
    const [, second] = await Promise.all([throughTwoRenewals(go), restart()]);
    second.child.kill("SIGTERM");
    assert.deepEqual([job.callers(), (await second.ended).status], [["user:job"], 0]);
    await go();
  });

  test("take a resource principal from what token --out prints, or get either kind by providerEnvironment", async (t) => {
    const { world, startClient, callers } = await useJob(t);
    const tokenPath = world.file(world.issuer.jwt());
    await startClient([GO], providerEnvironment(world.connection, { tokenPath }))();
    const connection = world.useResourcePrincipal();
    await startClient([GO], providerEnvironment(connection, { tokenPath }))();
    assert.deepEqual(callers(), ["user:job", "resource:by_hand"]);

    const argv = [SINGLE_FILE, "token", "--connection", world.file(connection), "--out", join(world.folder, "out")];
    const { output } = await run(process.execPath, argv, { env: { HOME: world.folder } });
    const printed = Object.fromEntries([...output.matchAll(/^ +(\w+)=(.*)$/gm)].map((found) => found.slice(1)));
    await startClient([GO, "ResourcePrincipal"], printed)();
    assert.equal(world.domain.requests.at(-1).caller, "resource:by_hand");
  });
});
