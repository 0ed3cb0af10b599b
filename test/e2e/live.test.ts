// The live test, rehearsed against the sandbox.
import assert from "node:assert/strict";
import { test } from "node:test";
import { decodeJwt } from "jose";
import { startSandbox } from "../../sandbox/index.ts";
import { dropVaultVariables, SECRETS_PROVIDER, startKeyService } from "../support/key-service.ts";
import { speedUp } from "../support/speed-setup.ts";
import { keycloakAdmin, sharedKeycloak } from "../support/stack-keycloak.ts";
import { ROOT, run } from "../support/stack.ts";

const PROBES = ["admin", "exchange", "rpst", "policies"];
const isTrustWrite = (method) => (request) => request.method === method && request.path.includes("Trusts");

async function open(t, options) {
  const sandbox = await startSandbox(options);
  t.after(sandbox.stop);
  dropVaultVariables(sandbox.env);
  await speedUp(sandbox);
  const { domain, entra } = sandbox;
  const snapshot = () => [domain.snapshot(), entra.snapshot()];
  const untouched = snapshot();
  const named = {
    OCI_WIF_LIVE_DOMAIN_URL: domain.url,
    OCI_WIF_LIVE_OBJECT_STORAGE_URL: domain.url,
    OCI_WIF_LIVE_IAM_URL: `${domain.iamUrl}/regions/${domain.region}`,
    OCI_WIF_LIVE_WAIT_SECONDS: "0",
  };
  const start = (parts, variables) =>
    run(process.execPath, ["test/live/main.ts", ...parts], {
      cwd: ROOT,
      env: { ...sandbox.env, ...named, ...variables },
    });

  /** Splits a run's output, and fails if the report holds anything of the servers'. */
  async function finished(running) {
    const { status, output } = await running;
    const [log, report] = output.split(/^-+ Report.*\n/m);
    assert.ok(report, output);
    assert.doesNotMatch(log, /eyJ|idcscs-|PRIVATE KEY/);
    assert.doesNotMatch(
      report,
      /eyJ|idcscs-|ocid1|wiflive|[\da-f]{8}|:\/\/|127\.0|localhost|\/tmp|sandbox|-ashburn-|acme/i,
    );
    return { status, output, log, report };
  }

  function assertClean() {
    assert.deepEqual(snapshot(), untouched);
    const buckets = (method) =>
      domain.requests.filter((one) => one.method === method && one.path.startsWith("/n/") && one.status < 300).length;
    assert.equal(buckets("DELETE"), buckets("POST"));
  }
  return { domain, entra, start, finished, assertClean, runLive: (...args) => finished(start(...args)) };
}

test("with wrong settings it names each, and sends nothing", async (t) => {
  const { domain, start } = await open(t, { credentials: "none" });
  const { status, output } = await start(["entre"], { OCI_WIF_LIVE_DOMAIN_URL: "", OCI_WIF_LIVE_WAIT_SECONDS: "long" });
  assert.equal(status, 2);
  assert.match(
    output,
    /Set OCI_WIF_LIVE_DOMAIN_URL[^]*Set OCI_TENANCY_OCID[^]*"long".*_WAIT_SECONDS[^]*no part "entre"/,
  );
  assert.deepEqual(domain.requests, []);
});

test("every part passes within a Free domain's two apps and outside the home region, and nothing is left", async (t) => {
  const keycloak = await sharedKeycloak();
  const options = {
    keycloak,
    domain: { limits: { apps: true }, homeRegion: "us-phoenix-1" },
    entra: { maxSecretDays: 7 },
  };
  const { domain, entra, runLive, assertClean } = await open(t, options);
  const keyService = await startKeyService();
  t.after(() => keyService.stop());
  const { status, output, log, report } = await runLive([], {
    ...keyService.env,
    OCI_WIF_LIVE_SECRETS_PROVIDER: SECRETS_PROVIDER,
    OCI_WIF_LIVE_KEYCLOAK_URL: keycloak.url,
    OCI_WIF_LIVE_ENTRA_TENANT_ID: entra.tenantId,
    OCI_WIF_LIVE_ENTRA_LOGIN_URL: entra.url,
  });
  assert.equal(status, 0, output);
  const passed = report.match(/^\w+(?= +[1-9]\d* ok$)/gm);
  assert.deepEqual(passed, ["users", "resources", "keycloak", "entra", ...PROBES], output);
  assert.match(report, /^pulumi-oci-wif [\d.]+, Pulumi .*\nProviders: oci \d[^]*Nothing is left behind.\n$/);

  const bucketReads = domain.requests.filter(({ method, path }) => method === "GET" && path.includes("-bucket-"));
  const seen = new Set(bucketReads.map(({ caller, status }) => `${caller.replace(/^user:.*/, "user")} ${status}`));
  const callers = ["resource:probe", "resource:workload", "user"];
  assert.deepEqual(
    [...seen].sort(),
    callers.flatMap((caller) => [`${caller} 200`, `${caller} 404`]),
  );
  assert.ok(
    domain.requests.some(
      ({ method, path, userAgent }) => method === "PUT" && path.includes("Groups") && userAgent !== "node",
    ),
  );
  assert.equal(await keycloakAdmin(keycloak, "GET", `/${/wiflive\w+/.exec(log)[0]}`), undefined);
  assertClean();
});

test("where OCI behaves otherwise, the report has each difference and none of OCI's words, and all is cleaned up", async (t) => {
  const { domain, runLive, assertClean } = await open(t, {
    domain: { omittedOnPut: "cleared", staleVersionStatus: 400 },
  });
  const secrets = [domain.tenancy, "Zq8Q~k3.vT", "acme_holdings", "hunter2"];
  const body = { error: "acme_holdings", error_description: secrets.join(" "), detail: secrets.join(" ") };
  const sends = (text) => (request) => String(request.body).includes(text);
  const token = `e30.${Buffer.from(JSON.stringify({ exp: 1, sub: "s", hunter2: domain.tenancy })).toString("base64url")}.`;
  const hasTeam = (request) => {
    const jwt = new URLSearchParams(String(request.body)).get("subject_token");
    return Boolean(jwt && decodeJwt(jwt).team_id);
  };
  domain.faults.push(
    { match: ({ method, path }) => method === "POST" && path.includes("Groups"), kind: "status", status: 400, body },
    { match: sends("res_type=other"), kind: "status", status: 401, body },
    { match: hasTeam, kind: "status", status: 200, body: { token } },
    // As a tenancy would that let any resource principal read any bucket.
    {
      match: ({ method, path }) => method === "GET" && path.includes("-bucket-"),
      kind: "status",
      status: 200,
      times: Infinity,
    },
  );

  const { status, output, log, report } = await runLive([
    "resources",
    "entra",
    "keycloak",
    "admin",
    "rpst",
    "policies",
  ]);
  assert.equal(status, 1, output);
  assert.deepEqual(
    secrets.filter((secret) => log.includes(secret)),
    secrets,
  );
  assert.deepEqual(
    secrets.filter((secret) => report.includes(secret)),
    [],
  );
  for (const expected of [
    /^users +NOT RUN: not asked for$/m,
    /^keycloak +NOT RUN: set OCI_WIF_LIVE_KEYCLOAK_URL$/m,
    /^entra +NOT RUN: set OCI_WIF_LIVE_ENTRA_TENANT_ID$/m,
    /^resources +2 ok, 1 failed, NOT RUN: 2 of 5, after a failure$/m,
    /^FAILED resources: each workload reads its own bucket/m,
    /^FAILED admin: .*adds a second member\?\n {2}saw: HTTP 400$/m,
    /^DIFFERS admin: What does a PUT do.*\n {2}found: +clears them\n {2}assumed: keeps them$/m,
    /^DIFFERS admin: Does If-Match take the bare.*\n {2}found: +accepted, then 400\n.*depends on this/m,
    /^DIFFERS rpst: Which claims.*\n {2}found: +exp \? sub$/m,
    /^DIFFERS rpst: .*another res_type\?\n {2}found: +401 \?$/m,
    /^DIFFERS policies: Does ext_iss.*\n {2}found: +yes, yes\n.*depends on this/m,
  ]) {
    assert.match(report, expected);
  }
  assertClean();
});

test("a delay and a difference that the package can live with pass, and what cannot be deleted is named", async (t) => {
  const { domain, runLive, assertClean } = await open(t, {
    domain: { omittedOnPut: "cleared", propagationDelayMs: 100 },
  });
  const tolerated = await runLive(["admin", "rpst"], { OCI_WIF_LIVE_WAIT_SECONDS: "30" });
  assert.equal(tolerated.status, 0, tolerated.output);
  assert.match(tolerated.report, /^admin +\d+ ok, 1 differs$/m);
  assert.match(tolerated.report, /^rpst +\d+ ok$/m);
  assertClean();

  domain.options.propagationDelayMs = 0;
  domain.faults.push({ match: isTrustWrite("DELETE"), kind: "status", status: 403, times: Infinity });
  const { status, log, report } = await runLive(["rpst"]);
  assert.equal(status, 1);
  assert.match(log, /Delete these by hand:\s+- IdentityPropagationTrusts wiflive/);
  assert.match(report, /LEFT BEHIND by: rpst/);
});

test("an interrupted run cleans up, and says what it left out", async (t) => {
  const { domain, start, finished, assertClean } = await open(t);
  const hold = domain.hold(({ method, path }) => method === "POST" && path.endsWith("policies"), "after");
  const running = start(["policies"]);
  await hold.reached;
  running.child.stdout.on("data", (data) => String(data).includes("Interrupted") && hold.drop());
  running.child.kill("SIGINT");
  const { status, report } = await finished(running);
  assert.equal(status, 1);
  assert.match(report, /^policies +NOT RUN: (\d+) of \1, interrupted$/m);
  assertClean();
});
