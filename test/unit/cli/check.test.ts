import assert from "node:assert/strict";
import { createPublicKey, generateKeyPairSync } from "node:crypto";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { after, beforeEach, describe, test } from "node:test";
import { encodePart, EXCHANGE_SECRET, federateByHand, now } from "../../support/by-hand.ts";
import { cli, cliJson } from "../../support/run-cli.ts";

const world = await federateByHand();
const { domain, issuer, app, user, connection, adminEnv } = world;
after(world.stop);
beforeEach(world.reset);

const TENANT = "11111111-2222-3333-4444-555555555555";
const rules = (...texts) => ({ impersonationServiceUsers: texts.map((rule) => ({ rule, value: user.id })) });
const ruleFor = (value) => ({ impersonationServiceUsers: [{ rule: "sub eq job", value }] });
const isExchange = ({ path, body }) => path === "/oauth2/v1/token" && body.includes("subject_token");
const withConnection = (given = connection) => ["check", "--connection", world.file(given)];

/** Without `secret` no exchange is made, and so no key: that keeps the many cases quick. */
function checkByHand({ jwt = issuer.jwt(), clientId = app.name, secret, admin = true, more = [] } = {}) {
  const argv = ["check", "--domain", domain.url, "--client-id", clientId, "--jwt-file", "-", ...more];
  return cliJson(argv, { stdin: jwt, env: { ...(admin && adminEnv), OCI_WIF_CLIENT_SECRET: secret } });
}

test("a sound federation passes every step", async () => {
  const { status, ok, findings, steps } = await cliJson(withConnection(), { env: adminEnv });
  assert.deepEqual({ status, ok, findings }, { status: 0, ok: true, findings: [] });
  assert.deepEqual(new Set(steps.map((step) => step.status)), new Set(["passed"]));
  assert.equal(domain.requests.find(({ path }) => path === "/n").caller, "user:job");
});

test("without admin credentials the trust's steps are skipped, and the keys are found beside the token URL", async () => {
  const { status, stdout } = await cli(withConnection());
  assert.equal(status, 0);
  assert.match(stdout, /^- The trust is active \(skipped: reading trusts takes admin credentials\)$/m);
  assert.match(stdout, /^✓ Its signature is valid/m);
  assert.match(stdout, /^✓ A request signed with the OCI token is accepted/m);
  assert.ok(!issuer.requests.some(({ path }) => path.includes("well-known")));
});

test("Entra's keys are read from the login service that gave the token", async () => {
  const token = { ...connection.token, url: `${issuer.url}/${TENANT}/oauth2/v2.0/token` };
  await cli([...withConnection({ ...connection, token }), "--client-id", "other"]);
  assert.equal(issuer.requests.at(-1).path, `/${TENANT}/discovery/v2.0/keys`);
});

describe("each cause is found", () => {
  const forged = () => issuer.jwt().replace(/\..*\./, `.${issuer.jwt({ extra: 1 }).split(".")[1]}.`);
  const cases = [
    ["jwt-malformed", /1 dot-separated parts/, () => ({ jwt: "opaque" })],
    ["jwt-expired", /expired at/, () => ({ jwt: issuer.jwt({ exp: now() - 600 }) })],
    ["jwt-not-yet-valid", /not valid before/, () => ({ jwt: issuer.jwt({ nbf: now() + 600 }) })],
    ["jwt-graph-nonce", /Microsoft Graph/, () => ({ jwt: issuer.jwt({}, { nonce: "n" }) })],
    ["jwt-kid-unknown", /"old"; the key set has "one"/, () => ({ jwt: issuer.jwt({}, { kid: "old" }) })],
    ["jwt-signature-invalid", /does not verify/, () => ({ jwt: forged() })],
    ["jwks-unreachable", /HTTP 404/, () => ({ trust: { publicKeyEndpoint: `${issuer.url}/gone` } })],
    ["jwks-not-a-key-set", /realm itself/, () => ({ trust: { publicKeyEndpoint: issuer.issuer } })],
    ["jwks-not-a-key-set", /does not serve/, () => ({ trust: { publicKeyEndpoint: `${issuer.url}/page` } })],
    ["trust-certificate-is-url", /is a URL/, () => ({ trust: { publicCertificate: issuer.keyUrl } })],
    ["trust-certificate-invalid", /cannot be read/, () => ({ trust: { publicCertificate: "AAAA" } })],
    ["trust-no-key-source", /no keys/, () => ({ trust: { publicKeyEndpoint: undefined } })],
    ["trust-not-found", /trusts are for: "other"/, () => ({ trust: { issuer: "other" } })],
    ["trust-not-found", /type "SAML"/, () => ({ trust: { type: "SAML", publicKeyEndpoint: undefined } })],
    ["trust-issuer-mismatch", /a trailing slash/, () => ({ trust: { issuer: `${issuer.issuer}/` } })],
    ["trust-issuer-mismatch", /upper and lower/, () => ({ trust: { issuer: `${issuer.url}/realms/OCI` } })],
    ["trust-issuer-mismatch", /\/auth prefix/, () => ({ trust: { issuer: `${issuer.url}/auth/realms/oci` } })],
    ["trust-issuer-mismatch", /the realm, which/, () => ({ trust: { issuer: issuer.url } })],
    [
      "trust-issuer-mismatch",
      /v1 against v2/,
      () => ({
        trust: { issuer: `https://login.example/${TENANT}/v2.0` },
        jwt: issuer.jwt({ iss: `https://sts.example/${TENANT}/` }),
      }),
    ],
    ["trust-duplicate", /"by hand", "twin"/, () => ({ then: () => world.addTrust({ name: "twin" }) })],
    ["trust-inactive", /not active/, () => ({ trust: { active: false } })],
    ["client-rejected", /no client "typo"/, () => ({ clientId: "typo", trust: { oauthClients: ["typo"] } })],
    ["client-not-in-trust", /lists "other"/, () => ({ trust: { oauthClients: ["other"] } })],
    ["client-inactive", /not active/, () => ({ then: () => domain.plant("Apps", { id: app.id, active: false }) })],
    ["client-is-app-id", /not its client id/, () => ({ clientId: app.id })],
    ["client-is-app-id", /lists the app's id/, () => ({ trust: { oauthClients: [app.id] } })],
    ["client-claim-mismatch", /"deploy", and the token's "azp" is "x"/, () => ({ jwt: issuer.jwt({ azp: "x" }) })],
    ["client-claim-is-array", /HTTP 500/, () => ({ jwt: issuer.jwt({ azp: ["deploy", "x"] }) })],
    ["rule-invalid", /operator/, () => ({ trust: rules("sub eq job", "sub sw jo") })],
    ["rule-quoted", /quotes its value/, () => ({ trust: rules("sub eq job", "sub eq 'job'") })],
    [
      "rule-claim-missing",
      /" oci_role", which differs by a stray space/,
      () => ({ trust: rules("oci_role eq admin"), jwt: issuer.jwt({ " oci_role": "admin" }) }),
    ],
    [
      "rule-no-match",
      /"sub eq a": the token's "sub" is "job"\n.*"sub co x"/,
      () => ({ trust: rules("sub eq a", "sub co x") }),
    ],
    [
      "rule-overlap",
      /different users/,
      () => ({
        trust: {
          impersonationServiceUsers: [
            ...ruleFor(user.id).impersonationServiceUsers,
            { rule: "sub eq j*", value: world.addUser("rival").id },
          ],
        },
      }),
    ],
    [
      "rule-too-wide",
      /Other customers of GitLab/,
      () => ({
        trust: { issuer: "https://gitlab.com", ...rules("sub eq *") },
        jwt: issuer.jwt({ iss: "https://gitlab.com" }),
      }),
    ],
    ["user-not-found", /no user with the id "0a1b"/, () => ({ trust: ruleFor("0a1b") })],
    ["user-not-service-user", /"alice" is an ordinary/, () => ({ trust: ruleFor(world.addUser("alice", false).id) })],
    ["user-inactive", /not active/, () => ({ then: () => domain.plant("Users", { id: user.id, active: false }) })],
    ["user-id-is-ocid", /by the OCID/, () => ({ trust: ruleFor(user.ocid) })],
  ];
  for (const [code, evidence, arrange] of cases) {
    test(`${code}: ${evidence.source}`, async () => {
      const { trust, then, ...given } = arrange();
      world.setTrust(trust);
      then?.();
      const { status, ok, findings, codes } = await checkByHand(given);
      assert.deepEqual([status, ok], [1, false]);
      assert.deepEqual([...new Set(codes.filter((it) => it.startsWith("error")))], [`error ${code}`]);
      const finding = findings.find((it) => it.code === code);
      assert.match(finding.message, evidence);
      assert.deepEqual(Object.keys(finding), ["code", "level", "message", "fix"]);
    });
  }

  test("recipient-unchecked is a warning", async () => {
    world.setTrust({ clientClaimName: undefined, clientClaimValues: undefined });
    const { status, codes } = await checkByHand();
    assert.deepEqual([status, codes], [0, ["warning recipient-unchecked"]]);
  });

  test("issuer-refused", async () => {
    const token = { ...connection.token, clientSecret: "stale-secret" };
    const { status, codes, stdout } = await cliJson(withConnection({ ...connection, token }), { env: adminEnv });
    assert.deepEqual([status, codes], [1, ["error issuer-refused"]]);
    assert.ok(!stdout.includes("stale-secret"));
  });

  test("a pinned certificate has to verify too, when the trust also has a key URL", async () => {
    const pem = (key) => key.export({ type: "spki", format: "pem" });
    world.setTrust({ publicCertificate: pem(createPublicKey(issuer.key)) });
    assert.deepEqual((await checkByHand()).codes, []);
    world.setTrust({ publicCertificate: pem(generateKeyPairSync("ed25519").publicKey) });
    assert.deepEqual((await checkByHand()).codes, ["error jwt-signature-invalid"]);
  });
});

test("the cause comes before OCI's refusal, which is quoted", async () => {
  world.setTrust({ active: false });
  const { codes, findings } = await checkByHand({ secret: EXCHANGE_SECRET });
  assert.deepEqual(codes, ["error trust-inactive", "error exchange-refused"]);
  assert.match(findings[1].message, /HTTP 401: unauthorized_client: Unique Identity Trust .*request id/);
});

test("without admin credentials, OCI's error is explained", async () => {
  const { codes } = await checkByHand({ jwt: issuer.jwt({ sub: "other" }), secret: EXCHANGE_SECRET, admin: false });
  assert.deepEqual(codes, ["error rule-no-match"]);
});

test("the advice to name a repository with its ids is given only if no rule does", async () => {
  const jwt = issuer.jwt({ sub: "repo:acme@11/api@22:environment:staging" });
  for (const [repository, advice] of [
    ["acme/api", /owner@id\/name@id/],
    ["acme@11/api@22", /correct the rule/],
  ]) {
    world.setTrust(rules(`sub eq repo:${repository}:environment:prod`));
    const { findings } = await checkByHand({ jwt });
    assert.match(findings.find(({ code }) => code === "rule-no-match").fix, advice);
  }
});

test("what OCI accepts against our prediction is a warning", async () => {
  const upst = `${encodePart({ alg: "RS256" })}.${encodePart({ exp: now() + 60, sub: user.ocid })}.c2ln`;
  domain.faults.push({ match: isExchange, kind: "status", status: 200, body: { token: upst } });
  world.setTrust(rules("sub eq 'job'"));
  const { status, codes, findings } = await checkByHand({ secret: EXCHANGE_SECRET });
  assert.deepEqual(codes, ["warning rule-no-match", "warning rule-quoted", "warning upst-wrong-key"]);
  assert.match(findings[0].message, /^OCI made the exchange anyway/);
  assert.equal(status, 0);
});

test("a UPST for another user than the connection's is an error", async () => {
  const { codes } = await cliJson(withConnection({ ...connection, userOcid: "ocid1.user.oc1..other" }));
  assert.deepEqual(codes, ["error upst-wrong-user"]);
});

test("every page of the trusts is read", async () => {
  const first = { totalResults: 2, Resources: [{ id: "a", issuer: "first" }] };
  const second = { totalResults: 2, Resources: [{ ...world.settings, id: "b", active: false }] };
  for (const [index, body] of [first, second].entries()) {
    const match = ({ path, query }) => path.endsWith("Trusts") && query.get("startIndex") === String(index + 1);
    domain.faults.push({ match, kind: "status", status: 200, body });
  }
  assert.deepEqual((await checkByHand()).codes, ["error trust-inactive"]);
});

test("--profile reads trusts with an API key", async () => {
  const { tenancyOcid, userOcid, fingerprint, privateKey } = domain.deployer;
  const home = join(world.folder, "home");
  mkdirSync(join(home, ".oci"), { recursive: true });
  const settings = `tenancy=${tenancyOcid}\nuser=${userOcid}\nfingerprint=${fingerprint}\nkey_file=${world.file(privateKey)}`;
  writeFileSync(join(home, ".oci/config"), `[ADMIN]\n${settings}\n`);
  world.setTrust({ active: false });
  const check = (profile) =>
    cliJson(["check", "--domain", domain.url, "--jwt-file", "-", "--profile", profile], {
      stdin: issuer.jwt(),
      env: { HOME: home },
    });
  assert.deepEqual((await check("ADMIN")).codes, ["error trust-inactive"]);
  assert.equal((await check("ABSENT")).status, 2);
});

test("a hostile token cannot reach the terminal, and colour needs a TTY", async () => {
  const deep = "[".repeat(50_000) + "]".repeat(50_000);
  const claims = JSON.stringify({ iss: issuer.issuer, exp: now() + 60, sub: "\u001b[2J\u009b\u202e\nforged", azp: 0 });
  const jwt = `${encodePart({ kid: { toString: 1 } })}.${Buffer.from(claims.replace('"azp":0', `"azp":${deep}`)).toString("base64url")}.c2ln`;
  const argv = ["check", "--domain", domain.url, "--jwt-file", "-"];
  for (const more of [[], ["--json"]]) {
    const { status, stdout } = await cli([...argv, ...more], { stdin: jwt, env: adminEnv });
    assert.equal(status, 1);
    assert.match(stdout, /u001b\[2J/);
    assert.doesNotMatch(stdout.replaceAll("\n", ""), /[\p{Cc}\p{Cf}]/u);
  }
  const onTty = async (env) =>
    (await cli(argv, { stdin: issuer.jwt(), env: { ...adminEnv, ...env }, isTTY: true })).stdout;
  assert.ok((await onTty()).includes("\u001b[32m✓"));
  assert.ok(!(await onTty({ NO_COLOR: "1" })).includes("\u001b"));
});

describe("diagnostics", () => {
  const diagnostics = (action) => cli(["diagnostics", action, "--domain", domain.url], { env: adminEnv });
  const level = () => domain.snapshot().settings.diagnosticLevel;
  const diagnose = () => checkByHand({ jwt: issuer.jwt({ azp: "x" }), secret: EXCHANGE_SECRET, more: ["--diagnose"] });

  test("--diagnose shows the records of its own exchange, and switches capture off again", async () => {
    domain.plant("DiagnosticRecords", { message: "from last week" });
    const { status, records } = await diagnose();
    assert.equal(status, 1);
    assert.equal(records.length, 1);
    assert.match(records[0].message, /client claim does not match/);
    assert.equal(level(), 0);
  });

  test("--diagnose restores the setting when the records cannot be read", async () => {
    const match = ({ path }) => path.includes("DiagnosticRecords") && level() === 1;
    domain.faults.push({ match, kind: "status", status: 400 });
    assert.equal((await diagnose()).codes.at(-1), "warning server-error");
    assert.equal(level(), 0);
  });

  test("on says when it ends, --diagnose leaves it on, show prints what comes, off ends it", async () => {
    assert.match((await diagnostics("on")).stdout, /on until 20\d\d-.*, for 15 minutes more/);
    assert.equal((await diagnose()).records.length, 1);
    assert.equal(level(), 1);
    domain.plant("DiagnosticRecords", { newField: `\u009b ${issuer.jwt()} ${domain.admin.clientSecret}` });
    assert.match((await diagnostics("show")).stdout, /"newField": "\\u009b \[token\] \[secret\]"/);
    assert.equal((await diagnostics("off")).stdout, "Diagnostic capture is off.\n");
    assert.equal(level(), 0);
  });

  test("a client without the role is refused", async () => {
    const env = { OCI_WIF_ADMIN_CLIENT_ID: app.name, OCI_WIF_ADMIN_CLIENT_SECRET: EXCHANGE_SECRET };
    const { status, stderr } = await cli(["diagnostics", "on", "--domain", domain.url], { env });
    assert.equal(status, 1);
    assert.match(stderr, /admin-refused/);
  });
});

describe("audit --domain", () => {
  const audit = (env = adminEnv) => cliJson(["audit", "--domain", `${domain.url}/admin/v1/`], { env });

  test("judges every trust, with the clients and users that it names", async () => {
    world.addTrust({ name: "second", issuer: "b", oauthClients: [app.name, "gone"], ...ruleFor("0a1b") });
    world.addTrust({ name: "third", issuer: "b", oauthClients: [app.id] });
    const { status, codes, trusts, findings } = await audit();
    assert.deepEqual(codes, [
      "error trust-duplicate",
      "warning client-rejected",
      "error user-not-found",
      "error client-is-app-id",
      "warning policies-not-read",
    ]);
    assert.match(findings[2].message, /^Trust "second": /);
    assert.deepEqual([status, trusts], [1, 3]);
  });

  test("a failed call is a finding in the JSON", async () => {
    const { status, ok, codes } = await audit({ ...adminEnv, OCI_WIF_ADMIN_CLIENT_SECRET: "wrong" });
    assert.deepEqual([status, ok, codes], [1, false, ["error admin-refused"]]);
  });
});
