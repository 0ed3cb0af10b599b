// Injects each kind of fault at each request that a provider makes, and judges by the domain's state.
import assert from "node:assert/strict";
import { after, describe, test } from "node:test";
import { WifError } from "../../protocol/errors.ts";
import { startDomain } from "../../sandbox/index.ts";
import { federateByHand } from "../support/by-hand.ts";
import { askIssuer, onlyTrust, plantUser, rulesOf } from "../support/outside.ts";
import { EAGER, HASTY, plantAdmin, providersFor, Resource, trustInputs } from "../support/providers.ts";

const KINDS = ["429", "429-retry-after", "503", "html", "hang", "drop-before", "drop-after"];
const TRUSTS = "IdentityPropagationTrusts";

/** Each sets the domain up anew, and gives the operation and what has to hold once it has gone through. */
function trustScenario(arrange) {
  return async ({ domain, providers, admin }) => {
    for (const { id } of domain.snapshot().trusts) domain.remove(TRUSTS, id);
    const users = (domain.testUsers ??= ["a", "b", "c"].map((name) => plantUser(domain, name)));
    const inputs = (stack, names, changes) =>
      trustInputs(
        domain,
        stack,
        users.filter(({ userName }) => names.includes(userName)),
        changes,
      );
    const [ours, theirs] = [new Resource(providers.trust), new Resource(providers.trust)];
    const { run, rules } = await arrange({ domain, ours, theirs, inputs, admin });
    return {
      run,
      // A destroy straight after the failure has to leave no orphan either.
      abandon: () =>
        ours.destroy().then(
          () =>
            !domain
              .snapshot()
              .trusts.flatMap(rulesOf)
              .some((rule) => /[ab]$/.test(rule)),
        ),
      verify: () =>
        assert.deepEqual(domain.snapshot().trusts.map(rulesOf), rules ? [rules.map((name) => `sub eq ${name}`)] : []),
    };
  };
}

function appScenario(arrange) {
  return async ({ domain, providers, admin }) => {
    const { app, client } = plantAdmin(domain);
    const control = new Resource(providers.appControl);
    const inputs = {
      domainUrl: domain.url,
      admin,
      appId: app.id,
      clientId: client.clientId,
      appSecret: client.clientSecret,
      active: true,
    };
    const isActive = () => domain.snapshot().apps.find(({ id }) => id === app.id).active;
    return arrange({ domain, control, inputs, isActive });
  };
}

const shared = { shared: true };
// Setting up goes by signature, so that the admin's token is fetched in the operation itself.
const storedWith = (resource, admin) => Object.assign(resource.state, { admin });

const SCENARIOS = {
  "creating a trust": trustScenario(({ ours, inputs, admin }) => ({
    run: () => ours.up(inputs("dev", "ab", { admin })),
    rules: ["a", "b"],
  })),
  "dropping a rule": trustScenario(async ({ ours, inputs, admin }) => {
    await ours.up(inputs("dev", "ab"));
    return { run: () => ours.up(inputs("dev", "a", { admin })), rules: ["a"] };
  }),
  "changing the issuer": trustScenario(async ({ ours, inputs }) => {
    await ours.up(inputs("dev", "a"));
    return { run: () => ours.up(inputs("dev", "b", { issuer: "https://new.example.com" })), rules: ["b"] };
  }),
  "refreshing a trust": trustScenario(async ({ ours, inputs }) => {
    await ours.up(inputs("dev", "a"));
    return { run: () => ours.refresh().then(() => assert.ok(ours.id)), rules: ["a"] };
  }),
  "deleting a trust": trustScenario(async ({ ours, inputs, admin }) => {
    await ours.up(inputs("dev", "ab"));
    storedWith(ours, admin);
    return { run: () => ours.destroy() };
  }),
  "joining a shared trust": trustScenario(async ({ ours, theirs, inputs }) => {
    await theirs.up(inputs("prod", "c", shared));
    return { run: () => ours.up(inputs("dev", "a", shared)), rules: ["a", "c"] };
  }),
  "leaving a shared trust": trustScenario(async ({ ours, theirs, inputs }) => {
    await ours.up(inputs("dev", "a", shared));
    await theirs.up(inputs("prod", "c", shared));
    return { run: () => ours.destroy(), rules: ["c"] };
  }),
  "rotating a secret": appScenario(async ({ domain, control, inputs }) => {
    await control.up(inputs);
    const signIn = (clientSecret) =>
      askIssuer({
        url: `${domain.url}/oauth2/v1/token`,
        clientId: inputs.clientId,
        clientSecret,
        scope: "urn:opc:idm:__myscopes__",
      });
    return {
      run: () => control.up({ ...inputs, secretVersion: "2" }),
      // The last request tries the new secret. Failing for want of an answer would throw away the only one that works.
      lastIsOptional: true,
      async verify() {
        assert.deepEqual(
          [(await signIn(control.state.clientSecret)).status, (await signIn(inputs.appSecret)).status],
          [200, 401],
        );
      },
    };
  }),
  "switching an app back on after a failed destroy": appScenario(async ({ domain, control, inputs, isActive }) => {
    domain.plant("Apps", { id: inputs.appId, active: false, description: "Ours (switched off for its deletion)" });
    const description = () => domain.snapshot().apps.find(({ id }) => id === inputs.appId).description;
    return {
      run: () => control.up({ ...inputs, resume: true }),
      verify: () => assert.deepEqual([isActive(), description()], [true, "Ours"]),
    };
  }),
  "switching an app off": appScenario(async ({ control, inputs, isActive }) => {
    await control.up(inputs);
    return { run: () => control.destroy(), verify: () => assert.equal(isActive(), false) };
  }),
  "an admin app switching itself off": appScenario(async ({ control, inputs, isActive }) => {
    await control.up({
      ...inputs,
      admin: { clientId: inputs.clientId, managed: true, provider: { auth: "InstancePrincipal" } },
    });
    return { run: () => control.destroy(), verify: () => assert.equal(isActive(), false) };
  }),
  async "the smoke check"({ domain, providers, admin, connection }) {
    const check = new Resource(providers.check);
    return {
      run: () => check.up({ domainUrl: domain.url, admin, workloads: { job: { connection } } }),
      verify() {
        assert.deepEqual([check.state.results.job.status, check.state.results.job.skippedSteps], ["passed", undefined]);
      },
    };
  },
};

describe("a fault at every request", { concurrency: true }, () => {
  let cases = 0;
  after(() => console.log(`${cases} fault cases`));

  for (const [name, scenario] of Object.entries(SCENARIOS)) {
    test(name, async (t) => {
      const byHand = name === "the smoke check" ? await federateByHand() : undefined;
      const domain = byHand?.domain ?? (await startDomain());
      t.after((byHand ?? domain).stop);

      async function prepare() {
        const providers = providersFor(domain, EAGER);
        const admin = plantAdmin(domain).client;
        const operation = await scenario({ domain, providers, admin, connection: byHand?.connection });
        domain.requests.length = 0;
        /** Runs with the fault from the request at `index` on, and gives the error if there was one. */
        async function runWith(kind, index, times, patience) {
          let seen = 0;
          const fault = { kind, times, match: () => seen++ >= index };
          providers.host.patience = { ...patience, request: kind === "hang" ? 400 : patience.request };
          domain.faults.push(fault);
          const error = await operation.run().then(
            () => undefined,
            (failure) => failure,
          );
          domain.faults.length = 0;
          providers.host.patience = EAGER;
          assert.ok(fault.hits > 0, "the fault was met");
          const said = [error?.message, ...providers.logs].join("\n");
          assert.doesNotMatch(said, new RegExp(`${admin.clientSecret}|s3cret|eyJ|PRIVATE KEY|signature="`));
          cases++;
          return error;
        }
        return { ...operation, runWith };
      }

      const undisturbed = await prepare();
      await undisturbed.run();
      const requests = [...domain.requests];
      await undisturbed.verify();
      assert.ok(requests.length > 0);

      for (const [index, { method, path }] of requests.entries()) {
        for (const kind of KINDS) {
          const where = `${kind} at request ${index}, ${method} ${path}`;
          const passing = await prepare();
          assert.equal(await passing.runWith(kind, index, 1, EAGER), undefined, where);
          await passing.verify();

          const lasting = await prepare();
          const error = await lasting.runWith(kind, index, Infinity, HASTY);
          if (lasting.lastIsOptional && index === requests.length - 1) assert.equal(error, undefined, where);
          else
            assert.match(
              error?.message ?? "it went through",
              /(?:identity domain|Object Storage) (?:answered|could not be reached)[^]*Fix: /,
              where,
            );
          await lasting.run();
          await lasting.verify();

          if (!lasting.abandon || !kind.startsWith("drop")) continue;
          const abandoned = await prepare();
          await abandoned.runWith(kind, index, Infinity, HASTY);
          assert.ok(await abandoned.abandon(), `an orphan after ${where}`);
        }
        if (method === "GET" || !path.startsWith("/admin")) continue;
        const ignored = await prepare();
        const error = await ignored.runWith("ignored", index, 1, HASTY);
        assert.ok(
          error instanceof WifError && error.code === "write-ignored",
          `${method} ${path} was ignored: ${error}`,
        );
        await ignored.run();
        await ignored.verify();
      }
    });
  }
});

test("after a lost reply to its create, a trust that somebody else made meanwhile is not taken for ours", async (t) => {
  const domain = await startDomain();
  t.after(domain.stop);
  const ours = new Resource(providersFor(domain).trust);
  const inputs = trustInputs(domain, "dev", [plantUser(domain, "a")]);
  domain.faults.push({ kind: "drop-before", times: Infinity, match: ({ method }) => method === "POST" });
  await assert.rejects(ours.up(inputs), { code: "server-unreachable" });
  domain.faults.length = 0;
  const theirs = domain.plant(TRUSTS, { name: "dev", type: "JWT", issuer: inputs.issuer });
  await assert.rejects(ours.up(inputs), { code: "trust-conflict" });
  await ours.destroy();
  assert.deepEqual(onlyTrust(domain), theirs);
});

test("a rotation whose reply was lost is made again, even if the version has been taken back", async (t) => {
  const domain = await startDomain();
  t.after(domain.stop);
  const { app, client } = plantAdmin(domain);
  const control = new Resource(providersFor(domain).appControl);
  const inputs = {
    domainUrl: domain.url,
    admin: {},
    appId: app.id,
    clientId: client.clientId,
    appSecret: client.clientSecret,
    active: true,
  };
  await control.up(inputs);
  domain.faults.push({ kind: "drop-after", times: Infinity, match: () => true });
  await assert.rejects(control.up({ ...inputs, secretVersion: "2" }), { code: "server-unreachable" });
  domain.faults.length = 0;
  await control.up(inputs);
  const token = { url: `${domain.url}/oauth2/v1/token`, scope: "urn:opc:idm:__myscopes__" };
  assert.equal(
    (await askIssuer({ ...token, clientId: client.clientId, clientSecret: control.state.clientSecret })).status,
    200,
  );
});
