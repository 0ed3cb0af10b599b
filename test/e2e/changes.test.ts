// Each row of "What a change does" in docs/operations.md. One stack has a federation for each case, and makes all changes at once.
import assert from "node:assert/strict";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { test } from "node:test";
import { startDomain } from "../../sandbox/index.ts";
import { AUDIENCE, startOidcServer } from "../support/oidc-server.ts";
import { assertExchanges, assertRefused, becomes, REFUSED, rulesOf } from "../support/outside.ts";
import { readPage } from "../support/pages.ts";
import { signIn } from "../support/resource-principal.ts";
import { cli } from "../support/run-cli.ts";
import { useStack } from "../support/stack.ts";

const [READ, MANAGE] = ["read buckets in tenancy", "manage buckets in tenancy"];
const sub = (equals, more) => ({ match: { claim: "sub", equals }, ...more });
const job = (more) => ({ workloads: { job: sub("job", more) } });
const jobAnd = (key, more) => ({ workloads: { job: sub("job"), [key]: sub(key, more) } });
const SHARED = { trust: { shared: true }, path: "shared" };

/** Each federation's args in the first run, in the second and, where they differ again, in the third. */
const programsIn = (url, otherUrl) => ({
  list: [jobAnd("gone"), jobAnd("added")],
  grants: [job({ allow: [READ], groups: ["Readers"] }), job({ allow: [MANAGE], groups: ["Writers"] })],
  rule: [{}, { workloads: { job: sub("other") } }],
  wider: [{}, { workloads: { job: sub("j*") } }],
  audience: [{}, { audience: "other" }],
  issuer: [{}, { path: "issuer-2" }],
  stays: [{ ...SHARED, workloads: { job: sub("stays") } }],
  leaves: [SHARED, { ...SHARED, path: "leaves" }],
  user: [job({ serviceUser: { name: "first" } }), job({ serviceUser: { name: "second" } })],
  app: ["first", "second"].map((name) => ({ domain: url, exchangeApp: { name } })),
  admin: [{ admin: "deployer" }, { admin: "app", adminApp: { name: "boss" } }, {}].map((one) => ({
    domain: url,
    ...one,
  })),
  principal: [job({ allow: [READ] }), { ...job({ allow: [READ] }), principal: "resource" }],
  cutOff: [jobAnd("off"), jobAnd("off", { active: false }), jobAnd("off")],
  last: [{}, job({ active: false }), {}],
  off: [{}, { trust: { active: false } }, { trust: { active: true } }],
  unset: [{}, { trust: { active: false } }, {}],
  respelt: [{ domain: url }, { domain: url.replace("127.0.0.1", "localhost") }, { domain: { name: "Default" } }],
  moved: [{ domain: url }, { domain: otherUrl, isElsewhere: true }],
});

/** By the table's first column: what its last says, and the test of the row. `works` and `ended` try the first connections. */
const ROWS = {
  "the list of workloads": [
    "end for those removed",
    async ({ trust, users, works, ended }) => {
      assert.deepEqual(rulesOf(trust("list")), ["sub eq added", "sub eq job"]);
      assert.deepEqual(users(/^dev-list-(\w+)/), ["added", "job"]);
      await works("list");
      await ended("list", REFUSED.noRule, "gone");
    },
  ],
  "`allow` or `groups`": [
    "keep working",
    async ({ now, first, works }) => {
      const policyOf = ({ policies }) => policies.find(({ name }) => name.startsWith("dev-grants-"));
      assert.equal(policyOf(now).id, policyOf(first).id);
      assert.deepEqual(
        policyOf(now).statements.map((one) => one.split(" to ")[1]),
        [MANAGE],
      );
      const sizeOf = (name) => now.groups.find(({ displayName }) => displayName === name).members?.length ?? 0;
      assert.deepEqual(["Readers", "Writers"].map(sizeOf), [0, 1]);
      await works("grants");
    },
  ],
  "a rule, the audience or the issuer": [
    "end if their tokens no longer match",
    async ({ trust, first, works, ended }) => {
      for (const name of ["rule", "wider", "audience", "shared"]) assert.equal(trust(name).id, trust(name, first).id);
      assert.equal(trust("issuer-2").id, trust("issuer", first).id);
      assert.deepEqual([trust("shared"), trust("leaves")].map(rulesOf), [["sub eq stays"], ["sub eq job"]]);
      await works("wider");
      await works("stays");
      await ended("rule", REFUSED.noRule);
      await ended("audience", REFUSED.clientClaim);
      await ended("issuer", REFUSED.issuer);
      await ended("leaves", REFUSED.noRule);
    },
  ],
  "`serviceUser.name` or `exchangeApp.name`": [
    "end if they name it",
    async ({ first, users, apps, trust, writes, ended, old, jwtOf, warned }) => {
      assert.deepEqual([users(/^(first|second)$/), apps(/^(first|second)$/)], [["second"], ["second"]]);
      const replaced = {
        user: first.users.find(({ userName }) => userName === "first"),
        app: first.apps.find(({ name }) => name === "first"),
      };
      for (const [name, { id }] of Object.entries(replaced)) {
        const [updated, deleted] = [`PATCH ${trust(name).id}`, `DELETE ${id}`].map((one) => writes.indexOf(one));
        assert.ok(updated >= 0 && deleted > updated, `the old ${name} goes after the trust's update`);
      }
      await ended("app", REFUSED.client);
      const env = { OCI_WIF_JWT: await jwtOf("user") };
      const signIn = (stdin) => cli(["token", "--connection", "-"], { stdin, env });
      assert.match((await signIn(old.user.connections.job)).stderr, /\[upst-wrong-user\]/);
      assert.ok(warned("user"));
      // The connection for all workloads names no user.
      assert.equal((await signIn(old.user.connection)).status, 0);
    },
  ],
  "`admin` or `adminApp`": [
    "keep working",
    async ({ apps, works }) => {
      assert.deepEqual(apps(/^(boss)$/), ["boss"]);
      await works("admin");
      return async (later) => {
        assert.deepEqual(later.apps(/^(boss)$/), []);
        await later.works("admin");
      };
    },
  ],
  "`principal`": [
    "end",
    async ({ now, first, trust, old, fresh, jwtOf, warned }) => {
      assert.deepEqual(
        [trust("principal").id, trust("principal").subjectType],
        [trust("principal", first).id, "Resource"],
      );
      const policies = now.policies.filter(({ name }) => name.startsWith("dev-principal-"));
      assert.deepEqual(
        policies.map(({ statements }) => statements[0].split(" to ")[0]),
        ["Allow any-user"],
      );
      await assert.rejects(
        becomes(old.principal.connections.job, await jwtOf("principal")),
        /was refused.*"status":40\d/,
      );
      assert.ok(warned("principal"));
      assert.ok(await (await signIn(fresh.principal.connections.job, await jwtOf("principal"))).reads("any"));
    },
  ],
  "a workload's `active` to `false`": [
    "stop until that is undone",
    async ({ trust, users, works, ended }) => {
      assert.deepEqual([rulesOf(trust("cutOff")), users(/^dev-cutoff-(\w+)/)], [["sub eq job"], ["job", "off"]]);
      await ended("cutOff", REFUSED.noRule, "off");
      await works("cutOff");
      // OCI takes no trust without a rule.
      assert.equal(trust("last").active, false);
      await ended("last", REFUSED.issuer);
      return (later) => Promise.all([later.works("cutOff", "off"), later.works("last")]);
    },
  ],
  "`trust.active` to `false`": [
    "stop until that is undone",
    async ({ trust, ended }) => {
      assert.deepEqual([trust("off").active, rulesOf(trust("off"))], [false, ["sub eq job"]]);
      for (const name of ["off", "unset"]) await ended(name, REFUSED.issuer);
      return (later) => Promise.all([later.works("off"), later.works("unset")]);
    },
  ],
  "`domain`, to another name or URL for the same one": [
    "keep working",
    async (world) => {
      const own = (snapshot) =>
        Object.values(snapshot)
          .flat()
          .filter((one) => JSON.stringify(one).includes("respelt"));
      const check = async ({ now, first, old, fresh, works }) => {
        assert.deepEqual([own(now), own(now).length, fresh.respelt], [own(first), 3, old.respelt]);
        await works("respelt");
      };
      await check(world);
      return check;
    },
  ],
  "`domain`, to another domain": [
    "end",
    async ({ trust, users, apps, other, ended }) => {
      assert.deepEqual([trust("moved"), users(/(moved)/), apps(/(moved)/)], [undefined, [], []]);
      assert.deepEqual(
        [rulesOf(trust("moved", other)), users(/(moved)/, other), apps(/(moved)/, other)],
        [["sub eq job"], ["moved"], ["moved"]],
      );
      await ended("moved", REFUSED.client);
    },
  ],
};

test("each row of the table has its test, which expects what the row says of connections", () => {
  const [, section] = /^## What a change does\n([^]*?)^#/m.exec(readPage("docs/operations.md"));
  const rows = section
    .match(/^\|.*/gm)
    .slice(2)
    .map((line) => line.split("|").map((cell) => cell.trim()));
  assert.deepEqual(
    Object.fromEntries(rows.map(([, change, , connections]) => [change, connections])),
    Object.fromEntries(Object.entries(ROWS).map(([change, [connections]]) => [change, connections])),
  );
});

test("what a change does", async (t) => {
  const [{ stack, domain }, second, issuer] = await Promise.all([useStack(t), startDomain(), startOidcServer()]);
  t.after(() => Promise.all([second.stop(), issuer.stop()]));
  for (const displayName of ["Readers", "Writers"]) domain.plant("Groups", { displayName });
  // The sandbox has one domain to a tenancy, so the second comes with a provider of its own.
  const { privateKey, ...deployer } = {
    ...second.deployer,
    privateKeyPath: join(stack.folder, "key.pem"),
    region: second.region,
  };
  await writeFile(deployer.privateKeyPath, privateKey);
  const programs = programsIn(domain.url, second.url);

  function argsOf(name, run) {
    const { path = name, audience = AUDIENCE, ...more } = programs[name][run] ?? programs[name].at(-1);
    return {
      issuer: { kind: "oidc", url: `${issuer.url}/${path}`, audience, jwksUrl: issuer.jwksUrl },
      check: false,
      ...job(),
      ...more,
    };
  }
  function jwtOf(name, key = "job", run = 0) {
    const args = argsOf(name, run);
    return issuer.sign({ iss: args.issuer.url, aud: args.issuer.audience, sub: args.workloads[key].match.equals });
  }
  async function deploy(run) {
    const all = Object.keys(programs).map((name) => [name, argsOf(name, run)]);
    await stack.program(`
      import { Provider } from "@pulumi/oci/provider.js";
      const domain = new wif.DomainApps("apps", { domain: "${domain.url}" });
      export const made = Object.fromEntries(${JSON.stringify(all)}.map(([name, { isElsewhere, ...args }]) => {
        const providers = isElsewhere ? [new Provider("second", ${JSON.stringify(deployer)})] : [];
        const { connections, connection } = new wif.Federation(name, { domain, ...args }, { providers });
        return [name, { connections, connection }];
      }));`);
    domain.requests.length = 0;
    const output = await stack.up();
    const writes = domain.requests.map(({ method, path }) => `${method} ${path.split("/").at(-1)}`);
    return { output, writes, now: domain.snapshot(), fresh: (await stack.outputs()).made };
  }
  const { now: first, fresh: old } = await deploy(0);

  async function worldAfter(run) {
    const { output, writes, now, fresh } = await deploy(run);
    const namesIn = (names, pattern) => names.flatMap((name) => pattern.exec(name)?.[1] ?? []).sort();
    const warned = (name, key = "job") =>
      new RegExp(`"${name}": \\[connections-end\\] The connections of [^.]*"${key}"[^.]* stop`).test(output);
    return {
      ...{ first, now, other: second.snapshot(), old, fresh, writes, jwtOf, warned },
      trust: (path, { trusts } = now) => trusts.find((one) => one.issuer === `${issuer.url}/${path}`),
      users: (pattern, { users } = now) =>
        namesIn(
          users.map(({ userName }) => userName),
          pattern,
        ),
      apps: (pattern, { apps } = now) =>
        namesIn(
          apps.map(({ name }) => name),
          pattern,
        ),
      async works(name, key = "job") {
        await assertExchanges(old[name].connections[key], await jwtOf(name, key));
        assert.ok(!warned(name, key), `${name} is not said to end`);
      },
      async ended(name, refusal, key = "job") {
        await assertRefused(old[name].connections[key], await jwtOf(name, key), refusal);
        assert.ok(warned(name, key), `${name} is said to end`);
      },
    };
  }

  const [changed, afterwards] = [await worldAfter(1), {}];
  for (const [change, [, check]] of Object.entries(ROWS)) {
    await t.test(change, async () => void (afterwards[change] = await check(changed)));
  }
  await t.test("the new connections work in place of those that have ended", async () => {
    for (const name of ["rule", "audience", "issuer", "leaves", "user", "app", "moved"]) {
      await assertExchanges(changed.fresh[name].connections.job, await jwtOf(name, "job", 1));
    }
  });
  const undone = await worldAfter(2);
  for (const [change, check] of Object.entries(afterwards)) {
    if (check) await t.test(`${change}, in the next run`, () => check(undone));
  }
});
