import assert from "node:assert/strict";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { test } from "node:test";
import { assertExchanges, onlyTrust } from "../support/outside.ts";
import { useStack } from "../support/stack.ts";
import { step } from "../support/step.ts";

const SECRET_COMPARTMENT = "a-compartment-that-is-secret";

function declare({ stack, domain, entra }, key) {
  const { privateKey, ...who } = domain.deployer;
  const keys = { inline: { privateKey }, file: { privateKeyPath: join(stack.folder, "key.pem") } };
  return stack.program(`
    import { createRequire } from "node:module";
    import { setTimeout } from "node:timers/promises";
    const require = createRequire(import.meta.url);
    const [oci, azuread] = [require("@pulumi/oci"), require("@pulumi/azuread")];
    const url = ${JSON.stringify(domain.url)};
    const providers = [
      new oci.Provider("explicit", ${JSON.stringify({ ...who, ...keys[key], region: domain.region })}),
      new azuread.Provider("explicit"),
    ];
    const other = (name, displayName) =>
      ${key === "file"} && new azuread.Application(name, { displayName }, { provider: providers[1] });
    const source = other("source", "source");
    // Late, so that a child that did not wait for it would come before it.
    const first = other("first", source && source.objectId.apply(() => setTimeout(1000, "first")));
    const unknown = (value) => (source ? source.objectId.apply(() => value) : value);

    export const { connections, access, check } = new wif.Federation(
      "ci",
      {
        domain: unknown(url + "/"),
        objectStorageUrl: Promise.resolve(url),
        issuer: { kind: "entra", cloud: { loginUrl: unknown(${JSON.stringify(entra.url)}) } },
        workloads: {
          deploy: { allow: ["read buckets in tenancy", pulumi.secret("use buckets in compartment ${SECRET_COMPARTMENT}")] },
        },
        trust: { clockSkewSeconds: unknown(45) },
      },
      { providers, protect: true, dependsOn: first ? [first] : [] },
    );`);
}

test("resource options, and Outputs as args", async (t) => {
  // With no credentials around, only what is given the explicit provider can reach the domain.
  const world = await useStack(t, { credentials: "none" });
  const { stack, domain } = world;
  await writeFile(join(stack.folder, "key.pem"), domain.deployer.privateKey);
  let resources;
  const ours = () => resources.filter(({ urn, custom }) => custom && urn.includes("oci-wif:index:Federation$"));

  await step(
    t,
    `a key that only the explicit provider has fails "deployer" before anything is made, and offers "app"`,
    async () => {
      await declare(world, "inline");
      const output = await stack.upFails(/set only on an explicit OCI provider/);
      assert.match(output, /admin: "app"/);
      assert.doesNotMatch(output, /PRIVATE KEY/);
      world.assertClean();
    },
  );

  await step(t, "a preview takes unknown and secret Outputs, and shows the access around them", async () => {
    await declare(world, "file");
    const output = await stack.preview();
    assert.match(output, /read buckets in tenancy/);
    assert.match(output, /\[secret\]/);
    assert.ok(!output.includes(SECRET_COMPARTMENT));
    world.assertClean();
  });

  await step(t, "up uses their values, and keeps a secret one secret", async () => {
    await stack.up();
    const { connections, check } = await stack.outputs();
    assert.equal(check.deploy.status, "passed");
    assert.deepEqual([connections.deploy.domainUrl, connections.deploy.region], [domain.url, domain.region]);
    await assertExchanges(connections.deploy);
    const printed = await stack.start(["stack", "output", "--json", "--show-secrets"]);
    assert.deepEqual(await stack.outputs(), JSON.parse(printed.stdout), "the tests read what a user reads");
    assert.equal(onlyTrust(domain).clockSkewSeconds, 45);
    assert.ok(domain.snapshot().policies.some(({ statements }) => statements.join().includes(SECRET_COMPARTMENT)));

    const state = await stack.state();
    assert.ok(!(state + stack.transcript).includes(SECRET_COMPARTMENT));
    ({ resources } = JSON.parse(state).deployment);
  });

  await step(t, "providers: each stock child has the explicit one", () => {
    for (const name of ["oci", "azuread"]) {
      const children = ours().filter(({ type }) => type.startsWith(`${name}:`));
      assert.ok(children.length >= 4);
      for (const { urn, provider } of children)
        assert.match(provider, new RegExp(`providers:${name}::explicit::`), urn);
    }
  });

  await step(t, "dependsOn: the component depends on it, and no child comes before it", () => {
    const position = (name) => resources.findIndex(({ urn }) => urn.endsWith(name));
    const first = resources[position("Application::first")];
    assert.ok(resources[position(":Federation::ci")].dependencies.includes(first.urn));
    for (const { urn, created } of ours()) assert.ok(Date.parse(created) >= Date.parse(first.created), urn);
  });

  await step(t, "protect: every child has it, and destroy deletes nothing until it is lifted", async () => {
    assert.deepEqual(
      ours().filter(({ protect }) => !protect),
      [],
    );
    const held = domain.snapshot();
    await stack.fails(/cannot be deleted\s+because it is protected/, "destroy", "--yes");
    assert.deepEqual(domain.snapshot(), held);

    await stack.ok("state", "unprotect", "--all", "--yes");
    await stack.destroy();
    world.assertClean();
  });
});
