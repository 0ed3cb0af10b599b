import assert from "node:assert/strict";
import { createPublicKey, verify } from "node:crypto";
import { createRequire } from "node:module";
import { after, beforeEach, describe, test } from "node:test";
import { createAuthProvider, exchange, parseConnection, readConnection } from "../../../protocol/client.ts";
import { signRequest } from "../../../protocol/http/signing.ts";
import { federateByHand } from "../../support/by-hand.ts";

const { DefaultRequestSigner } = createRequire(import.meta.url)("oci-common/lib/signer");
const world = await federateByHand();
const { domain, issuer, user, connection } = world;
after(world.stop);
beforeEach(world.reset);

const MINUTE = 60_000;
const exchanges = () => domain.requests.filter(({ path }) => path === "/oauth2/v1/token").length;

async function signedByOracle(signer, method, uri, body) {
  const request = { method, uri, body, headers: new Headers() };
  await signer.signHttpRequest(request);
  return Object.fromEntries(request.headers);
}

test("exchange() gives a session for the connection's user, and refuses any other", async () => {
  const session = await exchange(await readConnection(world.file({ connections: { ci: { deploy: connection } } })));
  assert.deepEqual([session.userOcid, session.tenancy], [user.ocid, domain.tenancy]);
  assert.equal(Math.round((session.expiresAt - Date.now()) / MINUTE), 60);
  await assert.rejects(exchange({ ...connection, userOcid: "ocid1.user.oc1..other" }), { code: "upst-wrong-user" });
});

test("Oracle's signer works with the provider, through renewals and an outage", async (t) => {
  t.mock.timers.enable({ apis: ["Date"], now: Date.now() });
  let lifetime = 3600;
  const jwt = () => issuer.jwt({ exp: Math.floor(Date.now() / 1000) + lifetime });
  const provider = await createAuthProvider({ domainUrl: domain.url, exchange: connection.exchange }, { jwt });
  const signer = new DefaultRequestSigner(provider);
  const call = async () => {
    const response = await fetch(`${domain.url}/n`, {
      headers: await signedByOracle(signer, "GET", `${domain.url}/n`),
    });
    assert.equal(await response.json(), domain.namespace);
  };
  const exchangesAfter = async (minutes) => {
    t.mock.timers.tick(minutes * MINUTE);
    await Promise.all([call(), call(), call()]);
    return exchanges();
  };

  assert.equal(await exchangesAfter(54), 1);
  lifetime = 240;
  assert.equal(await exchangesAfter(2), 2, "one renewal serves all callers");
  assert.equal(await exchangesAfter(1), 2, "a short session is used too");
  world.setTrust({ active: false });
  assert.equal(await exchangesAfter(1.5), 3, "a failed renewal leaves the session in use");
  assert.equal(await exchangesAfter(0), 3, "and is not repeated at once");
  t.mock.timers.tick(2 * MINUTE);
  await assert.rejects(call(), { name: "WifError", code: "trust-not-found" });
  world.setTrust({});
  assert.equal(await exchangesAfter(0), 5);
});

describe("our request signatures agree with Oracle's", () => {
  const pem = issuer.key.export({ type: "pkcs8", format: "pem" });
  const oracle = new DefaultRequestSigner({
    getKeyId: async () => "ST$t",
    getPrivateKey: () => pem,
    getPassphrase: () => null,
  });
  const parameters = ({ authorization }) =>
    Object.fromEntries([...authorization.matchAll(/(\w+)="([^"]*)"/g)].map((it) => it.slice(1)));
  const requests = [
    ["GET", "https://idcs.example:443/admin/v1/Apps?filter=name%20eq%20%22%C3%A9%22"],
    ["POST", "https://idcs.example:8443/admin/v1/Users", '{"userName":"Zoë ✓"}'],
    ["patch", "https://idcs.example/admin/v1/Settings/Settings", ""],
  ];
  for (const [method, url, body] of requests) {
    test(method, async () => {
      const theirs = await signedByOracle(oracle, method, url, body);
      const ours = signRequest(
        { method, url, body, date: new Date(theirs["x-date"]) },
        { keyId: "ST$t", privateKey: issuer.key },
      );
      const { pathname, search } = new URL(url);
      // Oracle's signer puts the date in x-date and orders the headers otherwise, so each signs its own list of our values.
      const values = {
        ...ours,
        "x-date": ours.date,
        "(request-target)": `${method.toLowerCase()} ${pathname}${search}`,
      };
      const [a, b] = [ours, theirs].map(parameters).map(({ headers, signature, ...rest }) => {
        const names = headers.toLowerCase().split(" ");
        const signed = Buffer.from(names.map((name) => `${name}: ${values[name]}`).join("\n"));
        assert.ok(verify("sha256", signed, createPublicKey(issuer.key), Buffer.from(signature, "base64")));
        return { ...rest, names: names.map((name) => name.replace("x-date", "date")).sort() };
      });
      assert.deepEqual(a, b);
    });
  }
});

describe("parseConnection", () => {
  const parse = (document, workload) =>
    JSON.parse(
      JSON.stringify(parseConnection(typeof document === "string" ? document : JSON.stringify(document), workload)),
    );
  const other = { ...connection, region: "eu-zurich-1" };
  const stack = { ci: { deploy: connection, test: other }, cd: { deploy: other } };

  test("takes one connection, a map, or all outputs", () => {
    const forms = [
      [{ ...connection, added: "later", domainUrl: `${domain.url}/admin/v1/` }],
      [connection, "any"],
      [{ deploy: connection }],
      [{ version: other, exchange: other, connections: connection }, "connections"],
      [{ connections: { ci: { deploy: connection } }, domainUrl: domain.url, access: { ci: {} }, other: "[secret]" }],
      [{ connections: stack }, "ci.deploy"],
      [{ ci: { "a.b": connection, c: other } }, "a.b"],
    ];
    for (const [document, workload] of forms) assert.deepEqual(parse(document, workload), connection);
    assert.deepEqual(parse(stack, "test"), other);
  });

  test("asks for the workload when it is unclear", () => {
    assert.throws(() => parse(stack), /3 connections match[^]*"ci.deploy", "ci.test", "cd.deploy"/);
    assert.throws(() => parse(stack, "deploy"), /2 connections match[^]*"ci.deploy", "cd.deploy"/);
    assert.throws(() => parse({ deploy: connection }, "deplyo"), /no connection for "deplyo"/);
  });

  test("says when secrets were not shown", () => {
    const masked = { ...connection, exchange: { clientId: "a", clientSecret: "[secret]" } };
    for (const document of [
      "[secret]\n",
      '"[secret]"',
      { connections: "[secret]" },
      { connections: { ci: "[secret]" } },
      masked,
    ]) {
      assert.throws(() => parse(document, "deploy"), /exported without --show-secrets/);
    }
  });

  test("refuses a later version, and reports all problems together without a secret", () => {
    assert.throws(() => parse({ version: 3, renamed: {} }), /version 3[^]*Upgrade/);
    assert.throws(
      () => parse('{"clientSecret": hunter2}'),
      ({ message }) => /not valid JSON/.test(message) && !message.includes("hunter2"),
    );
    const broken = {
      ...connection,
      domainUrl: "http://idcs.invalid",
      tenancy: "a\nb",
      exchange: { clientSecret: 12345 },
      token: { kind: "magic" },
    };
    const expected =
      /domainUrl .*not encrypted.*\n.*tenancy .*\n.*exchange.clientId is missing.\n.*exchange.clientSecret is not text.\n.*token.kind .*"magic" is unknown/;
    assert.throws(() => parse(broken), expected);
  });
});
