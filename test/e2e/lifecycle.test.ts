import assert from "node:assert/strict";
import { after, before, test } from "node:test";
import { federationOf, startOidcServer } from "../support/oidc-server.ts";
import {
  appNamed,
  assertExchanges,
  assertRefused,
  onlyTrust,
  plantUser,
  REFUSED,
  rulesOf,
} from "../support/outside.ts";
import { useStack } from "../support/stack.ts";
import { step } from "../support/step.ts";

const TRUSTS = "IdentityPropagationTrusts";
const exchanges = (domain) =>
  domain.requests.filter(({ grantType, status }) => /exchange/.test(grantType) && status === 200).length;

let issuer;
before(async () => (issuer = await startOidcServer()));
after(() => issuer.stop());

test("drift and change, one up each", async (t) => {
  const { stack, domain, assertClean } = await useStack(t, { domain: { propagationDelayMs: 2000 } });
  let args = await federationOf(issuer, stack, { job: { allow: ["read buckets in tenancy"] } });
  let connection;

  /** Runs `up`, and checks that it proved the exchange and that the exchange works. */
  async function deploy(changes = {}, ...flags) {
    await stack.declare((args = { ...args, ...changes }));
    const proofs = exchanges(domain);
    const output = await stack.up(...flags);
    assert.ok(exchanges(domain) > proofs, "the exchange was proved again");
    connection = (await stack.outputs()).connections.job;
    await assertExchanges(connection, stack.env.JWT_job);
    return output;
  }

  await step(t, "a new grant and a new trust are awaited", async () => {
    await deploy({ admin: "app", trust: { clockSkewSeconds: 300 } });
    assert.ok(domain.requests.some(({ userAgent, status }) => userAgent === "pulumi-oci-wif" && status === 401));
    assert.equal(onlyTrust(domain).clockSkewSeconds, 300);
    domain.options.propagationDelayMs = 0;
  });

  await step(t, "a refresh shows in plain text what was changed by hand, and up repairs it", async () => {
    const trust = onlyTrust(domain);
    const rule = { rule: "sub eq intruder", value: trust.impersonationServiceUsers[0].value };
    domain.plant(TRUSTS, {
      id: trust.id,
      impersonationServiceUsers: [...trust.impersonationServiceUsers, rule],
      oauthClients: [...trust.oauthClients, "extra_client"],
    });
    for (const app of [/exchange/, /ci_admin/]) domain.plant("Apps", { id: appNamed(domain, app).id, active: false });

    const output = await stack.refresh();
    assert.match(output, /added rule "sub eq intruder".*client "extra_client"/);
    assert.match(output, /\+ +rule *: "sub eq intruder"/, "in the diff too");
    assert.match(output, /dev_ci_exchange_\w+" was switched off/);
    assert.match(output, /dev_ci_admin_\w+" was switched off/);
    assert.match(output, /refused the admin client "\w+"; using your OCI credentials/);

    for (const app of [/exchange/, /ci_admin/]) domain.plant("Apps", { id: appNamed(domain, app).id, active: true });
    await deploy();
    assert.deepEqual(
      [rulesOf(onlyTrust(domain)), onlyTrust(domain).oauthClients],
      [["sub eq job"], trust.oauthClients],
    );
    await assertRefused(connection, await issuer.sign({ sub: "intruder" }), REFUSED.noRule);
  });

  await step(t, "a trust deleted by hand is made again", async () => {
    domain.remove(TRUSTS, onlyTrust(domain).id);
    await deploy({}, "--refresh");
  });

  await step(
    t,
    "a user is renamed, a removed arg is really cleared and both secrets rotate, with the trust kept",
    async () => {
      const [{ id }, old] = [onlyTrust(domain), connection];
      await deploy({
        trust: undefined,
        workloads: { job: { ...args.workloads.job, serviceUser: { name: "renamed" } } },
        exchangeApp: { secretVersion: 2 },
        adminApp: { secretVersion: 2 },
      });
      const { users, groups } = domain.snapshot();
      assert.deepEqual(
        users.map(({ userName, ocid }) => [userName, ocid]),
        [["renamed", connection.userOcid]],
      );
      assert.deepEqual(
        groups[0].members.map(({ value }) => value),
        [users[0].id],
      );
      assert.deepEqual([onlyTrust(domain).id, onlyTrust(domain).clockSkewSeconds], [id, undefined]);

      await assertRefused(old, stack.env.JWT_job, REFUSED.client);
      assert.equal(domain.requests.filter(({ path }) => path.endsWith("Regenerator")).length, 2);
      assert.doesNotMatch(await stack.quiet("--refresh"), /refused/);
    },
  );

  await step(t, "both apps are replaced by name, and then by --replace", async () => {
    await deploy({ exchangeApp: { name: "second_exchange" }, adminApp: { name: "second_admin" } });
    assert.deepEqual(
      domain
        .snapshot()
        .apps.map(({ name }) => name)
        .sort(),
      [domain.admin.clientId, "second_admin", "second_exchange"].sort(),
    );
    assert.deepEqual(onlyTrust(domain).oauthClients, ["second_exchange"]);

    const ids = () => [/second_admin/, /second_exchange/].map((name) => appNamed(domain, name).id);
    const old = ids();
    await deploy({}, "--replace", "**DomainsApp::ci-*");
    assert.ok(ids().every((id) => !old.includes(id)));
  });

  await step(t, "the admin mode changes, through all three", async () => {
    await deploy({ admin: domain.admin, adminApp: undefined });
    await deploy({ admin: "deployer" });
    assert.deepEqual([domain.snapshot().apps.length, domain.snapshot().grants.length], [2, 1]);
    await deploy({ admin: "app" });
    assert.deepEqual([domain.snapshot().apps.length, domain.snapshot().grants.length], [3, 2]);
  });

  await step(t, "destroy falls back to the deployer's signature when the stored credential is dead", async () => {
    domain.plant("Apps", { id: appNamed(domain, /ci_admin/).id, clientSecret: "changed-by-hand" });
    assert.match(await stack.destroy(), /using your OCI credentials/);
    assertClean();
  });
});

test("a trust made by hand is named in the conflict, and adopted only when asked", async (t) => {
  const { stack, domain, assertClean } = await useStack(t);
  const user = plantUser(domain, "by-hand");
  const byHand = domain.plant(TRUSTS, {
    name: "Azure Token Trust",
    type: "JWT",
    issuer: issuer.url,
    active: true,
    allowImpersonation: true,
    oauthClients: ["old_client"],
    publicKeyEndpoint: issuer.jwksUrl,
    impersonationServiceUsers: [{ rule: "sub eq *", value: user.id }],
  });
  const args = await federationOf(issuer, stack, { job: {} });
  await stack.declare(args);
  await stack.upFails(/\[trust-conflict\].*"Azure Token Trust"[^]*adopt: true.*shared: true/);
  assert.deepEqual(onlyTrust(domain), byHand);

  await stack.declare({ ...args, trust: { adopt: true } });
  assert.match(
    await stack.up(),
    /Adopted the trust "Azure Token Trust".*clientClaimName from unset to "aud".*removed rule "sub eq \*"/,
  );
  assert.deepEqual([onlyTrust(domain).id, rulesOf(onlyTrust(domain))], [byHand.id, ["sub eq job"]]);
  await stack.destroy();
  domain.remove("Users", user.id);
  assertClean();
});

test("a trust that stands alone", async (t) => {
  const { stack, domain } = await useStack(t);
  const [user, other] = ["job", "other"].map((name) => plantUser(domain, name));
  const program = (opts) =>
    stack.program(`
      const parent = new pulumi.ComponentResource("acme:index:Team", "team");
      const rules = { job: { claim: "sub", equals: pulumi.secret("planted-subject"), userId: "${user.id}" } };
      const args = { domain: "${domain.url}", issuer: "${issuer.url}", discoverKeys: true, oauthClients: ["client"] };
      new wif.IdentityPropagationTrust("t", { ...args, rules, clientClaimName: "aud", clientClaimValues: [pulumi.secret("planted-audience")] }, ${opts});`);
  await program("{}");
  await stack.up();
  const { id } = onlyTrust(domain);

  await step(
    t,
    "keeps secret rules and claim values out of state and messages, through drift and a failed repair",
    async () => {
      domain.plant(TRUSTS, {
        id,
        impersonationServiceUsers: [{ rule: "sub eq planted-subject", value: other.id }],
        clientClaimValues: ["x"],
      });
      assert.match(await stack.refresh(), /added rule "sub eq \[secret\]"/);
      const refreshed = await stack.state();
      domain.faults.push({ kind: "ignored", match: ({ method }) => method === "PATCH" });
      await stack.upFails(/write-ignored/);
      assert.doesNotMatch(refreshed + (await stack.state()) + stack.transcript, /planted-/);
    },
  );

  await step(t, "is not lost when it moves under a parent: that takes an alias", async () => {
    await program("{ parent }");
    await stack.upFails(/trust-conflict[^]*aliases/);
    await program("{ parent, aliases: [{ parent: pulumi.rootStackResource }] }");
    await stack.up();
    assert.deepEqual([onlyTrust(domain).id, onlyTrust(domain).impersonationServiceUsers[0].value], [id, user.id]);
    await stack.destroy();
    assert.deepEqual(domain.snapshot().trusts, []);
  });
});

test("the move from the stock trust resource keeps the trust, its clients and its users", async (t) => {
  const { stack, domain } = await useStack(t);
  const user = plantUser(domain, "job");
  const same = {
    issuer: issuer.url,
    oauthClients: ["client"],
    publicKeyEndpoint: issuer.jwksUrl,
    clientClaimName: "aud",
    clientClaimValues: ["oci"],
  };
  const stock = {
    ...same,
    idcsEndpoint: domain.url,
    schemas: ["urn:ietf:params:scim:schemas:oracle:idcs:IdentityPropagationTrust"],
    type: "JWT",
    active: true,
    allowImpersonation: true,
    impersonationServiceUsers: [{ rule: "sub eq job", value: user.id }],
  };
  await stack.program(`
    import { DomainsIdentityPropagationTrust } from "@pulumi/oci/identity/domainsIdentityPropagationTrust.js";
    new DomainsIdentityPropagationTrust("stock", ${JSON.stringify(stock)});`);
  await stack.up();
  const { id } = onlyTrust(domain);

  await stack.ok("state", "delete", await stack.urn("DomainsIdentityPropagationTrust"), "--yes");
  const ours = {
    ...same,
    domain: domain.url,
    adopt: true,
    rules: { job: { claim: "sub", equals: "job", userId: user.id } },
  };
  await stack.program(`new wif.IdentityPropagationTrust("ours", ${JSON.stringify(ours)});`);
  assert.match(await stack.up(), /Changed: nothing but its tags/);
  assert.equal(onlyTrust(domain).id, id);
});
