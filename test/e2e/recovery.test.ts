import assert from "node:assert/strict";
import { after, before, test } from "node:test";
import { federationOf, startOidcServer } from "../support/oidc-server.ts";
import { appNamed, assertExchanges, onlyTrust, rulesOf } from "../support/outside.ts";
import { useStack } from "../support/stack.ts";
import { step } from "../support/step.ts";

const AT_THE_GRANT = /DomainsGrant \(.+\):\s+error: .*400/;

const isOurs = ({ headers }) => headers["user-agent"] === "pulumi-oci-wif";
const posts =
  (collection) =>
  ({ method, path }) =>
    method === "POST" && path.endsWith(collection);

let issuer;
before(async () => (issuer = await startOidcServer()));
after(() => issuer.stop());

test("destroy leaves nothing after an up that failed", async (t) => {
  const { stack, domain, assertClean } = await useStack(t);
  const args = { ...(await federationOf(issuer, stack, { job: {} })), admin: "app" };
  const failures = {
    "at the grant": [{ match: posts("Grants"), kind: "status", status: 400 }, AT_THE_GRANT],
    "at a trust that the domain acknowledged and did not store": [
      { match: posts("Trusts"), kind: "ignored" },
      /\[write-ignored\]/,
    ],
    "in the smoke check": [
      { match: ({ path }) => path === "/n", kind: "status", status: 403 },
      /\[signed-call-failed\][^]*Fix:/,
    ],
  };
  await stack.declare(args);
  for (const [where, [fault, message]] of Object.entries(failures)) {
    await step(t, where, async () => {
      domain.faults.splice(0, Infinity, fault);
      await stack.upFails(message);
      const secret = JSON.parse(await stack.state("--show-secrets"))
        .deployment.resources.filter(({ type }) => type.endsWith("DomainsApp"))
        .map(({ outputs }) => JSON.parse(outputs.clientSecret.plaintext));
      const readable = (await stack.state()) + stack.transcript;
      assert.deepEqual(
        secret.map((one) => readable.includes(one)),
        [false, false],
      );
      await stack.destroy();
      assertClean();
    });
  }
});

test("after pulumi is killed in mid-write, running again converges, through passing faults too", async (t) => {
  const { stack, domain, assertClean } = await useStack(t);
  async function killAt(match, ...command) {
    const hold = domain.hold(match, "after");
    const running = stack.start([...command, "--yes", "--skip-preview"], { detached: true });
    await hold.reached;
    process.kill(-running.child.pid, "SIGKILL");
    await running;
    hold.drop();
    await stack.ok("cancel", "--yes");
  }

  await stack.declare(await federationOf(issuer, stack, { job: {}, old: {} }));
  await killAt(posts("Trusts"), "up");
  const { id } = onlyTrust(domain);

  await stack.declare(await federationOf(issuer, stack, { job: {} }));
  const faults = ["429-retry-after", "503", "html", "drop-after"].map((kind) => ({
    kind,
    match: (request) => isOurs(request) && (kind !== "drop-after" || request.method === "PATCH"),
  }));
  domain.faults.push(...faults);
  await stack.up();
  assert.deepEqual(
    faults.map(({ hits }) => hits),
    [1, 1, 1, 1],
  );
  assert.deepEqual([onlyTrust(domain).id, rulesOf(onlyTrust(domain))], [id, ["sub eq job"]]);
  await assertExchanges((await stack.outputs()).connections.job, stack.env.JWT_job);

  await killAt(({ method, path }) => method === "DELETE" && path.includes("Trusts"), "destroy");
  await stack.destroy();
  assertClean();
});

test("a deployer without a signature of ours, such as an instance principal", async (t) => {
  const { stack, domain, sandbox, assertClean } = await useStack(t);
  sandbox.env.OCI_AUTH = "InstancePrincipal";
  const args = await federationOf(issuer, stack, { job: {} });
  const program = (apps, federated = true) =>
    stack.program(`
      const domain = new wif.DomainApps("apps", { domain: "${domain.url}", admin: "app", ...${JSON.stringify(apps)} });
      ${federated ? `export const { connections } = new wif.Federation("ci", { domain, ...${JSON.stringify(args)} });` : ""}`);

  await step(t, 'is told so, and offered "app", before anything is created', async () => {
    await stack.declare(args);
    const output = await stack.upFails(/\[deployer-unavailable\].*"InstancePrincipal"[^]*admin: "app"/);
    assert.doesNotMatch(output, /\n\s+at /);
    assertClean();
  });

  await step(t, "a first up that fails at the grant is finished by the next", async () => {
    await program({});
    domain.faults.push({ match: posts("Grants"), kind: "status", status: 400 });
    await stack.upFails(AT_THE_GRANT);
    await stack.up();
    await assertExchanges((await stack.outputs()).connections.job, stack.env.JWT_job);
  });

  await step(t, "the admin secret rotates in the run that deletes a trust", async () => {
    await program({ adminApp: { secretVersion: 2 } }, false);
    await stack.up();
    assert.deepEqual(domain.snapshot().trusts, []);
    assert.equal(domain.requests.filter(({ path }) => path.endsWith("Regenerator")).length, 1);
  });

  await step(t, "destroy survives a lost reply to the admin app's own switch-off", async () => {
    const { id } = appNamed(domain, /apps_admin/);
    const fault = { match: ({ path }) => path.endsWith(`AppStatusChanger/${id}`), kind: "drop-after" };
    domain.faults.push(fault);
    await stack.destroy();
    assert.equal(fault.hits, 1);
    assertClean();
  });

  await step(
    t,
    "with the stored credential dead, the error names the variables that let refresh and destroy finish",
    async () => {
      await program({});
      await stack.up();
      domain.plant("Apps", { id: appNamed(domain, /apps_admin/).id, clientSecret: "changed-by-hand" });
      await stack.fails(/permission problem[^]*OCI_WIF_ADMIN_CLIENT_ID/, "refresh", "--yes", "--skip-preview");
      assert.match(await stack.state(), /IdentityPropagationTrust::ci/, "a refusal is no deletion");

      Object.assign(stack.env, {
        OCI_WIF_ADMIN_CLIENT_ID: domain.admin.clientId,
        OCI_WIF_ADMIN_CLIENT_SECRET: domain.admin.clientSecret,
      });
      await stack.destroy("--refresh");
      assertClean();
    },
  );
});
