import assert from "node:assert/strict";
import { after, beforeEach, test } from "node:test";
import { decodeJwt } from "jose";
import { createAuthProvider, exchangeActionInputs, readConnection } from "../../../protocol/client.ts";
import { signRequest } from "../../../protocol/http/signing.ts";
import { federateByHand } from "../../support/by-hand.ts";
import { cli, cliJson } from "../../support/run-cli.ts";

const world = await federateByHand();
const { domain, issuer, adminEnv } = world;
let connection;
after(world.stop);
beforeEach(() => {
  world.reset();
  connection = world.useResourcePrincipal();
});

const check = (given, env, ...more) => cliJson(["check", "--connection", world.file(given), ...more], { env });

test("check proves a resource principal's connection, with and without an administrator", async () => {
  for (const env of [adminEnv, {}]) {
    domain.requests.length = 0;
    const { status, codes } = await check(connection, env);
    assert.deepEqual([status, codes], [0, []]);
    assert.equal(domain.requests.find(({ path }) => path === "/n").caller, "resource:by_hand");
  }
});

test("check names a claim that the trust refuses, and a connection of the wrong kind or type", async () => {
  const stranger = await check(connection, adminEnv, "--jwt-file", world.file(issuer.jwt({ sub: "eve" })));
  assert.equal(stranger.status, 1);
  assert.match(stranger.findings[0].message, /"sub"[^]*"eve"/);
  for (const wrong of [world.connection, { ...connection, resourceType: "other" }]) {
    const { status, codes } = await check(wrong, adminEnv);
    assert.deepEqual([status, codes[0]], [1, "error principal-mismatch"]);
  }
});

test("token prints a resource principal's token, and never a user's in its place", async () => {
  const token = (given) => cli(["token", "--connection", "-"], { stdin: given });
  assert.equal(decodeJwt((await token(connection)).stdout.trim()).res_type, "by_hand");
  const untyped = await token({ ...connection, resourceType: undefined });
  assert.deepEqual([untyped.status, untyped.stdout], [2, ""]);
  assert.match(untyped.stderr, /resourceType is missing/);
  world.reset();
  const { status, stdout } = await token(connection);
  assert.deepEqual([status, stdout], [1, ""]);
});

test("the client library renews a resource principal's session", async (t) => {
  t.mock.timers.enable({ apis: ["Date"], now: Date.now() });
  const provider = await createAuthProvider(await readConnection(world.file({ deploy: connection })));
  const keyIds = new Set();
  for (let round = 0; round < 3; round++) {
    const [url, keyId] = [`${domain.url}/n`, await provider.getKeyId()];
    const { privateKey, tenancy } = await provider.session();
    const { status } = await fetch(url, { headers: signRequest({ method: "GET", url }, { keyId, privateKey }) });
    assert.deepEqual([status, domain.requests.at(-1).caller, tenancy], [200, "resource:by_hand", domain.tenancy]);
    keyIds.add(keyId);
    t.mock.timers.tick(21 * 60_000);
  }
  assert.equal(keyIds.size, 3);
  assert.throws(() => exchangeActionInputs(connection), /for a resource principal/);
});
