// A long job on a machine that has other credentials, for tests of Oracle's clients.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdirSync, mkdtempSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { federateByHand, now } from "./by-hand.ts";
import { mockFor } from "./mock-server.ts";
import { ROOT, run } from "./stack.ts";

export const SINGLE_FILE = join(ROOT, "dist/oci-wif.mjs");
export const OCI = join(ROOT, ".tools/venv/bin/oci");

/** Long enough for a busy machine to renew in its second half. */
export const TOKEN_SECONDS = 12;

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
export async function useJob(t, domainOptions) {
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
