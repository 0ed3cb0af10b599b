import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { after, beforeEach, describe, test } from "node:test";
import { parse } from "yaml";
import { domainRoles } from "../../../protocol/admin/roles.ts";
import { federateByHand } from "../../support/by-hand.ts";
import { EAGER, providersFor } from "../../support/providers.ts";
import { cli, cliJson } from "../../support/run-cli.ts";
import { ROOT, run } from "../../support/stack.ts";

const world = await federateByHand({ compartments: [] });
const { domain, app, user, connection, adminEnv } = world;
const seededGrants = domain.snapshot().grants.map(({ id }) => id);
const team = domain.plant("Groups", { displayName: "team", members: [{ type: "User", value: user.id }] });
const addRole = (displayName, adminRole, value = "IDCSAppId") =>
  domain.plant("AppRoles", { displayName, adminRole, app: { value } });
const [helpDesk, harmless, foreign] = [
  addRole("Help Desk Administrator", true),
  addRole("Harmless", false),
  addRole("Reports Administrator", true, "reports"),
];
const grant = (role, { id }) =>
  domain.plant("Grants", { grantee: { value: id }, entitlement: { attributeValue: role.id } });
const setAdministrators = (...users) =>
  domain.plant("Groups", { id: domain.administratorsId, members: users.map(({ id }) => ({ value: id })) });

after(world.stop);
beforeEach(() => {
  world.reset();
  setAdministrators();
  for (const { id } of domain.snapshot().grants) if (!seededGrants.includes(id)) domain.remove("Grants", id);
});

const AUDIT = ["audit", "--domain", domain.url];
const audit = (...flags) =>
  cliJson([...AUDIT, "--iam-url", domain.iamUrl, ...flags], {
    env: { ...adminEnv, ...keyInVariables(domain.deployer) },
  });
const check = (env = adminEnv) => cliJson(["check", "--connection", world.file(connection)], { env });
const adminRequests = () => domain.requests.filter(({ path }) => path.startsWith("/admin")).length;
const mapping = (...clientClaimValues) => ({
  allowImpersonation: false,
  impersonationServiceUsers: undefined,
  ...(clientClaimValues.length > 0 && { clientClaimName: "sub", clientClaimValues }),
});
const keyInVariables = ({ tenancyOcid, userOcid, fingerprint, privateKey }) => ({
  OCI_TENANCY_OCID: tenancyOcid,
  OCI_USER_OCID: userOcid,
  OCI_FINGERPRINT: fingerprint,
  OCI_PRIVATE_KEY: privateKey,
});

describe("audit and check agree, though the exchange succeeds", () => {
  const cases = [
    ["a user in Administrators", () => setAdministrators(user), "user-is-admin", /"job" is in the group "Admin/],
    ["a user with a role", () => grant(helpDesk, user), "user-is-admin", /role "Help Desk Administrator", so/],
    ["a role through a group", () => grant(helpDesk, team), "user-is-admin", /Administrator" \(through a group\)/],
    ["a client with a role", () => grant(helpDesk, app), "client-has-role", /"exchange_client" holds .*"Help Desk/],
    ["a mapped user", () => world.setTrust(mapping("job")) && setAdministrators(user), "user-is-admin", /"job"/],
  ];
  for (const [name, byHand, code, message] of cases) {
    test(name, async () => {
      byHand();
      const [audited, checked] = [await audit(), await check()];
      for (const { status, findings } of [audited, checked]) {
        const errors = findings.filter(({ level }) => level === "error");
        assert.deepEqual([status, errors.map((one) => one.code)], [1, [code]]);
        assert.match(errors[0].message, message);
      }
      assert.equal(checked.steps.find(({ id }) => id === "signedCall").status, "passed");
    });
  }

  test("a harmless role, another app's role and somebody else's power are no finding", async () => {
    for (const holder of [user, team, app]) for (const role of [harmless, foreign]) grant(role, holder);
    setAdministrators(world.addUser("somebody"));
    assert.deepEqual([(await audit()).codes, (await check()).codes], [[], []]);
  });
});

test("a role that everybody has is left out, and one that is not marked harmless counts", () => {
  assert.deepEqual(domainRoles([{ value: "1", adminRole: true, type: "implicit" }, { value: "2" }]), [
    { name: "2", admin: true, throughGroup: false },
  ]);
});

describe("audit --domain", () => {
  test("shows where each rule leads, and what each client holds", async () => {
    grant(harmless, team);
    grant(helpDesk, app);
    const impersonationServiceUsers = [
      { rule: "sub eq job", value: user.id },
      { rule: "sub eq old", value: "0a1b" },
    ];
    world.setTrust({ impersonationServiceUsers, oauthClients: [app.name, "gone"] });
    assert.deepEqual((await cli(AUDIT, { env: adminEnv })).stdout.split("\n").slice(0, 6), [
      `Trust "by hand" for "${connection.issuer}"`,
      `  "sub eq job" → user "job"; groups: "team"; roles: "Harmless" (through a group)`,
      "    its statements are not known",
      `  "sub eq old" → no such user`,
      `  client "exchange_client"; roles: "Help Desk Administrator"`,
      `  client "gone"; no such app`,
    ]);
    const { trusts, access } = await audit();
    assert.equal(trusts, 1);
    assert.partialDeepStrictEqual(access[0], {
      rules: [{ user: { userName: "job", groups: ["team"], roles: [{ name: "Harmless" }] } }, { user: null }],
      clients: [{ roles: [{ name: "Help Desk Administrator", admin: true }] }, { roles: null }],
    });
  });

  test("says so where a token may name any user", async () => {
    world.setTrust(mapping());
    assert.match((await cli(AUDIT, { env: adminEnv })).stdout, /any user that the claim "sub" names/);
  });

  test("--expect-admin excuses the users that it names, and no other", async () => {
    setAdministrators(user);
    assert.deepEqual((await audit("--expect-admin", "other")).codes, ["error user-is-admin"]);
    const { status, codes } = await audit("--expect-admin", "JOB", "--expect-admin", "other");
    assert.deepEqual([status, codes], [0, ["warning user-is-admin"]]);
  });

  test("reads 100 users and 25 clients in six requests, by rule or by name", async () => {
    const users = Array.from({ length: 100 }, (_, n) => world.addUser(`w${n}`));
    const oauthClients = users.slice(0, 25).map((_, n) => domain.plant("Apps", { name: `c${n}`, active: true }).name);
    setAdministrators(users[99]);
    const byRule = { impersonationServiceUsers: users.map(({ id }, n) => ({ rule: `sub eq w${n}`, value: id })) };
    for (const changes of [byRule, mapping(...users.map(({ userName }) => userName))]) {
      world.reset();
      world.setTrust({ ...changes, oauthClients });
      const { codes, access } = await audit();
      assert.deepEqual(
        codes.filter((code) => code.startsWith("error")),
        ["error user-is-admin"],
      );
      assert.deepEqual([access[0].rules.length, adminRequests()], [100, 6]);
    }
  });
});

test("an API key in variables is used only by a command that needs an administrator and has no other", async () => {
  const env = keyInVariables(domain.deployer);
  assert.equal((await cli(AUDIT, { env })).status, 0);
  assert.equal((await cli(AUDIT, { env: { ...env, OCI_FINGERPRINT: undefined } })).status, 2);
  const unreadable = { ...env, OCI_PRIVATE_KEY: "not-a-key" };
  assert.match((await cli(AUDIT, { env: unreadable })).stderr, /OCI_\* variables: .*holds no private key in PEM form/);
  assert.equal((await cli(AUDIT, { env: { ...unreadable, ...adminEnv } })).status, 0);
  world.reset();
  assert.deepEqual([(await check(env)).status, adminRequests()], [0, 0]);
});

describe("the smoke check", () => {
  for (const code of ["user-is-admin", "client-has-role"]) {
    test(`warns of ${code}`, async () => {
      grant(helpDesk, code === "user-is-admin" ? user : app);
      const { check: provider, logs } = providersFor(domain, EAGER);
      const workloads = { job: { connection } };
      const proof = provider.create({ domainUrl: domain.url, admin: {}, workloads });
      assert.equal((await proof).outs.results.job.status, "passed");
      assert.match(logs.join("\n"), new RegExp(`warning: "job": \\[${code}\\] The `));
    });
  }
});

describe("the drift workflow's shell lines", () => {
  const { steps } = parse(readFileSync(join(ROOT, ".github/workflows/drift.yml"), "utf8")).jobs.drift;
  const connections = world.file({ ci: { a: connection, b: connection }, other: { c: connection } });
  // Stands in for the engine, whose previews have tests of their own.
  const pulumi = `#!/bin/sh\nif [ "$1" = preview ]; then exit "$PREVIEW"; fi\ncat "$CONNECTIONS"\n`;
  writeFileSync(join(world.folder, "pulumi"), pulumi, { mode: 0o700 });

  const drift = (more) =>
    run("bash", ["-eo", "pipefail", "-c", steps.at(-1).run], {
      cwd: ROOT,
      env: {
        PATH: [world.folder, dirname(process.execPath), process.env.PATH].join(":"),
        HOME: world.folder,
        RUNNER_TEMP: world.folder,
        STACK: "dev",
        PREVIEW: "0",
        CONNECTIONS: connections,
        ...keyInVariables(domain.deployer),
        ...more,
      },
    });

  test("audit each domain once, with the job's key, and show no secret", async () => {
    const { status, output } = await drift();
    assert.deepEqual([status, output.match(/1 trust: 0 errors/g)?.length], [0, 1], output);
    assert.doesNotMatch(output, /s3cret/);
  });

  test("fail on a finding, on a difference, and where the domains cannot be told", async () => {
    const differs = await drift({ PREVIEW: "1" });
    assert.deepEqual([differs.status, /0 errors/.test(differs.output)], [1, true]);
    assert.notEqual((await drift({ CONNECTIONS: join(world.folder, "absent") })).status, 0);
    setAdministrators(user);
    const { status, output } = await drift();
    assert.deepEqual([status, /user-is-admin/.test(output)], [1, true]);
  });
});
