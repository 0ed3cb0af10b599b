import assert from "node:assert/strict";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { describe, test } from "node:test";
import { BRISK } from "../../../../protocol/http/retry.ts";
import { extractToken, parseJwt } from "../../../../protocol/issuer/jwt.ts";
import { getJwt } from "../../../../protocol/issuer/source.ts";
import { mockFor } from "../../../support/mock-server.ts";

const JWT = "eyJhbGciOiJSUzI1NiJ9.eyJzdWIiOiJqb2IifQ.c2ln";
const get = (source, env = {}) => getJwt(source, { env, patience: { ...BRISK, firstPause: 1 } });
const issued = { body: { access_token: JWT } };

test("a token is found in what people paste", () => {
  const pasted = [
    `\uFEFF${JWT}\r\n`,
    `"${JWT}"`,
    `\u201c${JWT}\u201d\u200b`,
    `Authorization: Bearer ${JWT}`,
    `'bearer ${JWT}'`,
    `${JWT.slice(0, 30)}\r\n  ${JWT.slice(30)}`,
    JSON.stringify({ id_token: "other", access_token: JWT }),
    JSON.stringify({ accessToken: JWT }),
    JSON.stringify({ count: 1, value: JWT }),
    JSON.stringify({ WebIdentityToken: JWT, Expiration: "2026-12-21T10:00:00Z" }),
    JSON.stringify({ kind: "TokenRequest", status: { token: JWT } }),
    JSON.stringify({ access_token: "opaque", id_token: JWT }),
    JSON.stringify({ data: [{ jwt: JWT, refreshToken: `${JWT}0` }] }),
  ];
  for (const text of pasted) assert.equal(extractToken(text), JWT, text);
  assert.throws(() => parseJwt(extractToken('{"error":"invalid_client"}')), /no access_token/);
  assert.throws(() => parseJwt(extractToken(JSON.stringify({ a: JWT, b: `${JWT}0` }))), /several/);
  assert.throws(() => parseJwt(extractToken(`// today\n${JSON.stringify({ refresh_token: JWT })}`)), /broken JSON/);
});

describe("a JWT among other text", () => {
  const signed = (bytes, fill = 7) => JWT.replace(/c2ln$/, Buffer.alloc(bytes, fill).toString("base64url"));
  const wrapped = (text, width) => text.replace(new RegExp(`.{${width}}`, "g"), "$&\r\n");
  const printouts = [
    (jwt) => `token(spiffe://example.com/ci):\n\t${jwt}\nbundle(spiffe://example.com):\n\t{ "keys": [] }\n`,
    (jwt) => `Warning: v1.2.3 is old.\n${jwt}\nDone in 2 s\n`,
    (jwt) => `export TOKEN=${jwt}`,
    (jwt) => `Your token is \u001b[32m${jwt}\u001b[0m. Keep it safe.`,
    (jwt) => `// today\n${JSON.stringify({ access_token: jwt, refresh_token: signed(256, 9) })}`,
    (jwt) => `${jwt}\n${jwt}`,
  ];

  test("is taken whole, and without the words after it", () => {
    for (const jwt of [64, 256, 384, 512].map((bytes) => signed(bytes))) {
      for (const print of printouts) assert.equal(extractToken(print(jwt)), jwt, print(jwt));
    }
  });

  test("may be wrapped at any width", () => {
    const jwt = signed(256);
    for (let width = 20; width < 200; width++) {
      assert.equal(extractToken(`Token:\n${wrapped(jwt, width)}\nDone\n`), jwt, `${width}`);
    }
  });

  test("is refused beside another", () => {
    for (const between of ["\n", " ", "\ntoken(spiffe://example.com/other):\n\t"]) {
      const found = extractToken([signed(256), signed(256, 9)].join(between));
      for (const text of [found, extractToken(found)]) assert.throws(() => parseJwt(text), /holds several JWTs/);
    }
  });
});

test("a client secret is posted as a form", async (t) => {
  const mock = await mockFor(t, () => issued);
  assert.equal(
    await get({ kind: "clientCredentials", url: mock.url, clientId: "a", clientSecret: "b&c=+", scope: "s" }),
    JWT,
  );
  assert.deepEqual(mock.requests[0].form, {
    grant_type: "client_credentials",
    client_id: "a",
    client_secret: "b&c=+",
    scope: "s",
  });
});

test("a client assertion comes from the platform's token", async (t) => {
  const mock = await mockFor(t, () => issued);
  const assertion = { kind: "variable", name: "ID_TOKEN" };
  assert.equal(
    await get(
      { kind: "clientAssertion", url: mock.url, clientId: "a", scope: "s", assertion },
      { ID_TOKEN: "x.y.z\n" },
    ),
    JWT,
  );
  assert.deepEqual(mock.requests[0].form, {
    grant_type: "client_credentials",
    client_id: "a",
    scope: "s",
    client_assertion: "x.y.z",
    client_assertion_type: "urn:ietf:params:oauth:client-assertion-type:jwt-bearer",
  });
});

test("GitHub is asked for the audience, with the job's request token", async (t) => {
  const mock = await mockFor(t, () => ({ body: { value: JWT } }));
  const source = { kind: "github", audience: "https://cloud.oracle.com/?a&b" };
  const env = { ACTIONS_ID_TOKEN_REQUEST_URL: `${mock.url}/id?api-version=2.0`, ACTIONS_ID_TOKEN_REQUEST_TOKEN: "job" };
  assert.equal(await get(source, env), JWT);
  const [{ query, headers }] = mock.requests;
  assert.deepEqual([query, headers.authorization], [{ "api-version": "2.0", audience: source.audience }, "Bearer job"]);
  await assert.rejects(get(source), { code: "jwt-unavailable", message: /id-token: write/ });
});

test("a file is read anew each time, and a missing file or variable is named", async (t) => {
  const folder = mkdtempSync(join(tmpdir(), "token-"));
  t.after(() => rmSync(folder, { recursive: true }));
  const source = { kind: "file", path: join(folder, "token") };
  await assert.rejects(get(source), { code: "jwt-unavailable", message: /ENOENT/ });
  for (const token of ["a.b.c", "d.e.f"]) {
    writeFileSync(source.path, `${token}\n`);
    assert.equal(await get(source), token);
  }
  assert.equal(await get({ kind: "file", path: "/moved", pathVariable: "WHERE" }, { WHERE: source.path }), "d.e.f");
  await assert.rejects(get({ kind: "variable", name: "UNSET" }), { code: "jwt-unavailable", message: /"UNSET"/ });
});

describe("a managed identity", () => {
  const source = { kind: "managedIdentity", resource: "api://app", principalId: "p1" };

  test("on App Service uses the platform's endpoint", async (t) => {
    const mock = await mockFor(t, () => issued);
    assert.equal(await get(source, { IDENTITY_ENDPOINT: `${mock.url}/msi/token`, IDENTITY_HEADER: "proof" }), JWT);
    const [{ path, query, headers }] = mock.requests;
    assert.deepEqual([path, headers["x-identity-header"]], ["/msi/token", "proof"]);
    assert.deepEqual(query, { "api-version": "2019-08-01", resource: "api://app", principal_id: "p1" });
  });

  test("on a machine waits out an update of the metadata service, then falls back to the system's identity", async (t) => {
    const replies = [410, 404, 400].map((status) => ({ status, body: { error: "invalid_request" } }));
    const mock = await mockFor(t, () => replies.shift() ?? issued);
    assert.equal(await get(source, { AZURE_POD_IDENTITY_AUTHORITY_HOST: `${mock.url}/` }), JWT);
    const [{ path, query, headers }] = mock.requests;
    assert.deepEqual([path, headers.metadata], ["/metadata/identity/oauth2/token", "true"]);
    assert.deepEqual(query, { "api-version": "2018-02-01", resource: "api://app", object_id: "p1" });
    assert.deepEqual(
      mock.requests.map((request) => request.query.object_id),
      ["p1", "p1", "p1", undefined],
    );
  });
});

test("an issuer's refusal comes with its cause, and is not repeated", async (t) => {
  const refusals = [
    ["Client not enabled to retrieve service account", /service account is disabled/],
    ["AADSTS7000222: The provided client secret keys are expired.", /secret has expired/],
    ["AADSTS7000215: Invalid client secret provided.", /not its id/],
    ["Unheard of", /No token was issued.*Unheard of/],
  ];
  for (const [words, message] of refusals) {
    const mock = await mockFor(t, () => ({ status: 401, body: { error: "invalid_client", error_description: words } }));
    await assert.rejects(get({ kind: "clientCredentials", url: mock.url, clientId: "a", clientSecret: "b" }), {
      code: "issuer-refused",
      message,
    });
    assert.equal(mock.requests.length, 1);
  }
});
