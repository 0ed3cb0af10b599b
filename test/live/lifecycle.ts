import assert from "node:assert/strict";
import { randomUUID } from "node:crypto";
import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { exchange } from "../../protocol/client.ts";
import { rulesOf } from "../support/outside.ts";
import { Stack } from "../support/stack.ts";
import { AUDIENCE } from "./signer.ts";
import { TRUSTS } from "./tenancy.ts";

/** The `pulumi` on PATH with its own plugins, but with a backend that outranks any login. */
async function openStack(tenancy) {
  const backend = await mkdtemp(join(tmpdir(), "oci-wif-live-state-"));
  await writeFile(join(backend, "passphrase"), randomUUID());
  const own = {
    PULUMI_BACKEND_URL: pathToFileURL(backend).href,
    PULUMI_CONFIG_PASSPHRASE_FILE: join(backend, "passphrase"),
  };
  const { PULUMI_CONFIG_PASSPHRASE, ...inherited } = process.env;
  const stack = await Stack.create({ env: { ...inherited, ...own }, domain: tenancy }, tenancy.prefix);
  const variables = Object.entries(own).map(([name, value]) => `${name}='${value}'`);
  return {
    stack,
    byHand: `cd '${stack.folder}' && env -u PULUMI_CONFIG_PASSPHRASE ${variables.join(" ")} pulumi destroy -s ${stack.name}`,
    discard: () => Promise.all([backend, stack.folder].map((folder) => rm(folder, { recursive: true, force: true }))),
  };
}

/** Up, exchange, refresh, a change and destroy. It stops at the first failure, and destroys even then. */
export async function runLifecycle(tenancy, signer, say) {
  const { stack, byHand, discard } = await openStack(tenancy);
  say(`If this run is cut short: ${byHand}`);
  const failures = [];
  await deployAndChange(stack, tenancy, signer, say).catch((failure) => failures.push(failure));
  try {
    await stack.destroy();
    await discard();
  } catch (failure) {
    failures.push(new Error(`${failure.message}\nThe state is kept. To try again: ${byHand}`));
  }
  if (failures.length > 0) throw new Error(failures.map(({ message }) => message).join("\n\nThen: "));
  assert.deepEqual(await tenancy.leftovers(), []);
  say("destroy left nothing");
}

async function deployAndChange(stack, tenancy, signer, say) {
  const iss = `https://${tenancy.prefix}.invalid`;
  const jwts = { FIRST: await signer.sign({ iss, sub: "first" }), SECOND: await signer.sign({ iss, sub: "second" }) };
  const workload = (sub) => ({ match: { claim: "sub", equals: sub }, token: { variable: sub.toUpperCase() } });
  const first = { ...workload("first"), allow: ["read objectstorage-namespaces in tenancy"] };
  const args = {
    objectStorageUrl: process.env.OCI_WIF_LIVE_OBJECT_STORAGE_URL,
    issuer: { kind: "oidc", url: iss, audience: AUDIENCE, certificate: signer.certificate },
  };
  const rules = async () => {
    const trusts = await tenancy.scim.list(TRUSTS, { attributeSets: "all" });
    return trusts.filter(({ issuer }) => issuer === iss).flatMap(rulesOf);
  };
  const upAndExchange = async (more) => {
    await stack.declare({ ...args, ...more });
    await stack.up();
    const { connections, check } = await stack.outputs();
    for (const [name, connection] of Object.entries(connections)) {
      assert.equal(check[name].status, "passed", check[name].reason);
      assert.equal((await exchange(connection, { env: jwts })).userOcid, connection.userOcid);
    }
    say(`up: ${check.first.reason}`);
    return connections.first;
  };
  stack.env = jwts;

  const before = await upAndExchange({ workloads: { first, second: workload("second") } });
  assert.deepEqual(await rules(), ["sub eq first", "sub eq second"]);

  await stack.refresh();
  await stack.quiet();
  say("after a refresh, the preview is quiet");

  const after = await upAndExchange({ workloads: { first }, exchangeApp: { secretVersion: 2 } });
  assert.deepEqual(await rules(), ["sub eq first"]);
  assert.ok(after.exchange.clientSecret !== before.exchange.clientSecret, "The secret was not rotated.");
  assert.equal((await tenancy.leftovers()).filter(({ collection }) => collection === "Users").length, 1);
  say("one up dropped a workload and rotated the exchange secret");
}
