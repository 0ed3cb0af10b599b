import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { cp, mkdtemp, readFile, realpath, rm, symlink } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, before, test } from "node:test";
import { parse } from "yaml";
import { jsonSchemaOf } from "../../components/args/fields.ts";
import { federationSchema } from "../../components/federation/schema.ts";
import { ISSUERS } from "../../components/issuers/kinds.ts";
import { deployerVariables, pulumiVariables } from "../../sandbox/environment.ts";
import { findPulumi } from "../../sandbox/tools.ts";
import { readJson, succeed, writeFiles } from "../support/consumer.ts";
import { example, TOOLS, unpackInto, withoutRegistries } from "../support/languages.ts";
import { federationOf, startOidcServer } from "../support/oidc-server.ts";
import { assertExchanges, onlyTrust, rulesOf } from "../support/outside.ts";
import { signIn } from "../support/resource-principal.ts";
import { newRealmName } from "../support/stack-keycloak.ts";
import { ROOT, run, useStack } from "../support/stack.ts";
import { step } from "../support/step.ts";

const STACK_TRACE = /^\s+at .*:\d+/m;

const WORKFLOW = "acme/ci/.github/workflows/deploy.yml@refs/heads/main";
const AS_PLUGIN = { packages: undefined, plugins: { providers: [{ name: "oci-wif", path: "node_modules/.bin" }] } };

let scratch, modules, project;

before(async () => {
  scratch = await realpath(await mkdtemp(join(tmpdir(), "oci-wif-languages-")));
  modules = await unpackInto(scratch);
  const { name, runtime, packages } = parse(await example("yaml"));
  project = { name, runtime, packages };
  // Pulumi takes a path without its "./" for a git URL.
  const plugin = "./node_modules/.bin/pulumi-resource-oci-wif";
  const env = { ...process.env, ...(await pulumiVariables(scratch, findPulumi())) };
  await writeFiles(scratch, {
    "schema.json": await succeed(scratch, "pulumi", ["package", "get-schema", plugin], { env }),
  });
  // This fails on any remark that Pulumi's binder has about the schema.
  await succeed(scratch, join(TOOLS, "bin/gen-sdk"), ["schema.json", "sdk"]);
  // The Python SDK asks for its version as pip records it.
  await writeFiles(join(scratch, "sdk/python/pulumi_oci_wif.dist-info"), {
    METADATA: `Name: pulumi_oci_wif\nVersion: ${(await readJson(scratch, "schema.json")).version}\n`,
  });
});
after(() => rm(scratch, { recursive: true, force: true }));

/** A stack whose project has the plugin installed, and a deployer whose key is in no variable and no profile. */
async function usePlugin(t, options) {
  const used = await useStack(t, { credentials: "none", ...options });
  const { folder } = used.stack;
  Object.assign(used.sandbox.env, await withoutRegistries(t));
  await rm(join(folder, "node_modules"), { recursive: true });
  await symlink(modules, join(folder, "node_modules"));
  return used;
}

async function assertSecretsKept(stack, ...secrets) {
  const lines = `${await stack.state()}\n${stack.transcript}`.split("\n");
  const leaks = lines.filter((line) => secrets.some((secret) => line.includes(secret)));
  assert.deepEqual(leaks, []);
}

test("the schema has each arg that validation knows, but transform, and no untyped one", async () => {
  const schema = await readJson(scratch, "schema.json");
  const typeOf = ({ $ref }) => schema.types[$ref.replace("#/types/", "")];
  const pathsIn = (node, follow, path = "") => {
    const { properties = {}, additionalProperties: each, oneOf, anyOf, not } = node.$ref ? follow(node) : node;
    if (not) return [];
    const members = Object.entries({ ...properties, ...(typeof each === "object" && !each.not && { "*": each }) });
    return [
      path,
      ...(oneOf ?? anyOf ?? []).flatMap((one) => pathsIn(one, follow, path)),
      ...members.flatMap(([key, member]) => pathsIn(member, follow, `${path}.${key}`)),
    ];
  };
  const validated = Object.keys(ISSUERS).flatMap((kind) => pathsIn(jsonSchemaOf(federationSchema(kind))));
  const offered = pathsIn({ properties: schema.resources["oci-wif:index:Federation"].inputProperties }, typeOf);
  assert.ok(offered.includes(".workloads.*.groups"));
  assert.deepEqual(new Set(offered), new Set(validated.filter((path) => !path.startsWith(".transform"))));
  assert.doesNotMatch(JSON.stringify(schema), /pulumi\.json#/);
  const { properties, required } = schema.resources["oci-wif:index:Federation"];
  assert.deepEqual([properties.connection.secret, required.includes("connection")], [true, false]);
});

test("a YAML program, under Pulumi's own YAML host", async (t) => {
  const { stack, domain, entra, assertClean } = await usePlugin(t);
  const existing = { clientId: "by_hand", clientSecret: "planted-app-secret" };
  let readers, app;
  const isReader = () => domain.snapshot().groups.find(({ id }) => id === readers.id).members?.length === 1;
  const asTypeScript = await readFile(join(stack.folder, "Pulumi.yaml"), "utf8");
  const write = (content) => writeFiles(stack.folder, { "Pulumi.yaml": content });
  const federation = (properties, options) => ({
    type: "oci-wif:Federation",
    properties: { domain: domain.url, objectStorageUrl: domain.url, ...properties },
    options,
  });
  const declare = (resources) =>
    write({ ...project, resources, outputs: { connections: "${ci.connections}", check: "${ci.check}" } });
  const ci = (more) =>
    federation({
      issuer: { kind: "entra", cloud: { loginUrl: entra.url } },
      workloads: { deploy: { allow: ["read buckets in tenancy"], groups: ["Readers"] }, ...more },
      exchangeApp: { existing },
    });
  // These are constructed only after "ci", whose outputs they take, and all have one issuer.
  const later = (subject, more, options) =>
    federation(
      {
        issuer: {
          kind: "oidc",
          url: "urn:later",
          jwksUrl: `${entra.url}/keys`,
          audience: '${ci.access["deploy"].user}',
        },
        workloads: { job: { match: { claim: "sub", equals: { "fn::secret": subject } }, ...more } },
        trust: { shared: true },
        exchangeApp: { secretVersion: '${ci.connections["deploy"].userOcid}' },
        check: false,
      },
      options,
    );
  const { privateKey, ...settings } = { ...domain.deployer, region: domain.region };
  const [keyLine, keyFile] = [privateKey.split("\n")[1], join(stack.folder, "key.pem")];

  await step(t, "the docs' command gives the project the docs' packages", async () => {
    const [, source] = /^pulumi package add (\.\/\S+)/m.exec(await readFile(join(ROOT, "docs/languages.md"), "utf8"));
    await write({ name: project.name, runtime: project.runtime });
    await stack.ok("package", "add", source);
    assert.deepEqual(parse(await readFile(join(stack.folder, "Pulumi.yaml"), "utf8")), project);
  });

  await step(t, "the docs' example previews, with the deployer's key in the stack's config", async () => {
    const program = parse(await example("yaml"));
    program.resources.ci.properties.workloads.release = { repository: "acme@11/web@33", workflow: WORKFLOW };
    await write(program);
    await writeFiles(stack.folder, { "key.pem": privateKey });
    const plain = Object.entries(settings).map(([key, value]) => `--plaintext=oci:${key}=${value}`);
    await stack.ok("config", "set-all", ...plain, `--plaintext=oci:privateKeyPath=${keyFile}`);
    const output = await stack.preview();
    assert.match(output, /rule *: "sub eq repo:acme@11\/api@22:environment:prod"/);
    assert.ok(output.includes(`"sub eq repo:acme@11/web@33:ref:refs/heads/main:job_workflow_ref:${WORKFLOW}"`), output);
  });

  await step(t, "each bad value gets its path and a fix", async () => {
    const bad = { repository: "acme@11/api@22", workflow: "deploy.yml", active: { "fn::secret": false } };
    const exchangeApp = { existing: { ...existing, clientSecret: "" } };
    await declare({ ci: federation({ issuer: { kind: "github" }, workloads: { bad }, exchangeApp }) });
    const output = await stack.upFails(/workloads\.bad\.workflow: "deploy\.yml".*\n.*Fix: Write owner/);
    assert.match(output, /workloads\.bad\.active: .*known up front.*\n.*Fix: Give a plain value/);
    assert.match(output, /exchangeApp\.existing\.clientSecret: It is empty.*\n.*Fix: Give a value/);
  });

  await step(t, "a problem in a secret arg is worded as in TypeScript, and nothing is made", async () => {
    await declare({ ci: ci({ bad: { secretExpiresAt: { "fn::secret": "hidden-date" } } }) });
    const output = await stack.upFails(/workloads\.bad\.secretExpiresAt: Its value, which is secret, is not valid/);
    assert.doesNotMatch(output, STACK_TRACE);
    assert.equal(output.match(/is not valid/g).length, 1, output);
    assertClean();
  });

  await step(t, "a preview takes unknown values; up proves the exchange, and keeps secrets secret", async () => {
    readers = domain.plant("Groups", { displayName: "Readers" });
    app = domain.plant("Apps", { name: existing.clientId, clientSecret: existing.clientSecret, active: true });
    await declare({ ci: ci(), one: later("hidden-one") });
    await stack.ok("up", "--yes", "--diff");
    assert.ok(isReader());
    const { connections, check } = await stack.outputs();
    assert.equal(check.deploy.status, "passed");
    await assertExchanges(connections.deploy);
    assert.ok(domain.snapshot().trusts.flatMap(rulesOf).includes("sub eq hidden-one"));
    const { exchange, token } = connections.deploy;
    assert.deepEqual(exchange, existing);
    await assertSecretsKept(stack, "hidden-one", exchange.clientSecret, token.clientSecret);
  });

  await step(t, "a new federation is not taken for a rename, nor one declared late for a removed one", async () => {
    // From here on, a refresh and a destroy work only if this up has stored the new config with every resource.
    await stack.ok("config", "set-all", `--secret=oci:privateKey=${privateKey}`);
    await rm(keyFile);
    await declare({
      ci: ci({ extra: {} }),
      two: later("hidden-two"),
      one: later("hidden-one", {}, { dependsOn: ["${two}"] }),
    });
    assert.doesNotMatch(await stack.up(), /connections-end/);
    await assertExchanges((await stack.outputs()).connections.extra);
  });

  await step(t, "a preview announces the end of a workload and of a federation", async () => {
    await declare({ ci: ci(), one: later("hidden-one") });
    const warnings = (await stack.preview()).match(/Federation .*connections-end.*/g);
    assert.equal(warnings.length, 2, warnings.join("\n"));
    assert.match(warnings[0], /"ci".*"extra" stop working/);
    assert.match(warnings[1], /"two".*no longer declares this federation/);
  });

  await step(t, "a user that is named as existing is not deleted with a federation that may be gone", async () => {
    const { userName } = domain.snapshot().users.find((user) => user.userName.includes("two"));
    await declare({ ci: ci({ extra: { serviceUser: { existing: userName } } }) });
    await stack.fails(/made by the federation "two".*\n.*Fix: .*dependsOn/, "preview");
  });

  await step(t, "a refresh signs with the stored config and reports drift", async () => {
    const trust = domain.snapshot().trusts.find(({ issuer }) => issuer !== "urn:later");
    domain.remove("IdentityPropagationTrusts", trust.id);
    domain.plant("IdentityPropagationTrusts", { ...trust, clockSkewSeconds: 999 });
    domain.plant("Groups", { id: readers.id, members: [] });
    const output = await stack.refresh();
    assert.match(output, /warning: The trust was changed outside this stack: .*clockSkewSeconds/);
    assert.match(output, /warning: The user .* is no longer in "Readers"/);
  });

  await step(t, "a write that fails half way names its cause and stores no secret in plain", async () => {
    await declare({ ci: ci() });
    const match = ({ method, path }) => method === "PATCH" && path.includes(readers.id);
    domain.faults.push({ match, kind: "status", status: 400 });
    const output = await stack.upFails(/\[server-error\].*HTTP 400.*\n.*Fix: /);
    assert.doesNotMatch(output, STACK_TRACE);
    assert.match(await stack.state(), /"unfinished": true/);
    await assertSecretsKept(stack, keyLine);
  });

  await step(t, "the next up repairs the drift, and deletes the federations that have gone", async () => {
    await stack.up();
    assert.deepEqual([onlyTrust(domain).clockSkewSeconds === 999, isReader()], [false, true]);
    await assertSecretsKept(stack, "hidden-one", "hidden-two", keyLine);
  });

  await step(t, "the TypeScript package refuses the stack, even without a preview", async () => {
    const before = domain.snapshot();
    await write(asTypeScript);
    await stack.declare({ ...ci({ extra: {} }).properties, exchangeApp: { generation: 1 } });
    await stack.upFails(/deployed with pulumi-oci-wif as the plugin for other languages, and cannot move/);
    assert.deepEqual(domain.snapshot(), before);
  });

  await step(t, "destroy signs with the stored config", async () => {
    await declare({ ci: ci() });
    await stack.destroy();
    assert.ok(!isReader());
    assert.ok(domain.snapshot().apps.find(({ id }) => id === app.id).active);
    domain.remove("Apps", app.id);
    domain.remove("Groups", readers.id);
    assertClean();
  });
});

test("a YAML program of resource principals and published keys, with the deployer's key in variables or in a profile", async (t) => {
  const { stack, sandbox, domain, assertClean } = await usePlugin(t);
  const issuer = await startOidcServer();
  t.after(issuer.stop);
  const asTypeScript = await readFile(join(stack.folder, "Pulumi.yaml"), "utf8");
  const allow = ["read buckets in tenancy"];
  const args = await federationOf(issuer, stack, { ann: { allow }, bob: { allow } });
  const properties = { ...args, principal: "resource", objectStorageUrl: domain.url };
  Object.assign(properties.workloads.bob, { token: properties.workloads.ann.token, active: false });
  properties.issuer.publishKeys = { compartmentId: domain.tenancy };
  domain.options.unreachable.push(issuer.url);
  let form = AS_PLUGIN;
  const declare = (name, more) => {
    const resources = { [name]: { type: "oci-wif:Federation", properties: { ...properties, ...more } } };
    const outputs = {
      connections: `\${${name}.connections}`,
      connection: `\${${name}.connection}`,
      access: `\${${name}.access}`,
      keysUrl: `\${${name}.keysUrl}`,
      resourceType: `\${${name}.connections["ann"].resourceType}`,
    };
    return writeFiles(stack.folder, { "Pulumi.yaml": { ...project, ...form, resources, outputs } });
  };
  let variables = {};
  const signWith = async (mode) => {
    for (const name of Object.keys(variables)) Reflect.deleteProperty(sandbox.env, name);
    variables = await deployerVariables(join(stack.folder, mode), domain, mode);
    Object.assign(sandbox.env, variables);
  };

  await step(t, "with no key, up says so and makes nothing", async () => {
    await declare("ci", { domain: domain.url });
    const output = await stack.upFails(/\[deployer-unavailable\].*\n.*Fix: /);
    assert.doesNotMatch(output, STACK_TRACE);
    assertClean();
  });

  await step(t, "up signs with the variables, gives one secret connection, and keeps a workload cut off", async () => {
    await signWith("env");
    await declare("ci");
    await stack.up();
    const { connections, connection, access, resourceType, keysUrl } = await stack.outputs();
    assert.equal(onlyTrust(domain).publicKeyEndpoint, keysUrl);
    assert.ok(await (await signIn({ ...connections.ann, resourceType }, stack.env.JWT_ann)).reads("any"));
    assert.ok(await (await signIn(connection, stack.env.JWT_ann)).reads("any"));
    assert.equal(access.bob.active, false);
    assert.deepEqual(onlyTrust(domain).clientClaimValues, ["ann"]);
    assert.notEqual((await signIn(connection, stack.env.JWT_bob)).status, 200);
    await assertSecretsKept(stack, connection.exchange.clientSecret);
  });

  await step(t, "the project moves from plugins to packages, and pulumi install and up change nothing", async () => {
    const before = domain.snapshot();
    form = {};
    await declare("ci");
    await stack.ok("install");
    assert.ok(existsSync(join(stack.folder, "sdks/oci-wif")));
    await stack.up("--expect-no-changes");
    assert.deepEqual(domain.snapshot(), before);
  });

  await step(t, "a rename is announced with its Fix, which then leaves all as it is", async () => {
    await signWith("profile");
    await declare("renamed");
    assert.match(
      await stack.preview(),
      /connections-end.*deployed as "shop\/dev\/ci".*\n.*`createdAs: { name: "ci" }`/,
    );
    await declare("renamed", { createdAs: { name: "ci" } });
    assert.doesNotMatch(await stack.up("--refresh", "--expect-no-changes"), /connections-end/);
  });

  await step(t, "destroy signs with the profile", async () => {
    await stack.destroy();
    assertClean();
  });

  await step(t, "the plugin refuses a stack of the TypeScript package, and leaves it as it was", async () => {
    await writeFiles(stack.folder, { "Pulumi.yaml": asTypeScript });
    await stack.declare(properties);
    await stack.up();
    const before = domain.snapshot();
    await declare("ci", { exchangeApp: { generation: 1 } });
    const output = await stack.upFails(/deployed with pulumi-oci-wif as the TypeScript package, and cannot move/);
    assert.doesNotMatch(output, STACK_TRACE);
    assert.deepEqual(domain.snapshot(), before);
    await writeFiles(stack.folder, { "Pulumi.yaml": asTypeScript });
    await stack.quiet();
  });
});

test("the docs' Python example, with the generated SDK and an explicit OCI provider", async (t) => {
  const { stack, sandbox, domain, keycloak, assertClean } = await usePlugin(t, { keycloak: true });
  const { privateKey, ...settings } = { ...domain.deployer, region: domain.region };
  const docs = (await example("python")).replace("https://sso.example.com", keycloak.url);
  // `check` may be a flag or an object, which must not keep its keys from being spelled as in Python.
  const common = `object_storage_url="${domain.url}", check={"timeout_seconds": 60}, trust={"shared": True}`;
  const realm = newRealmName();
  const up = async (key, realmOfCi = realm) => {
    const program = [
      "import pulumi",
      `oci = pulumi.ProviderResource("oci", "deployer", ${JSON.stringify({ ...settings, ...key })})`,
      `sso = pulumi.ProviderResource("keycloak", "sso", {"clientTimeout": "29"})`,
      `def add_keys(args):`,
      `  if args.type_.endswith(":Policy"):`,
      `    more = pulumi.Output.from_input(args.props["statements"]).apply(lambda s: [*s, s[0].replace("buckets", "keys")])`,
      `    return pulumi.ResourceTransformResult({**args.props, "statements": more}, args.opts)`,
      docs
        .replace(`"oci"`, `"${realmOfCi}"`)
        .replace(/^\)/m, `${common}, opts=pulumi.ResourceOptions(providers=[oci, sso], transforms=[add_keys]))`),
      `Federation("guest", issuer={"kind": "keycloak", "url": "${keycloak.url}", "realm": "${realm}", "existing": True},`,
      `  workloads={"job": {}}, ${common}, opts=pulumi.ResourceOptions(providers=[oci, sso], depends_on=[ci]))`,
    ];
    await writeFiles(stack.folder, {
      "Pulumi.yaml": { ...project, runtime: "python" },
      "__main__.py": program.join("\n"),
      "key.pem": privateKey,
    });
    const env = { ...sandbox.env, PYTHONPATH: join(scratch, "sdk/python") };
    const args = [join(ROOT, "test/support/run-inline.py"), stack.name];
    return run(join(TOOLS, "pulumi-python/bin/python"), args, { cwd: stack.folder, env });
  };

  await step(t, "a key that a destroy would not find is refused before anything is made", async () => {
    const { status, output } = await up({ privateKey });
    assert.match(output, /\[deployer-unavailable\].*explicit/);
    assert.notEqual(status, 0);
    assertClean();
  });

  const byPath = { privateKeyPath: join(stack.folder, "key.pem") };

  await step(t, "with the key's path, up gives a connection that works", async () => {
    const { status, output } = await up(byPath);
    assert.equal(status, 0, output);
    assert.match(output, /gives up on a request after 29 s/);
    assert.match(output, /Pulumi's transforms .* the policy of "ci.deploy"\.\n +\+ deploy +read keys in tenancy/);
    const { deploy } = (await stack.outputs()).connections;
    await assertExchanges(deploy);
    stack.transcript += output;
    await assertSecretsKept(stack, deploy.exchange.clientSecret, deploy.token.clientSecret);
  });

  await step(t, "a realm is kept for a federation that is yet to be declared", async () => {
    const { status, output } = await up(byPath, newRealmName());
    assert.match(output, /issuer\.realm: This change would .* the Keycloak realm/);
    assert.doesNotMatch(output, /error serializing/);
    assert.notEqual(status, 0);
    await assertExchanges((await stack.outputs()).connections.deploy);
  });

  await step(t, "destroy leaves nothing", async () => {
    await stack.destroy();
    assertClean();
  });
});

test("the docs' Go example compiles against the generated SDK, which is a module", async () => {
  // The engine's module has Pulumi's Go SDK, which setup has fetched and compiled.
  const [folder, engine] = [join(scratch, "go"), join(ROOT, "scripts/engine")];
  const linked = "require pulumi-oci-wif v0.0.0\nreplace pulumi-oci-wif => ../sdk/go\n";
  const module = (await readFile(join(engine, "go.mod"), "utf8")) + linked;
  await writeFiles(folder, { "go.mod": module, "main.go": await example("go") });
  await cp(join(engine, "go.sum"), join(folder, "go.sum"));
  // `list -export` compiles, and spares the linker; the flags spare the optimiser.
  const args = ["list", "-export", "-trimpath", "-gcflags=pulumi-oci-wif/...=-N -l -dwarf=false", "."];
  await succeed(folder, "go", args, { env: { ...process.env, GOPROXY: "off" } });
});
