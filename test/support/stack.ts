import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { mkdir, mkdtemp, readFile, rm, symlink, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { startSandbox } from "../../sandbox/index.ts";
import { dropVaultVariables, outputsOf, SECRETS_PROVIDER, startKeyService } from "./key-service.ts";
import { speedUp } from "./speed-setup.ts";
import { sharedKeycloak } from "./stack-keycloak.ts";

export const ROOT = join(import.meta.dirname, "../..");

/** Under `npm run test:real`, a test gets the real providers unless it asks for the stand-ins. */
export const REAL_PROVIDERS = process.env.TEST_REAL_PROVIDERS === "1";

/** Runs a command to its end. The sandbox's servers live in this process, so nothing may block. `input: null` leaves its input open. */
export function run(command, args, options) {
  const child = spawn(command, args, { stdio: ["pipe", "pipe", "pipe"], ...options });
  child.stdin.on("error", () => {});
  if (options?.input !== null) child.stdin.end(options?.input);
  let [stdout, output] = ["", ""];
  child.stdout.on("data", (data) => ((stdout += data), (output += data)));
  child.stderr.on("data", (data) => (output += data));
  const done = new Promise((resolve, reject) => {
    child.on("error", reject).on("close", (status) => resolve({ status, stdout, output }));
  });
  return Object.assign(done, { child });
}

/** A user's project with one stack, driven by the plain `pulumi` command. It loads the built package by name. */
export class Stack {
  /** Everything that `pulumi` has printed, bar the outputs asked for with their secrets. */
  transcript = "";
  env = {};

  static async create(sandbox, name = "dev", ...initFlags) {
    const stack = Object.assign(new this(), { sandbox, name, folder: await mkdtemp(join(tmpdir(), "oci-wif-test-")) });
    await mkdir(join(stack.folder, "node_modules"));
    await symlink(ROOT, join(stack.folder, "node_modules/pulumi-oci-wif"));
    await symlink(join(ROOT, "node_modules/@pulumi"), join(stack.folder, "node_modules/@pulumi"));
    const project = { name: "shop", runtime: { name: "nodejs", options: { typescript: false } }, main: "index.js" };
    await writeFile(join(stack.folder, "Pulumi.yaml"), JSON.stringify(project));
    await writeFile(join(stack.folder, "package.json"), JSON.stringify({ type: "module" }));
    await stack.ok("stack", "init", name, ...initFlags);
    return stack;
  }

  /** The program's source; `pulumi` and `wif` are in scope. */
  program(source) {
    const imports = `import * as pulumi from "@pulumi/pulumi";\nimport * as wif from "pulumi-oci-wif";\n`;
    return writeFile(join(this.folder, "index.js"), imports + source);
  }

  /** One federation, "ci", in the sandbox's domain. */
  declare(args) {
    const all = { domain: this.sandbox.domain.url, objectStorageUrl: this.sandbox.domain.url, ...args };
    return this.program(
      `export const { connections, access, check, secretExpiresAt } = new wif.Federation("ci", ${JSON.stringify(all)});`,
    );
  }

  start(args, options) {
    const env = { ...this.sandbox.env, ...this.env, PULUMI_STACK: this.name };
    return run("pulumi", [...args, "--non-interactive", "--color=never"], { cwd: this.folder, env, ...options });
  }

  async #ends(succeeds, args) {
    const { status, output } = await this.start(args);
    this.transcript += output;
    assert.equal(status === 0, succeeds, `pulumi ${args.join(" ")} ended with ${status}:\n${output}`);
    return output;
  }

  ok = (...args) => this.#ends(true, args);
  /** `cause` is a pattern for the output, since a run can fail for any number of reasons. */
  fails = async (cause, ...args) => {
    const output = await this.#ends(false, args);
    assert.match(output, cause);
    return output;
  };
  up = (...flags) => this.ok("up", "--yes", "--skip-preview", ...flags);
  upFails = (cause, ...flags) => this.fails(cause, "up", "--yes", "--skip-preview", ...flags);
  preview = (...flags) => this.ok("preview", "--diff", ...flags);
  /** Fails if anything would change. */
  quiet = (...flags) => this.ok("preview", "--diff", "--expect-no-changes", ...flags);
  refresh = (...flags) => this.ok("refresh", "--yes", "--skip-preview", "--diff", ...flags);
  destroy = (...flags) => this.ok("destroy", "--yes", "--skip-preview", ...flags);

  async outputs() {
    return JSON.parse((await this.start(["stack", "output", "--json", "--show-secrets"])).stdout);
  }

  /** The state as text; with "--show-secrets", decrypted. */
  async state(...flags) {
    return (await this.start(["stack", "export", ...flags])).stdout;
  }

  async urn(type, name = /./) {
    const { resources } = JSON.parse(await this.state()).deployment;
    return resources.find(({ urn }) => urn.includes(`${type}::`) && name.test(urn.split("::").at(-1))).urn;
  }
}

/** Reads its state from the backend's file, which saves a start of `pulumi` for each look. */
class QuickStack extends Stack {
  static create(sandbox, name) {
    return super.create(sandbox, name, `--secrets-provider=${SECRETS_PROVIDER}`);
  }

  async #deployment() {
    const project = JSON.parse(await readFile(join(this.folder, "Pulumi.yaml"), "utf8")).name;
    const backend = fileURLToPath(this.sandbox.env.PULUMI_BACKEND_URL);
    const file = join(backend, ".pulumi/stacks", project, `${this.name}.json`);
    return JSON.parse(await readFile(file, "utf8")).checkpoint.latest;
  }

  async outputs() {
    return outputsOf(await this.#deployment());
  }

  async state(...flags) {
    return flags.length > 0 ? super.state(...flags) : JSON.stringify({ deployment: await this.#deployment() }, null, 4);
  }
}

/** A sandbox and a stack in it, for one test. `assertClean` holds once the servers are as they were at the start. */
export async function useStack(t, options = {}) {
  const keycloak = options.keycloak && (await sharedKeycloak());
  const sandbox = await startSandbox({ realProviders: REAL_PROVIDERS, ...options, keycloak });
  const keyService = await startKeyService();
  dropVaultVariables(sandbox.env);
  Object.assign(sandbox.env, keyService.env);
  await speedUp(sandbox);
  const snapshot = () => ({ domain: sandbox.domain.snapshot(), entra: sandbox.entra.snapshot() });
  const before = snapshot();
  const stacks = [];
  const addStack = async (name) => {
    const stack = await QuickStack.create(sandbox, name);
    stacks.push(stack);
    return stack;
  };
  t.after(async () => {
    keyService.stop();
    await sandbox.stop();
    await Promise.all(stacks.map(({ folder }) => rm(folder, { recursive: true, force: true })));
  });
  return {
    sandbox,
    domain: sandbox.domain,
    entra: sandbox.entra,
    keycloak,
    stack: await addStack(options.stack),
    addStack,
    assertClean: () => assert.deepEqual(snapshot(), before),
  };
}
