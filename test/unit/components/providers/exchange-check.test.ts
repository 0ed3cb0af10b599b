import assert from "node:assert/strict";
import { after, before, beforeEach, test } from "node:test";
import { encodePart, federateByHand } from "../../../support/by-hand.ts";
import { EAGER, providersFor } from "../../../support/providers.ts";

let setup;
before(async () => (setup = await federateByHand()));
after(() => setup.stop());
beforeEach(() => setup.reset());

const isExchange = ({ path }) => path === "/oauth2/v1/token";

/** Deadlines are the real ones, so a check that waited where it should not would make its request again. */
function prove(changes = {}, { env, ...inputs } = {}) {
  const workloads = { job: { connection: { ...setup.connection, ...changes }, rule: "sub eq job" } };
  const { check } = providersFor(setup.domain, EAGER, env);
  return check
    .create({ domainUrl: setup.domain.url, admin: {}, workloads, ...inputs })
    .then(({ outs }) => outs.results);
}

const withToken = (jwt) => prove({ token: { kind: "variable", name: "JWT" } }, { env: { JWT: jwt } });
const withTrust = (changes) => setup.setTrust(changes) && prove();

const LASTING_CAUSES = {
  "jwt-expired": () => withToken(setup.issuer.jwt({ exp: 1 })),
  "jwt-graph-nonce": () =>
    withToken(
      setup.issuer.jwt({}, { nonce: "hashed" }).replace(/^[^.]+/, encodePart({ alg: "RS256", kid: "one", nonce: "n" })),
    ),
  "jwt-signature-invalid": () => withToken(`${setup.issuer.jwt().slice(0, -8)}AAAAAAAA`),
  "trust-certificate-is-url": () => withTrust({ publicKeyEndpoint: undefined, publicCertificate: setup.issuer.keyUrl }),
  "trust-issuer-mismatch": () => withTrust({ issuer: setup.issuer.url }),
  "jwks-not-a-key-set": () => withTrust({ publicKeyEndpoint: setup.issuer.issuer }),
  "client-is-app-id": () => withTrust({ oauthClients: [setup.app.id] }),
  "client-claim-mismatch": () => withTrust({ clientClaimValues: ["other"] }),
  "issuer-refused": () => prove({ token: { ...setup.connection.token, clientSecret: "planted-wrong" } }),
  "public-key-invalid"() {
    const body = {
      error: "invalid_request",
      error_description: "The request contains invalid or missing parameters or duplicate values.",
    };
    setup.domain.faults.push({ match: isExchange, kind: "status", status: 400, body, times: Infinity });
    return prove();
  },
};

for (const [code, provoke] of Object.entries(LASTING_CAUSES)) {
  test(`${code} fails the check at once, with its fix and no secret`, async () => {
    const { message } = await provoke().catch((failure) => failure);
    assert.match(message, new RegExp(`^The smoke check failed.\\n"job": \\[${code}\\] .+\\n  Fix: `));
    assert.doesNotMatch(message, /s3cret|planted-wrong|eyJ/);
    assert.ok(setup.domain.requests.filter(isExchange).length <= 1);
  });
}

test("a refusal that nothing explains is waited out, and ends in OCI's own words at the deadline", async () => {
  const body = { error: "invalid_client", error_description: "Client authentication failed." };
  setup.domain.faults.push({ match: isExchange, kind: "status", status: 401, body, times: 3 });
  assert.equal((await prove()).job.status, "passed");
  const exchange = { ...setup.connection.exchange, clientSecret: "wrong" };
  await assert.rejects(prove({ exchange }, { timeoutSeconds: 0 }), /\[client-rejected\].*Client authentication failed/);
});

test("the lag outside the home region is waited out past the exchange's deadline, and a lasting 401 names replication", async (t) => {
  const { options, url } = setup.domain;
  t.after(() => Object.assign(options, { replicaRegions: [], replicationDelayMs: 0 }));
  Object.assign(options, { replicaRegions: ["uk-london-1"], replicationDelayMs: Infinity });
  const connection = { ...setup.connection, objectStorageUrl: `${url}/regions/uk-london-1` };
  await assert.rejects(prove(connection, { timeoutSeconds: 0 }), /\[signed-call-failed\].*401.*\n.*is replicated to/);

  let calls = 0;
  const arrive = ({ path }) => path.endsWith("/n") && ++calls === 3 && Boolean((options.replicationDelayMs = 0));
  setup.domain.faults.push({ kind: "status", match: arrive });
  const { check } = providersFor(setup.domain, { ...EAGER, propagation: 0 });
  const { outs } = await check.create({ domainUrl: url, admin: {}, workloads: { job: { connection } } });
  assert.deepEqual([outs.results.job.status, calls], ["passed", 3]);
});

test("a UPST for another user fails the check", async () => {
  await assert.rejects(prove({ userOcid: "ocid1.user.oc1..other" }, { timeoutSeconds: 0 }), /\[upst-wrong-user\]/);
});

test("what could not run says so, and why", async () => {
  const { job } = await prove({ objectStorageUrl: undefined });
  assert.deepEqual([job.status, job.skippedSteps], ["passed", { signedCall: "the Object Storage URL is not known" }]);
  assert.match((await withToken(undefined)).job.reason, /skipped: no token is available.*"JWT" is not set/);
  assert.deepEqual((await prove({}, { trustActive: false })).job, {
    status: "skipped",
    reason: "The trust is not active.",
  });
});

test("what a person has switched off is skipped", async () => {
  assert.match((await withTrust({ active: false })).job.reason, /somebody has switched it off/);
});

/** What the provider prints for these workloads, each given as its changes to the working one. */
async function linesFor(changes, env) {
  const workloads = Object.entries(changes).map(([name, { token = setup.connection.token, ...more }]) => [
    name,
    { connection: { ...setup.connection, token }, rule: "sub eq job", ...more },
  ]);
  const { check, logs } = providersFor(setup.domain, EAGER, env);
  await check.create({ domainUrl: setup.domain.url, admin: {}, workloads: Object.fromEntries(workloads) });
  return logs;
}

test("workloads that were all skipped are not counted as checked", async () => {
  const jobs = Array.from({ length: 50 }, (_, n) => [`w${10 + n}`, { token: { kind: "github", audience: "oci" } }]);
  assert.deepEqual(await linesFor(Object.fromEntries(jobs)), [
    'The smoke check proved 0 of 50 workloads. It skipped 50 ("w10", "w11", "w12" and 47 more) because no token is ' +
      "available here. To prove one, run `oci-wif check --connection FILE` where it runs.",
  ]);
});

test("the last line gives each workload that was not proved its own cause", async () => {
  const inVariable = (name) => ({ token: { kind: "variable", name } });
  const workloads = {
    proved: {},
    absent: inVariable("NONE"),
    cut: { active: false },
    machine: { token: { kind: "managedIdentity", resource: "api://oci" } },
    other: inVariable("JWT"),
  };
  const [line, ...rest] = await linesFor(workloads, { JWT: setup.issuer.jwt({ sub: "other" }) });
  assert.deepEqual(rest, []);
  assert.deepEqual(line.split(/\. |, and /).slice(0, -1), [
    "The smoke check proved 1 of 5 workloads",
    'It skipped 1 ("absent") because no token is available here',
    '1 ("cut") because the workload has active: false',
    '1 ("machine") because only the managed identity itself can get its token',
    `1 ("other") because the token here is somebody else's`,
  ]);
  assert.deepEqual(await linesFor({ job: {} }), ["The smoke check proved 1 of 1 workload."]);

  setup.domain.plant("Users", { id: setup.user.id, active: false });
  assert.equal(
    (await linesFor({ absent: inVariable("NONE"), job: {} })).at(-1),
    'The smoke check proved 0 of 2 workloads. It skipped 2 ("absent", "job") because somebody has switched it off.',
  );
});

test("without a token, keys, trust and user are still checked", async () => {
  setup.setTrust({
    impersonationServiceUsers: [{ rule: "sub eq job", value: setup.addUser("person", false).id }],
    publicKeyEndpoint: `${setup.issuer.url}/page`,
  });
  await assert.rejects(withToken(undefined), /jwks-not-a-key-set[^]*user-not-service-user/);
});

test("many workloads share one reading of the trust and of the keys", async () => {
  const workloads = Object.fromEntries(
    Array.from({ length: 20 }, (_, n) => [`w${n}`, { connection: setup.connection }]),
  );
  assert.equal(Object.keys(await prove({}, { workloads })).length, 20);
  assert.equal(setup.domain.requests.filter(({ path }) => path.startsWith("/admin")).length, 3);
  assert.equal(
    setup.issuer.requests.filter(
      ({ path, headers }) => path.endsWith("/certs") && headers["user-agent"] === "pulumi-oci-wif",
    ).length,
    1,
  );
});
