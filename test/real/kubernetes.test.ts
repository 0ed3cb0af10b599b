import assert from "node:assert/strict";
import { copyFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { test } from "node:test";
import { parse } from "yaml";
import { SINGLE_FILE } from "../support/job.ts";
import { assertExchanges, assertRefused, REFUSED } from "../support/outside.ts";
import { blocksIn } from "../support/pages.ts";
import { cli } from "../support/run-cli.ts";
import { run, useStack } from "../support/stack.ts";
import { step } from "../support/step.ts";
import { ISSUER, useCluster } from "./cluster.ts";

const RECIPE = "docs/private-issuers.md";

test("a cluster that nobody outside can reach", async (t) => {
  const cluster = await useCluster(t);
  const { kubectl } = cluster;
  const [{ stack, domain, assertClean }] = await Promise.all([
    useStack(t),
    cluster.serve({ signsWith: "first", lists: ["first"] }),
  ]);
  await kubectl(["create", "namespace", "shop"]);
  await kubectl(["config", "set-context", "--current", "--namespace=shop"]);
  await kubectl(["label", "namespace", "shop", "pod-security.kubernetes.io/enforce=restricted"]);
  for (const name of ["web", "neighbour"]) await kubectl(["create", "serviceaccount", name]);
  const tokenOf = async (account) => (await kubectl(["create", "token", account, "--audience=oci"])).trim();

  const tokenFile = join(stack.folder, "token");
  async function publish() {
    await writeFile(tokenFile, await tokenOf("web"));
    const jwks = await kubectl(["get", "--raw", "/openid/v1/jwks"]);
    await stack.declare({
      issuer: { kind: "kubernetes", url: ISSUER, publishKeys: { compartmentId: domain.tenancy, jwks } },
      workloads: { web: { namespace: "shop", serviceAccount: "web", token: { file: tokenFile } } },
    });
    return stack.up();
  }
  let connection;

  await step(t, "with its keys published, one account gets in and its neighbour does not", async () => {
    await publish();
    const { connections, check } = await stack.outputs();
    connection = connections.web;
    assert.equal(check.web.status, "passed");
    await assertExchanges(connection, await tokenOf("web"));
    await assertRefused(connection, await tokenOf("neighbour"), REFUSED.clientClaim);
  });

  await step(t, "the neighbour is told that its subject is not listed", async () => {
    await writeFile(tokenFile, await tokenOf("neighbour"));
    const flags = ["--connection", "-"];
    const { stderr } = await cli(["token", ...flags, "--out", join(stack.folder, "session")], { stdin: connection });
    assert.match(stderr, /\[client-claim-mismatch\].*does not list.*system:serviceaccount:shop:neighbour/);
    const { stdout } = await cli(["check", ...flags], { stdin: connection });
    assert.match(stdout, /client-claim-mismatch/);
    assert.doesNotMatch(stdout, /client-claim-is-array/);
  });

  await step(t, "the manual's sidecar is admitted under the restricted pod standard", async () => {
    await copyFile(SINGLE_FILE, join(stack.folder, "oci-wif.mjs"));
    await writeFile(join(stack.folder, "connection.json"), JSON.stringify(connection));
    const commands = blocksIn(RECIPE, "sh").find((block) => block.includes("configmap"));
    // The second time, it is an upgrade.
    const { status, output } = await run("bash", ["-eo", "pipefail", "-c", commands.repeat(2)], {
      cwd: stack.folder,
      env: cluster.env,
    });
    assert.equal(status, 0, output);

    const spec = parse(blocksIn(RECIPE, "yaml").at(-1));
    const pod = (name, changes) =>
      JSON.stringify({ apiVersion: "v1", kind: "Pod", metadata: { name }, spec: { ...spec, ...changes } });
    await kubectl(["apply", "-f", "-"], pod("web"));
    for (const { configMap, secret } of spec.volumes) {
      if (configMap) await kubectl(["get", "configmap", configMap.name]);
      if (secret) await kubectl(["get", "secret", secret.secretName]);
    }
    const lax = await cluster.attempt(["apply", "-f", "-"], pod("lax", { securityContext: {} }));
    assert.match(lax.output, /violates PodSecurity "restricted/);
  });

  await step(t, "a key that is listed and published before it signs leaves no gap", async () => {
    const old = await tokenOf("web");
    await cluster.serve({ signsWith: "first", lists: ["first", "second"] });
    assert.match(await publish(), /\[access-widens\].*\n.*\+ web +signs in with tokens signed by the published key/);
    await cluster.serve({ signsWith: "second", lists: ["first", "second"] });
    const fresh = await tokenOf("web");
    assert.notEqual(fresh.split(".")[0], old.split(".")[0]);
    for (const token of [old, fresh]) await assertExchanges(connection, token);
  });

  await stack.destroy();
  assertClean();
});
