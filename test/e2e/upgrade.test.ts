import assert from "node:assert/strict";
import { randomUUID } from "node:crypto";
import { mkdtemp, rm, symlink, unlink } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "node:test";
import { AUDIENCE, startOidcServer } from "../support/oidc-server.ts";
import { assertExchanges, becomes, jwtFor, plantUser } from "../support/outside.ts";
import { cli } from "../support/run-cli.ts";
import { keycloakAdmin, newRealmName } from "../support/stack-keycloak.ts";
import { ROOT, run, useStack } from "../support/stack.ts";
import { step } from "../support/step.ts";

/** Every commit that has been released. */
const RELEASED = ["e09af29", "635f7d3"];

const CLUSTER = "https://kubernetes.default.svc.cluster.local";

/** Builds a commit from its own files and settings. Only the installed dependencies are the checkout's. */
async function buildRelease(t, commit) {
  const folder = await mkdtemp(join(tmpdir(), "oci-wif-release-"));
  t.after(() => rm(folder, { recursive: true, force: true }));
  const archive = join(folder, "release.tar");
  const exported = await run("git", ["archive", "--output", archive, commit], { cwd: ROOT });
  assert.equal(
    exported.status,
    0,
    `The released commit ${commit} cannot be read from this checkout's history. In a shallow clone, run ` +
      `\`git fetch --unshallow\`; in GitHub Actions, check out with fetch-depth: 0.\n${exported.output}`,
  );
  await symlink(join(ROOT, "node_modules"), join(folder, "node_modules"));
  const tsc = ["node_modules/typescript/bin/tsc", "-p", "tsconfig.build.json", "--noCheck", "--noResolve"];
  for (const [command, ...args] of [
    ["tar", "-xf", archive],
    [process.execPath, ...tsc, "--declaration", "false"],
  ]) {
    const { status, output } = await run(command, args, { cwd: folder });
    assert.equal(status, 0, output);
  }
  return folder;
}

async function install(stack, folder) {
  const link = join(stack.folder, "node_modules/pulumi-oci-wif");
  await unlink(link);
  await symlink(folder, link);
}

/** A program as it was written for the first release, and the JWTs of those workloads that bring their own. */
async function declare({ stack, domain, entra, keycloak }, server, realm) {
  const { jwksUrl } = server;
  const allow = ["read buckets in tenancy"];
  const subject = (equals) => ({ match: { claim: "sub", equals } });
  const shared = { issuer: { kind: "oidc", url: server.url, audience: AUDIENCE }, trust: { shared: true } };
  const federations = {
    keycloak: {
      domain: domain.url,
      admin: "app",
      issuer: { kind: "keycloak", url: keycloak.url, realm },
      workloads: { deploy: { allow } },
    },
    entra: { issuer: { kind: "entra", cloud: { loginUrl: entra.url } }, workloads: { deploy: {} } },
    github: {
      issuer: { kind: "github", jwksUrl },
      workloads: { deploy: { repository: "acme@11/api@22", environment: "prod" } },
    },
    gitlab: { issuer: { kind: "gitlab", jwksUrl }, workloads: { deploy: { project: "acme/api" } } },
    cluster: {
      issuer: { kind: "kubernetes", url: CLUSTER, jwksUrl },
      workloads: { orders: { namespace: "shop", serviceAccount: "orders" } },
    },
    first: {
      ...shared,
      workloads: {
        batch: { ...subject("batch"), allow },
        nightly: { ...subject("nightly"), serviceUser: { sharedWith: "batch" } },
      },
    },
    second: { ...shared, workloads: { legacy: { ...subject("legacy"), serviceUser: { existing: "legacy" } } } },
    mapped: {
      issuer: { kind: "oidc", url: "https://people.example.com", audience: AUDIENCE, jwksUrl },
      subjectMapping: { claim: "sub" },
      workloads: { ada: subject("ada") },
    },
  };
  await stack.program(`
    const domain = new wif.DomainApps("apps", { domain: "${domain.url}" });
    const check = process.env.CHECK_AGAIN ? { timeoutSeconds: 60 } : undefined;
    export const connections = Object.fromEntries(Object.entries(${JSON.stringify(federations)}).map(([name, args]) =>
      [name, new wif.Federation(name, { domain, check, objectStorageUrl: "${domain.url}", ...args }).connections]));`);

  return {
    "github.deploy": {
      iss: "https://token.actions.githubusercontent.com",
      sub: "repo:acme@11/api@22:environment:prod",
    },
    "gitlab.deploy": { iss: "https://gitlab.com", sub: "project_path:acme/api:ref_type:branch:ref:main" },
    "cluster.orders": { iss: CLUSTER, sub: "system:serviceaccount:shop:orders", aud: ["oci"] },
    "first.batch": { sub: "batch" },
    "first.nightly": { sub: "nightly" },
    "second.legacy": { sub: "legacy" },
    "mapped.ada": { iss: "https://people.example.com", sub: "ada" },
  };
}

async function resourcesOf(stack) {
  return JSON.parse(await stack.state()).deployment.resources.map(({ urn, id }) => `${urn} ${id}`);
}

for (const commit of RELEASED) {
  test(`a stack deployed with ${commit} moves to the working tree`, async (t) => {
    const world = await useStack(t, { keycloak: true });
    const { stack, domain, entra, keycloak } = world;
    const server = await startOidcServer();
    t.after(server.stop);
    const realm = newRealmName();
    const [legacy, ada] = [plantUser(domain, "legacy"), plantUser(domain, "ada", false)];
    // The release let a program name an administrator.
    const joinAdministrators = (members) => domain.plant("Groups", { id: domain.administratorsId, members });
    joinAdministrators([{ type: "User", value: legacy.id }]);
    const claims = await declare(world, server, realm);

    async function idsOnServers() {
      const lists = [
        ...Object.values({ ...domain.snapshot(), ...entra.snapshot() }).filter(Array.isArray),
        [await keycloakAdmin(keycloak, "GET", `/${realm}`)],
        await keycloakAdmin(keycloak, "GET", `/${realm}/clients`),
      ];
      return lists.map((list) => list.map(({ id, objectId }) => id ?? objectId).sort());
    }

    await install(stack, await buildRelease(t, commit));
    await stack.up();
    const old = { ...(await stack.outputs()), resources: await resourcesOf(stack), ids: await idsOnServers() };
    await install(stack, ROOT);
    // Somebody else upgrades, which must not change who owns the Entra apps.
    const tenant = entra.snapshot();
    entra.deployer = { clientId: randomUUID(), objectId: randomUUID() };
    // The smoke check runs only when one of its inputs changes, and today's has to accept the old stack too.
    stack.env.CHECK_AGAIN = "1";

    await step(t, "nothing is replaced or deleted, and no connection is said to end", async () => {
      const output = await stack.ok("up", "--yes");
      assert.doesNotMatch(output, /connections-end|access-remains|\d+ (to replace|to delete|replaced|deleted)/);
      assert.match(output, /warning: "legacy": \[user-is-admin\]/);
      const now = await resourcesOf(stack);
      assert.deepEqual(
        old.resources.filter((resource) => !now.includes(resource)),
        [],
      );
      assert.deepEqual(await idsOnServers(), old.ids);
      assert.deepEqual(entra.snapshot(), tenant);
    });

    await step(t, "the old connections work, and the command line opens them", async () => {
      const all = Object.entries(old.connections).flatMap(([federation, workloads]) =>
        Object.entries(workloads).map(([key, connection]) => [`${federation}.${key}`, connection]),
      );
      assert.equal(all.length, 9);
      for (const [name, connection] of all) {
        const jwt = await (claims[name] ? server.sign(claims[name]) : jwtFor(connection.token));
        if (name === "mapped.ada") assert.equal(await becomes(connection, jwt), ada.ocid);
        else await assertExchanges(connection, jwt);
      }
      const argv = ["check", "--connection", "-", "--workload", "keycloak.deploy"];
      const { status, stdout, stderr } = await cli(argv, { stdin: old.connections });
      assert.equal(status, 0, stdout + stderr);
    });

    await step(t, "a preview after a refresh is quiet", () => stack.quiet("--refresh"));

    await step(t, "destroy leaves only what was there before", async () => {
      await stack.destroy();
      assert.deepEqual(domain.snapshot().users, [legacy, ada]);
      joinAdministrators(undefined);
      for (const { id } of [legacy, ada]) domain.remove("Users", id);
      world.assertClean();
      assert.equal(await keycloakAdmin(keycloak, "GET", `/${realm}`), undefined);
    });
  });
}
