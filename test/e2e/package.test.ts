import assert from "node:assert/strict";
import { appendFile, mkdtemp, readFile, realpath, rm, symlink } from "node:fs/promises";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, before, describe, test } from "node:test";
import { pathToFileURL } from "node:url";
import { decodeJwt } from "jose";
import { startSandbox } from "../../sandbox/index.ts";
import {
  commitWorkingTree,
  npmInstall,
  OLDER_TEMPLATE_OPTIONS,
  OLDEST_TYPESCRIPT,
  pack,
  pinned,
  pnpmInstall,
  readJson,
  stackIn,
  succeed,
  TEMPLATE_TSCONFIG,
  tool,
  writeFiles,
} from "../support/consumer.ts";
import { ROOT } from "../support/stack.ts";
import { step } from "../support/step.ts";

const PEERS = ["@pulumi/pulumi", "@pulumi/oci", "@pulumi/azuread", "@pulumi/keycloak"];
const PLAIN_NODE = { name: "nodejs", options: { typescript: false } };

let scratch, repository, tarball;

before(async () => {
  scratch = await realpath(await mkdtemp(join(tmpdir(), "oci-wif-package-")));
  repository = join(scratch, "repository");
  await commitWorkingTree(repository);
  await symlink(join(ROOT, "node_modules"), join(repository, "node_modules"));
  tarball = await pack(repository, scratch);
});
after(() => rm(scratch, { recursive: true, force: true }));

/** A sandbox, a stack for the project in it, and the args of a federation there. */
async function open(t, folder) {
  const sandbox = await startSandbox();
  t.after(sandbox.stop);
  const { domain, entra } = sandbox;
  const snapshot = () => [domain.snapshot(), entra.snapshot()];
  const untouched = snapshot();
  const args = JSON.stringify({
    domain: domain.url,
    objectStorageUrl: domain.url,
    issuer: { kind: "entra", cloud: { loginUrl: entra.url } },
    workloads: { deploy: { allow: ["read buckets in tenancy"] } },
  });
  return { stack: await stackIn(sandbox, folder), args, assertClean: () => assert.deepEqual(snapshot(), untouched) };
}

async function upAndExchange(stack) {
  await stack.up();
  const { connections, check } = await stack.outputs();
  assert.equal(check.deploy.status, "passed");
  const command = join(stack.folder, "node_modules/.bin/oci-wif");
  const options = { env: stack.sandbox.env, input: JSON.stringify(connections) };
  const upst = await succeed(stack.folder, command, ["token", "--connection", "-", "--workload", "deploy"], options);
  assert.equal(decodeJwt(upst.trim()).sub, connections.deploy.userOcid);
  return connections.deploy;
}

describe("the tarball", () => {
  test("holds the build, and nothing of the tests or the tools", async () => {
    const files = (await succeed(scratch, "tar", ["-tzf", tarball])).trim().split("\n");
    const top = new Set(files.map((file) => /^package\/((?:dist\/)?[^/]+)/.exec(file)[1]));
    const built = ["cli", "components", "oci-wif.licenses.txt", "oci-wif.mjs", "plugin", "protocol", "sandbox"].map(
      (name) => `dist/${name}`,
    );
    assert.deepEqual([...top].sort(), ["LICENSE", "README.md", ...built, "package.json", "plugin"]);
    assert.doesNotMatch(files.join("\n"), /^package\/plugin\/.*\.ts$/m);
  });

  test("requires Pulumi's packages as peers, so that a program has one copy of each", async () => {
    const { peerDependencies, peerDependenciesMeta, dependencies } = await readJson(repository, "package.json");
    assert.deepEqual(Object.keys(peerDependencies).sort(), PEERS.toSorted());
    assert.equal(peerDependenciesMeta, undefined);
    assert.doesNotMatch(Object.keys(dependencies).join(), /@pulumi/);
  });

  test("passes publint", () => succeed(scratch, tool("publint"), ["run", tarball, "--strict"]));

  // That rule is for Node versions that cannot `require` an ES module, which `engines` rules out.
  test("passes are-the-types-wrong", () =>
    succeed(scratch, tool("attw"), [tarball, "--no-definitely-typed", "--ignore-rules", "cjs-resolves-to-esm"]));
});

describe("Pulumi's TypeScript template (nodenext, ts-node), with the tarball and the oldest TypeScript", () => {
  let folder;
  const evaluate = (source) => succeed(folder, process.execPath, ["--eval", source]);

  before(async () => {
    folder = join(scratch, "template");
    await writeFiles(folder, {
      "Pulumi.yaml": { name: "shop", runtime: { name: "nodejs", options: { packagemanager: "npm" } } },
      "tsconfig.json": TEMPLATE_TSCONFIG,
      "package.json": {
        name: "shop",
        main: "index.ts",
        devDependencies: { ...(await pinned("@types/node")), typescript: OLDEST_TYPESCRIPT },
        dependencies: { ...(await pinned(...PEERS)), "pulumi-oci-wif": `file:${tarball}` },
      },
    });
    await npmInstall(folder);
  });

  test("up, exchange, refresh and destroy", async (t) => {
    const { stack, args, assertClean } = await open(t, folder);
    await writeFiles(folder, {
      "index.ts": `import { Federation } from "pulumi-oci-wif";
        export const { connections, check } = new Federation("ci", ${args});`,
    });
    await upAndExchange(stack);
    await stack.refresh("--expect-no-changes");
    await stack.destroy();
    assertClean();
  });

  test("/client loads without Pulumi, and /sandbox starts a domain", async () => {
    const loaded = await evaluate(`
      const urls = [];
      require("node:module").registerHooks({ load: (url, context, next) => (urls.push(url), next(url, context)) });
      require("node:assert").equal(typeof require("pulumi-oci-wif/client").createAuthProvider, "function");
      console.log(urls.join("\\n"));`);
    assert.match(loaded, /pulumi-oci-wif\/dist\/protocol\/exchange\/exchange\.js/);
    assert.doesNotMatch(loaded, /@pulumi|@grpc/);

    const status = await evaluate(`
      require("pulumi-oci-wif/sandbox").startDomain().then(async (domain) => {
        process.stdout.write(String((await fetch(domain.url + "/admin/v1/Apps")).status));
        await domain.stop();
      });`);
    assert.equal(status, "401");
  });

  test("the main entry and /client have one WifError", async () => {
    const source = `console.log(require("pulumi-oci-wif").WifError === require("pulumi-oci-wif/client").WifError)`;
    assert.equal(await evaluate(source), "true\n");
  });

  test("the declarations compile under its tsconfig, and so does all that they bring in", () => assertCompiles({}));

  test("they also do under the tsconfig of older projects", () => assertCompiles(OLDER_TEMPLATE_OPTIONS));

  function assertCompiles(changes) {
    const ts = createRequire(`${folder}/`)("typescript");
    const installed = join(folder, "node_modules/pulumi-oci-wif");
    const { options } = ts.convertCompilerOptionsFromJson({ ...TEMPLATE_TSCONFIG.compilerOptions, ...changes }, folder);
    const host = { ...ts.createCompilerHost(options), getCurrentDirectory: () => folder };
    const entries = ["", "/client", "/provider", "/sandbox"].map(
      (entry) =>
        ts.resolveModuleName(`pulumi-oci-wif${entry}`, join(folder, "index.ts"), options, host).resolvedModule
          .resolvedFileName,
    );
    assert.ok(entries.every((file) => file.startsWith(installed) && file.endsWith(".d.ts")));
    const program = ts.createProgram(entries, options, host);
    // The project has these with or without us, and they take most of a minute to check.
    const itsOwn = /node_modules\/(@pulumi|@types|typescript|undici-types)\//;
    const files = program.getSourceFiles().filter(({ fileName }) => !itsOwn.test(fileName));
    const problems = files.flatMap((file) => [
      ...program.getSyntacticDiagnostics(file),
      ...program.getSemanticDiagnostics(file),
    ]);
    assert.equal(ts.formatDiagnostics(problems, host), "");
  }
});

test("an ESM project, with a git URL: up, exchange, refresh and destroy", async (t) => {
  const folder = join(scratch, "esm");
  await writeFiles(folder, {
    "Pulumi.yaml": { name: "shop", runtime: PLAIN_NODE },
    "package.json": {
      type: "module",
      main: "index.js",
      dependencies: { ...(await pinned(...PEERS)), "pulumi-oci-wif": `git+${pathToFileURL(repository)}` },
    },
  });
  await npmInstall(folder);
  const { stack, args, assertClean } = await open(t, folder);
  await stack.program(`export const { connections, check } = new wif.Federation("ci", ${args});`);
  const connection = await upAndExchange(stack);

  const workload = `import { exchange } from "pulumi-oci-wif/client";
    process.stdout.write((await exchange(${JSON.stringify(connection)})).userOcid);`;
  const options = { env: stack.sandbox.env, input: workload };
  assert.equal(await succeed(folder, process.execPath, ["--input-type=module"], options), connection.userOcid);

  for (const place of [".bin", "pulumi-oci-wif/plugin"]) {
    const schema = await stack.ok("package", "get-schema", `./node_modules/${place}/pulumi-resource-oci-wif`);
    assert.match(schema, /"oci-wif:index:Federation"/);
  }

  await stack.refresh("--expect-no-changes");
  await stack.destroy();
  assertClean();
});

/** A later release, whose providers note each call in `log`. */
async function packNewerBuild(log) {
  await succeed(scratch, "tar", ["-xzf", tarball]);
  const folder = join(scratch, "package");
  const manifest = await readJson(folder, "package.json");
  await writeFiles(folder, { "package.json": { ...manifest, version: "99.0.0", scripts: {} } });
  await appendFile(
    join(folder, manifest.exports["./provider"]),
    `import { appendFileSync } from "node:fs";
    for (const [name, provider] of Object.entries({ trust, appControl })) {
      for (const [method, work] of Object.entries(provider)) {
        provider[method] = (...args) => (appendFileSync(${JSON.stringify(log)}, name + "." + method + "\\n"), work(...args));
      }
    }`,
  );
  return pack(folder, scratch);
}

async function packWrapper(version, dependency) {
  const folder = join(scratch, "wrapper");
  await writeFiles(folder, {
    "package.json": {
      name: "company-federation",
      version,
      type: "module",
      exports: "./index.js",
      dependencies: { "pulumi-oci-wif": `file:${dependency}` },
    },
    "index.js": `import { Federation } from "pulumi-oci-wif";
      export const federate = (args) => new Federation("ci", args);`,
  });
  return pack(folder, scratch);
}

test("pnpm, with the tarball inside a wrapper package, and then an upgrade", async (t) => {
  const folder = join(scratch, "pnpm");
  const install = async (tarballs) => {
    const files = Object.entries(tarballs).map(([name, path]) => [name, `file:${path}`]);
    const dependencies = { ...(await pinned(...PEERS)), ...Object.fromEntries(files) };
    await writeFiles(folder, { "package.json": { type: "module", main: "index.js", dependencies } });
    await pnpmInstall(folder);
  };
  const wrapper = await packWrapper("1.0.0", tarball);
  await install({ "company-federation": wrapper });
  await writeFiles(folder, { "Pulumi.yaml": { name: "shop", runtime: PLAIN_NODE } });
  const { stack, args, assertClean } = await open(t, folder);
  await writeFiles(folder, {
    "index.js": `import { federate } from "company-federation";
      export const { connections, check } = federate(${args});`,
  });

  await step(t, "with the wrapper alone, the preview says what to add", async () => {
    await stack.fails(/Fix: Add pulumi-oci-wif to this project.*not on npm.*tarball that the wrapper does/, "preview");
    assertClean();
  });

  await step(t, "once that is added, up works, and state names no installed file", async () => {
    await install({ "company-federation": wrapper, "pulumi-oci-wif": tarball });
    await upAndExchange(stack);
    const { resources } = JSON.parse(await stack.state("--show-secrets")).deployment;
    assert.doesNotMatch(JSON.stringify(resources.map(({ inputs, outputs }) => [inputs, outputs])), /node_modules/);
  });

  await step(t, "after the upgrade, refresh and destroy run the new code, and a preview is quiet", async () => {
    const log = join(scratch, "calls.log");
    const newer = await packNewerBuild(log);
    const old = await realpath(join(folder, "node_modules/pulumi-oci-wif"));
    await install({ "company-federation": await packWrapper("2.0.0", newer), "pulumi-oci-wif": newer });
    // pnpm keeps the old version for a week; a fresh checkout would not have it.
    await rm(old, { recursive: true, force: true });

    await stack.refresh("--expect-no-changes");
    await stack.quiet();
    await stack.destroy();
    assertClean();
    const calls = (await readFile(log, "utf8")).split("\n");
    for (const call of ["trust.read", "trust.delete", "appControl.read", "appControl.delete"]) {
      assert.ok(calls.includes(call), `The newer build's ${call} did not run.`);
    }
  });
});
