import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { createServer } from "node:http";
import { after, test } from "node:test";
import {
  createLocalJWKSet,
  decodeJwt,
  decodeProtectedHeader,
  exportJWK,
  generateKeyPair,
  jwtVerify,
  SignJWT,
} from "jose";
import { startEntra } from "../../../sandbox/entra/index.ts";
import { listenOnLoopback } from "../../../sandbox/loopback.ts";

const entra = await startEntra();
after(() => entra.stop());
const { directory, tenantId } = entra;
const base = `${entra.url}/${tenantId}`;
const getJson = async (url) => (await fetch(url)).json();
const keys = createLocalJWKSet(await getJson(`${base}/discovery/v2.0/keys`));

async function ask(app, scope, extra = {}) {
  const form = {
    grant_type: "client_credentials",
    client_id: app.clientId,
    client_secret: app.clientSecret ?? "",
    scope,
  };
  const response = await fetch(`${base}/oauth2/v2.0/token`, {
    method: "POST",
    body: new URLSearchParams({ ...form, ...extra }),
  });
  return { status: response.status, ...(await response.json()) };
}
const codeOf = async (...request) => (await ask(...request)).error_codes?.[0];
const assign = (app, api) =>
  directory.assignRole({
    appRoleId: api.roleId,
    principalObjectId: app.principalId,
    resourceObjectId: api.principalId,
  });

test("the API decides the token's version, and each discovery document leads to its issuer and keys", async () => {
  const app = directory.registerApp();
  for (const [tokenVersion, prefix] of [
    [1, ""],
    [2, "/v2.0"],
  ]) {
    const api = directory.registerApi("api", { tokenVersion });
    const discovery = await getJson(`${base}${prefix}/.well-known/openid-configuration`);
    const published = createLocalJWKSet(await getJson(discovery.jwks_uri));
    const { payload } = await jwtVerify((await ask(app, api.scope)).access_token, published, {
      issuer: discovery.issuer,
    });
    assert.deepEqual([payload.oid, payload.sub, payload.roles], [app.principalId, app.principalId, undefined]);
    assert.deepEqual(
      [payload.iss, payload.aud, payload.appid, payload.azp],
      tokenVersion === 1
        ? [`https://sts.windows.net/${tenantId}/`, api.identifierUri, app.clientId, undefined]
        : [`${base}/v2.0`, api.clientId, undefined, app.clientId],
    );
  }
});

test("a Graph token verifies only once its header's nonce is hashed", async () => {
  const token = (await ask(directory.registerApp(), "https://graph.microsoft.com/.default")).access_token;
  await assert.rejects(jwtVerify(token, keys), { code: "ERR_JWS_SIGNATURE_VERIFICATION_FAILED" });
  const header = decodeProtectedHeader(token);
  header.nonce = createHash("sha256").update(header.nonce).digest("base64url");
  await jwtVerify(token.replace(/^[^.]+/, Buffer.from(JSON.stringify(header)).toString("base64url")), keys);
});

test("a required assignment holds for apps and managed identities", async () => {
  const api = directory.registerApi("api", { assignmentRequired: true, role: "exchange" });
  const [app, identity] = [directory.registerApp(), directory.registerManagedIdentity()];
  const refusal = await ask(app, api.scope);
  assert.partialDeepStrictEqual(refusal, { status: 400, error: "invalid_grant", error_codes: [501051] });
  assert.match(refusal.error_description, /^AADSTS501051: /);
  assert.throws(() => directory.managedIdentityToken(identity.principalId, api.identifierUri), { code: 501051 });
  for (const caller of [app, identity]) assign(caller, api);
  assert.deepEqual(decodeJwt((await ask(app, api.scope)).access_token).roles, ["exchange"]);
  assert.equal(
    decodeJwt(directory.managedIdentityToken(identity.principalId, api.identifierUri)).oid,
    identity.principalId,
  );
});

test("each mistake has its code, and neither log nor snapshot holds a secret", async () => {
  const [app, { scope }] = [directory.registerApp(), directory.registerApi()];
  const expired = directory.addPassword(app.objectId, {
    startDate: "2020-01-01T00:00:00Z",
    endDate: "2021-01-01T00:00:00Z",
  });
  const mistakes = [
    [7000215, { client_secret: "wrong" }],
    [7000222, { client_secret: expired.value }],
    [7000218, { client_secret: "" }],
    [700016, { client_id: app.objectId }],
    [500011, { scope: "api://nobody/.default" }],
    [900144, { scope: "" }],
    [700022, { scope: `${scope} https://graph.microsoft.com/.default` }],
    [1002012, { scope: scope.replace("/.default", "") }],
  ];
  for (const [code, extra] of mistakes) assert.equal(await codeOf(app, scope, extra), code);
  entra.failures.push(90033);
  assert.deepEqual([await codeOf(app, scope), await codeOf(app, scope)], [90033, undefined]);
  directory.updateServicePrincipal(app.principalId, { accountEnabled: false });
  assert.equal(await codeOf(app, scope), 7000112);
  directory.deleteServicePrincipal(app.principalId);
  assert.equal(await codeOf(app, scope), 7000229);
  assert.deepEqual((await getJson(`${entra.url}/other/discovery/keys`)).error_codes, [90002]);
  assert.ok(!JSON.stringify([entra.requests, entra.snapshot()]).includes(app.clientSecret));
});

test("an assertion must match a federated credential and be signed by its issuer", async (t) => {
  const [real, forged] = await Promise.all([generateKeyPair("RS256"), generateKeyPair("RS256")]);
  const jwk = await exportJWK(real.publicKey);
  const server = createServer((request, response) =>
    response.end(JSON.stringify(request.url === "/keys" ? { keys: [jwk] } : { jwks_uri: `${issuer}/keys` })),
  );
  const issuer = `http://127.0.0.1:${await listenOnLoopback(server)}`;
  t.after(() => server.close());
  const [{ objectId, clientId }, { scope }] = [directory.registerApp(), directory.registerApi()];
  const aud = "api://AzureADTokenExchange";
  const present = async (claims, key = real.privateKey) =>
    codeOf({ clientId }, scope, {
      client_assertion_type: "urn:ietf:params:oauth:client-assertion-type:jwt-bearer",
      client_assertion: await new SignJWT({ iss: issuer, sub: "job", aud, exp: Date.now() / 1000 + 60, ...claims })
        .setProtectedHeader({ alg: "RS256" })
        .sign(key),
    });
  assert.equal(await present({}), 70025);
  directory.putFederatedCredential(objectId, { displayName: "deploy", issuer, subject: "job", audiences: [aud] });
  assert.equal(await present({}), undefined);
  assert.equal(await present({ sub: "Job" }), 7002138);
  assert.equal(await present({ sub: "other" }), 700213);
  assert.equal(await present({ iss: `${issuer}/` }), 700211);
  assert.equal(await present({ aud: "other" }), 700212);
  assert.equal(await present({ exp: 1 }), 700024);
  assert.equal(await present({}, forged.privateKey), 700027);
});

test("the login service learns of each change only after the replication delay", async (t) => {
  t.mock.timers.enable({ apis: ["Date"], now: Date.now() });
  const api = directory.registerApi("api", { assignmentRequired: true });
  entra.replicationDelayMs = 20_000;
  t.after(() => (entra.replicationDelayMs = 0));
  const outcome = async () => {
    const reply = await ask(app, api.scope);
    return reply.error_codes?.[0] ?? decodeJwt(reply.access_token).ver;
  };
  const lags = async (before, then) => {
    t.mock.timers.tick(19_999);
    assert.equal(await outcome(), before);
    t.mock.timers.tick(1);
    assert.equal(await outcome(), then);
  };
  const app = directory.registerApp();
  await lags(700016, 501051);
  assign(app, api);
  await lags(501051, "1.0");
  app.clientSecret = directory.addPassword(app.objectId).value;
  await lags(7000215, "1.0");
  directory.updateApplication(api.objectId, { tokenVersion: 2 });
  await lags("1.0", "2.0");
});

test("a refused write changes nothing, and deleting an app takes what hangs on it", () => {
  const empty = entra.snapshot();
  const api = directory.registerApi();
  assign(api, api);
  const before = entra.snapshot();
  assert.throws(
    () => directory.updateApplication(api.objectId, { identifierUris: ["api://my-name"] }),
    /Failed to add identifier URI/,
  );
  assert.throws(() => assign(api, api), /already exists/);
  assert.deepEqual(entra.snapshot(), before);
  directory.deleteApplication(api.objectId);
  assert.deepEqual(entra.snapshot(), empty);
});
