import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { X509Certificate } from "node:crypto";
import { once } from "node:events";
import http from "node:http";
import https from "node:https";
import net from "node:net";
import { pipeline } from "node:stream";
import { describe, test } from "node:test";
import tls from "node:tls";
import { inspect } from "node:util";
import { requestToken } from "../../../../protocol/exchange/token-endpoint.ts";
import { proxyFor } from "../../../../protocol/http/proxy.ts";
import { explainExchangeRefusal } from "../../../../protocol/exchange/refusals.ts";
import { postForm, send } from "../../../../protocol/http/http.ts";
import { discoverKeyUrl } from "../../../../protocol/issuer/keys.ts";
import { BRISK, retry } from "../../../../protocol/http/retry.ts";
import { redact } from "../../../../protocol/formats/text.ts";
import { listenOnLoopback } from "../../../../sandbox/loopback.ts";
import { mockFor } from "../../../support/mock-server.ts";

const get = (url, more) => send({ server: "The server", url, timeoutMs: 5000, ...more });
const failureOf = (work) =>
  work.then(
    () => assert.fail("it succeeded"),
    (failure) => failure,
  );
const part = (value) => Buffer.from(JSON.stringify(value)).toString("base64url");
const JWT = `${part({ alg: "RS256" })}.${part({ sub: "job" })}.c2lnbmF0dXJl`;

test("an error names the server, its status, its words and its request id", async (t) => {
  const mock = await mockFor(t, () => ({
    status: 409,
    headers: { "x-oracle-dms-ecid": "ec1" },
    body: { detail: "Taken.\u001b[2J\u009b\u202e" },
  }));
  const { finding } = await failureOf(get(`${mock.url}/a?private=1`));
  assert.equal(
    finding.message,
    `The server answered GET ${mock.url}/a with HTTP 409: Taken.\\u001b[2J\\u009b\\u202e (request id ec1)`,
  );
});

test("the timeout covers the answer and its body", async (t) => {
  const mock = await mockFor(t, () => undefined);
  mock.server.on("request", ({ url }, response) => url === "/body" && response.write("{"));
  for (const path of ["/answer", "/body"]) {
    await assert.rejects(get(mock.url + path, { timeoutMs: 50 }), {
      code: "server-unreachable",
      words: "no answer within 0.05 s",
    });
  }
});

test("an endless reply is cut off", async (t) => {
  const mock = await mockFor(t, () => undefined);
  mock.server.on("request", (_request, response) => {
    const pour = () => response.write(Buffer.alloc(2 ** 20, " "));
    response.on("drain", pour);
    pour();
  });
  await assert.rejects(get(mock.url), { words: "a reply above 16 MiB", transient: false });
});

test("neither a redirect nor a discovery document sends credentials elsewhere", async (t) => {
  const elsewhere = await mockFor(t, () => ({ body: {} }));
  const mock = await mockFor(t, ({ path }) =>
    path.includes("well-known")
      ? { body: { issuer: mock.url, jwks_uri: elsewhere.url, token_endpoint: elsewhere.url } }
      : { status: Number(path.slice(1)), headers: { location: `${elsewhere.url}/x?code=private` } },
  );
  for (const status of [301, 302, 303, 307, 308]) {
    const request = postForm(
      { server: "The issuer", url: `${mock.url}/${status}`, timeoutMs: 5000 },
      { client_secret: "s" },
    );
    await assert.rejects(request, { words: `a redirect to ${elsewhere.url}/x, which is not followed` });
  }
  assert.equal(await discoverKeyUrl(mock.url, { patience: BRISK }), elsewhere.url);
  assert.deepEqual(elsewhere.requests, []);
});

test("only HTTPS leaves the machine", async () => {
  const urls = [
    "http://idcs.invalid",
    "http://127.0.0.1.invalid",
    "ftp://127.0.0.1",
    "https://a:hunter2@idcs.invalid",
    "http://169.254.0.1:x@idcs.invalid/",
  ];
  for (const url of urls) {
    const failure = await failureOf(get(url, { allowLinkLocal: true }));
    assert.equal(failure.code, "invalid-input");
    assert.ok(!failure.message.includes("hunter2"));
  }
});

describe("proxy variables", () => {
  async function setUp(t, variables, answer = "HTTP/1.1 403 Forbidden\r\n\r\n") {
    const [target, proxy] = [await mockFor(t, () => ({ body: {} })), await mockFor(t, () => ({ status: 502 }))];
    const tunnels = [];
    proxy.server.on("connect", ({ url, headers }, socket) => {
      tunnels.push([url, headers["proxy-authorization"]]);
      socket.on("error", () => undefined).write(answer);
      t.after(() => socket.destroy());
    });
    const others = Object.entries(process.env).filter(([name]) => !/_proxy$/i.test(name));
    const original = process.env;
    process.env = { ...Object.fromEntries(others), ...variables(new URL(proxy.url).host) };
    t.after(() => (process.env = original));
    return { target, proxy, tunnels, host: new URL(target.url).host };
  }

  test("HTTPS goes through a tunnel, and plain HTTP never does", async (t) => {
    const { target, proxy, tunnels, host } = await setUp(t, (at) => ({
      HTTPS_PROXY: `http://me:hunter2@${at}`,
      HTTP_PROXY: `http://${at}`,
    }));
    const failure = await failureOf(get(`https://${host}/`));
    assert.deepEqual(tunnels, [[host, `Basic ${btoa("me:hunter2")}`]]);
    assert.match(failure.message, /403/);
    assert.ok(!inspect(failure).includes("hunter2"));
    await get(target.url);
    assert.deepEqual([tunnels.length, proxy.requests.length, target.requests.length], [1, 0, 1]);
  });

  test("a request passes through each kind of proxy, and the server's certificate is still checked", async (t) => {
    const flags = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout - -subj /CN=test -addext";
    const pem = execFileSync("openssl", [...flags.split(" "), "subjectAltName=DNS:localhost"], { stdio: "pipe" });
    const trusted = tls.getCACertificates();
    tls.setDefaultCACertificates([new X509Certificate(pem).toString()]);
    t.after(() => tls.setDefaultCACertificates(trusted));

    const secure = { key: pem, cert: pem };
    const start = (server) => (t.after(() => server.close()), listenOnLoopback(server));
    const port = await start(https.createServer(secure, ({ headers }, reply) => reply.end(JSON.stringify(headers))));
    const logins = [];
    const join = (socket) => pipeline(socket, net.connect(port, "127.0.0.1"), socket, () => undefined);
    const tunnel = ({ headers }, socket) => {
      logins.push(atob(headers["proxy-authorization"].slice("Basic ".length)));
      socket.write("HTTP/1.1 200 OK\r\n\r\n", () => join(socket));
    };
    const socks = async (socket) => {
      const answer = async (...bytes) =>
        (await once(socket, "data").finally(() => socket.write(Buffer.from(bytes))))[0];
      await answer(5, 2);
      const login = await answer(1, 0);
      logins.push(`${login.subarray(2, 4)}:${login.subarray(5)}`);
      await answer(5, 0, 0, 1, 0, 0, 0, 0, 0, 0);
      join(socket);
    };
    const proxies = {
      http: http.createServer().on("connect", tunnel),
      https: https.createServer(secure).on("connect", tunnel),
      socks5: net.createServer(socks),
    };
    await setUp(t, () => ({}));
    for (const [scheme, server] of Object.entries(proxies)) {
      process.env.HTTPS_PROXY = `${scheme}://me:p%40ss@localhost:${await start(server)}`;
      const { json } = await get(`https://localhost:${port}/`);
      assert.deepEqual([json.host, json["proxy-authorization"]], [`localhost:${port}`, undefined]);
      await assert.rejects(get(`https://127.0.0.1:${port}/`), {
        words: /does not match certificate/,
        transient: false,
      });
    }
    assert.deepEqual(logins, Array(6).fill("me:p@ss"));
  });

  test("NO_PROXY is honoured", async (t) => {
    const { tunnels, host } = await setUp(t, (at) => ({ https_proxy: `http://${at}`, NO_PROXY: "127.0.0.1" }));
    await assert.rejects(get(`https://${host}/`), { code: "server-unreachable", words: /SSL/, transient: false });
    assert.deepEqual(tunnels, []);
  });

  test("NO_PROXY takes ranges, addresses, domains and ports, as Go does", () => {
    const cases = [
      ["127.0.0.0/8", "127.9.9.9", "128.0.0.1"],
      ["a.example, 10.1.0.0/16", "10.1.2.3:8443", "10.2.0.1"],
      ["fd00::/8", "[fd00::1]", "[fe80::1]"],
      ["0:0::1", "[::1]", "[::2]"],
      ["[::1]:8443", "[::1]:8443", "[::1]"],
      ["10.0.0.1:443", "10.0.0.1", "10.0.0.1:8443"],
      ["Example.com", "a.example.com", "badexample.com"],
      [".example.com *.example.org", "a.example.org", "example.net"],
      ["10.0.0.0/33,10.0.0.0/,0.1,,host", "host", "10.0.0.1"],
    ];
    const route = (NO_PROXY, host) => proxyFor(new URL(`https://${host}`), { HTTPS_PROXY: "proxy:1", NO_PROXY });
    for (const [list, direct, proxied] of cases) {
      assert.deepEqual([route(list, direct), route(list, proxied)], [undefined, "http://proxy:1/"], list);
    }
    assert.equal(route("a,*", "b"), undefined);
  });

  for (const [status, message] of [
    [407, /wants a login.*\n.*user:password@/],
    [403, /the proxy answered with HTTP 403/],
  ]) {
    test(`a proxy's ${status} is not tried again`, async (t) => {
      const { tunnels, host } = await setUp(t, (at) => ({ HTTPS_PROXY: at }), `HTTP/1.1 ${status} No\r\n\r\n`);
      await assert.rejects(
        retry(() => get(`https://${host}/`), { patience: BRISK }),
        { message },
      );
      assert.equal(tunnels.length, 1);
    });
  }

  test("a bare host:port is a proxy, and one that hangs times out", async (t) => {
    const { tunnels, host } = await setUp(t, (at) => ({ HTTPS_PROXY: at }), "");
    await assert.rejects(get(`https://${host}/`, { timeoutMs: 300 }), { words: "no answer within 0.3 s" });
    assert.equal(tunnels.length, 1);
  });

  test("a value that is no URL is named, not shown", async (t) => {
    const { host } = await setUp(t, () => ({ HTTPS_PROXY: "http://me:hunter2@" }));
    await assert.rejects(get(`https://${host}/`), {
      message: /^\[invalid-input\] HTTPS_PROXY is not a proxy's URL\.\n/,
    });
  });
});

describe("no error holds a secret or a token", () => {
  const secret = 'hunter2 +/"&é';
  const echoes = {
    "as JSON": (said) => ({ status: 400, body: { error: "x", error_description: said } }),
    "in unknown JSON": (said) => ({ status: 400, body: { said } }),
    "as text": (said) => ({ status: 500, body: said }),
    "in a page's title": (said) => ({ status: 502, body: `<title>${said}</title>` }),
    "in a success that is no JSON": (said) => ({ body: `access_token=opaque-hunter2&${said}` }),
    "in headers": (_said, { body }) => ({ status: 302, headers: { location: `/${body}`, "opc-request-id": body } }),
  };
  for (const [name, echo] of Object.entries(echoes)) {
    test(`echoed ${name}`, async (t) => {
      const mock = await mockFor(t, (request) =>
        echo(`${request.headers.authorization} ${secret} ${request.body}`, request),
      );
      const failure = await failureOf(
        requestToken(mock.url, { clientId: "id", clientSecret: secret }, { subject_token: JWT }, 5000),
      );
      const shown = inspect(failure, { depth: null });
      for (const planted of ["hunter2", JWT.split(".")[2], mock.requests[0].headers.authorization.slice(6)]) {
        assert.ok(!shown.includes(planted), shown);
      }
    });
  }

  test("a token that nobody declared is found, also among megabytes of near misses", () => {
    const noise = "eyJ".repeat(1_000_000);
    assert.equal(redact(`${noise} Bearer%20${JWT}.`), `${noise} Bearer%20[token].`);
  });
});

describe("OCI's refusals are explained from their words alone", () => {
  const cases = [
    [401, "Expired input JWT assertion.", "jwt-expired"],
    [400, "Could not parse certificate: java.io.IOException: Empty input", "trust-certificate-is-url"],
    [400, "The request contains invalid or missing parameters or duplicate values.", "public-key-invalid"],
    [401, "Invalid signed JWT assertion.", "jwt-signature-invalid"],
    [401, "Invalid signed JWT assertion.", "jwt-graph-nonce", { nonce: "n" }],
    [400, "The given token in the request is invalid - Missing kid/x5t in JWT header", "jwt-kid-unknown"],
    [401, "Unique Identity Trust Configuration not found for provided issuer.", "trust-not-found"],
    [401, "Client authentication failed.", "client-rejected"],
    [401, "No rules matched from given token to find impersonation user.", "rule-no-match"],
    [401, "User requesting is not a service user.", "user-not-service-user"],
    [500, "remove", "client-claim-is-array", {}, { aud: ["a"] }],
    [500, "", "client-claim-mismatch"],
    [401, "Something new.", "exchange-refused"],
  ];
  test("an unusual algorithm is named as the likely cause", async (t) => {
    for (const words of ["Invalid signed JWT assertion.", "Something new."]) {
      const mock = await mockFor(t, () => ({ status: 401, body: { error_description: words } }));
      const { message, fix } = explainExchangeRefusal(
        await failureOf(get(mock.url)),
        `${part({ alg: "ES384" })}.e30.x`,
      );
      assert.match(`${message} ${fix}`, /likely cause is the JWT's algorithm, "ES384".*sign with RS256/);
    }
  });
  for (const [status, words, code, header = {}, claims = {}] of cases) {
    test(code, async (t) => {
      const mock = await mockFor(t, () => ({ status, body: { error: "refused", error_description: words } }));
      const finding = explainExchangeRefusal(await failureOf(get(mock.url)), `${part(header)}.${part(claims)}.x`);
      assert.equal(finding.code, code);
      assert.ok(finding.message.includes(words));
    });
  }
});
