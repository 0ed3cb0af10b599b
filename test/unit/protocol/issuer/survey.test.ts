import assert from "node:assert/strict";
import { test } from "node:test";
import { surveyIssuer } from "../../../../protocol/issuer/survey.ts";
import { GITHUB_ENTERPRISE, GITHUB_ISSUER } from "../../../../protocol/platforms/table.ts";
import { mockFor } from "../../../support/mock-server.ts";

const OCI = "https://idcs-0a1b.identity.oraclecloud.com";
const SANDBOX = "http://127.0.0.1:1";
const ID = "https://id.example.com";
const KEYS = `${ID}/keys`;
const RSA = { keys: [{ kty: "RSA", use: "sig" }] };
const discoveryOf = (issuer) => `${issuer}/.well-known/openid-configuration`;
const serving = (url, issuer = url, keys = RSA, keyUrl = KEYS) => ({
  [discoveryOf(url)]: { issuer, jwks_uri: keyUrl },
  [keyUrl]: keys,
});

/** The documents stand for the network, so nothing is sent. */
async function survey(target, documents = {}) {
  const asked = [];
  const read = async (url) => (asked.push(url), documents[url]);
  const findings = await surveyIssuer({ domainUrl: OCI, discoverKeys: true, ...target }, read);
  return { asked, findings, codes: findings.map(({ level, code }) => `${level} ${code}`) };
}

const AUTH0 = "https://acme.eu.auth0.com";
const SERVER = { issuer: "https://github.example.com", named: GITHUB_ENTERPRISE };
const CLUSTER = "https://kubernetes.default.svc.cluster.local";
const LAN = "https://sso.internal";

const CASES = {
  "a sound issuer": [{ issuer: ID }, serving(ID)],
  "an issuer that does not answer": [{ issuer: ID }, {}],
  "a missing slash": [{ issuer: AUTH0 }, serving(AUTH0, `${AUTH0}/`), "error trust-issuer-mismatch", /slash.*com\/"/],
  "a slash too many, with the keys given": [
    { issuer: `${ID}/`, discoverKeys: false },
    serving(ID),
    "error trust-issuer-mismatch",
  ],
  "quite another name": [{ issuer: ID }, serving(ID, "https://other.example.com"), "error trust-issuer-mismatch"],
  "quite another name, with the keys given": [
    { issuer: ID, discoverKeys: false },
    serving(ID, "https://other.example.com"),
    "warning trust-issuer-mismatch",
  ],
  "a GitHub server's own address": [SERVER, {}, "warning trust-issuer-mismatch", /example.com\/_services\/token/],
  "that address once it is deployed": [{ ...SERVER, isDeployed: true }, {}, "warning trust-issuer-mismatch"],
  "that address, confirmed by its document": [SERVER, serving(SERVER.issuer)],
  "a name inside a cluster": [{ issuer: CLUSTER }, {}, "error jwks-unreachable", /inside a cluster.*publishKeys/],
  "a name inside a cluster, with the keys given or published": [{ issuer: CLUSTER, discoverKeys: false }, {}],
  "a private name that does not answer": [{ issuer: LAN }, {}, "warning jwks-unreachable"],
  "a private name with public keys": [{ issuer: LAN }, serving(LAN)],
  "a public name with private keys": [{ issuer: ID }, serving(ID, ID, RSA, `${LAN}/keys`), "error jwks-unreachable"],
  "no RSA key to sign with": [
    { issuer: ID },
    serving(ID, ID, { keys: [{ kty: "EC" }, { kty: "RSA", use: "enc" }, null] }),
    "warning jwks-not-a-key-set",
  ],
};

for (const [name, [target, documents, expected, words = /./]] of Object.entries(CASES)) {
  test(`${name} gives ${expected ?? "nothing"}`, async () => {
    const { codes, findings } = await survey(target, documents);
    assert.deepEqual(codes, expected ? [expected] : []);
    for (const { message, fix } of findings) assert.match(`${message} ${fix}`, words);
  });
}

test("a new issuer is asked twice, and one that is deployed, known or inside a cluster not at all", async () => {
  assert.deepEqual((await survey({ issuer: ID }, serving(ID))).asked, [discoveryOf(ID), KEYS]);
  const known = [GITHUB_ISSUER, `${GITHUB_ISSUER}/acme`, "https://gitlab.com/", `${AUTH0}/`];
  const others = [CLUSTER, "mainframe", "http://id.example.com"];
  for (const target of [{ issuer: ID, isDeployed: true }, ...[...known, ...others].map((issuer) => ({ issuer }))]) {
    assert.deepEqual((await survey(target)).asked, [], target.issuer);
  }
});

test("with a domain that is local or not known, only this machine is asked", async () => {
  const local = "http://127.0.0.1:2";
  for (const domainUrl of [SANDBOX, "http://localhost:1", undefined]) {
    for (const issuer of [ID, AUTH0, LAN]) assert.deepEqual((await survey({ issuer, domainUrl })).asked, []);
    assert.deepEqual((await survey({ issuer: local, domainUrl }, serving(local))).asked, [discoveryOf(local)]);
  }
});

test("a real server is read, and one that fails, redirects, hangs or is gone proves nothing", async (t) => {
  const replies = {
    slash: () => ({ body: { issuer: `${mock.url}/slash/` } }),
    down: () => ({ status: 503, body: {} }),
    page: () => ({ body: "<html></html>" }),
    moved: () => ({ status: 302, headers: { location: discoveryOf(`${mock.url}/slash`) }, body: "" }),
    hangs: () => undefined,
  };
  const mock = await mockFor(t, ({ path }) => replies[path.split("/")[1]]());
  const count = async (path) =>
    (await surveyIssuer({ issuer: `${mock.url}/${path}`, domainUrl: SANDBOX, discoverKeys: true })).length;
  assert.deepEqual(await Promise.all(Object.keys(replies).map(count)), [1, 0, 0, 0, 0]);
  assert.equal(mock.requests.length, 5);
  mock.stop();
  assert.equal(await count("slash"), 0);
});
