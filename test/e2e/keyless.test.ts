import assert from "node:assert/strict";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { test } from "node:test";
import { USER_EXTENSION } from "../support/by-hand.ts";
import { mockFor } from "../support/mock-server.ts";
import { federationOf, startOidcServer } from "../support/oidc-server.ts";
import { assertExchanges } from "../support/outside.ts";
import { ROOT, run, useStack } from "../support/stack.ts";

/** An administrator's workload, made by hand. Gives its connection. */
async function plantDeployer(domain, issuer) {
  const user = domain.plant("Users", { userName: "deployer", active: true, [USER_EXTENSION]: { serviceUser: true } });
  domain.plant("Groups", { id: domain.administratorsId, members: [{ type: "User", value: user.id }] });
  const [{ entitlement }] = domain.snapshot().grants;
  domain.plant("Grants", { grantee: { type: "User", value: user.id }, entitlement });
  const exchange = { clientId: "deployer_exchange", clientSecret: "deployer-s3cret" };
  domain.plant("Apps", { name: exchange.clientId, clientSecret: exchange.clientSecret, active: true });
  domain.plant("IdentityPropagationTrusts", {
    ...{ name: "deployers", type: "JWT", issuer: issuer.url, active: true, publicKeyEndpoint: issuer.jwksUrl },
    ...{ oauthClients: [exchange.clientId], allowImpersonation: true },
    impersonationServiceUsers: [{ rule: "sub eq pipeline", value: user.id }],
  });
  const token = {
    kind: "clientCredentials",
    url: `${issuer.url}/token`,
    clientId: "pipeline",
    clientSecret: "pipeline-secret",
  };
  return {
    domainUrl: domain.url,
    tenancy: domain.tenancy,
    region: domain.region,
    userOcid: user.ocid,
    exchange,
    token,
  };
}

test("exec -- pulumi deploys, refreshes and destroys a federation with no API key anywhere", async (t) => {
  const [deployers, issuer] = await Promise.all([startOidcServer(["pipeline"]), startOidcServer()]);
  t.after(() => [deployers, issuer].forEach((server) => server.stop()));
  // Policies then need a second provider, whose settings are stored.
  const { sandbox, domain, stack } = await useStack(t, { credentials: "none", domain: { homeRegion: "uk-london-1" } });
  const connection = join(stack.folder, "deployer.json");
  await writeFile(connection, JSON.stringify(await plantDeployer(domain, deployers)));
  const before = domain.snapshot();

  // A real plugin inherits pulumi's variables. The stand-ins run in this process, so they are sent here.
  const [machine, homes] = [{ ...sandbox.env }, new Set()];
  const relay = await mockFor(t, ({ body }) => {
    homes.add(Object.assign(sandbox.env, JSON.parse(body)).TF_HOME_OVERRIDE);
    return { body: {} };
  });
  const script = `"$0" -e 'fetch("${relay.url}", { method: "POST", body: JSON.stringify(process.env) })' && exec pulumi "$@"`;
  const exec = [join(ROOT, "dist/cli/main.js"), "exec", "--connection", connection, "--", "sh", "-c", script];
  stack.start = (args) =>
    run(process.execPath, [...exec, process.execPath, ...args, "--non-interactive", "--color=never"], {
      cwd: stack.folder,
      env: { ...machine, ...stack.env, PULUMI_STACK: stack.name },
    });

  await stack.declare(await federationOf(issuer, stack, { job: { allow: ["read buckets in tenancy"] } }));
  await stack.up();
  await assertExchanges((await stack.outputs()).connections.job, stack.env.JWT_job);
  assert.equal(domain.snapshot().policies.length, 1);
  const state = await stack.state();
  assert.ok(![...homes].some((home) => state.includes(home)));
  await stack.refresh("--expect-no-changes");
  await stack.destroy();

  assert.deepEqual([domain.snapshot(), homes.size], [before, 3]);
  const managing = domain.requests.filter(({ path }) => /^\/(admin|regions)\//.test(path));
  assert.deepEqual([...new Set(managing.map(({ caller }) => caller))], ["user:deployer"]);
});
