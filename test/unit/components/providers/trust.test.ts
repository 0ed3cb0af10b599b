import assert from "node:assert/strict";
import { after, before, beforeEach, describe, test } from "node:test";
import fc from "fast-check";
import { UNKNOWN } from "../../../../components/providers/host.ts";
import { startDomain } from "../../../../sandbox/domain/index.ts";
import { mockFor } from "../../../support/mock-server.ts";
import { onlyTrust, plantUser, rulesOf } from "../../../support/outside.ts";
import { EAGER, plantAdmin, providersFor, Resource, trustInputs } from "../../../support/providers.ts";

const TRUSTS = "IdentityPropagationTrusts";
let domain, users, providers, dev, prod;
const inputs = (stack, names, changes) =>
  trustInputs(
    domain,
    stack,
    [...names].map((name) => users[name]),
    changes,
  );
const shared = (stack, names, changes) => inputs(stack, names, { shared: true, ...changes });
const rules = () =>
  rulesOf(onlyTrust(domain))
    .map((rule) => rule.replace("sub eq ", ""))
    .join("");
const logged = () => providers.logs.join("\n");
const change = (changes) => domain.plant(TRUSTS, { id: onlyTrust(domain).id, ...changes });
const addRule = (name) =>
  change({
    impersonationServiceUsers: [
      ...onlyTrust(domain).impersonationServiceUsers,
      { rule: `sub eq ${name}`, value: users[name].id },
    ],
  });

function plantByHand() {
  const { issuer, publicKeyEndpoint, clientClaimName, clientClaimValues } = inputs("hand", "");
  const settings = {
    issuer,
    publicKeyEndpoint,
    clientClaimName,
    clientClaimValues,
    active: true,
    allowImpersonation: true,
  };
  const impersonationServiceUsers = [{ rule: "sub eq d", value: users.d.id }];
  return domain.plant(TRUSTS, {
    name: "by hand",
    type: "JWT",
    ...settings,
    oauthClients: ["hand"],
    impersonationServiceUsers,
  });
}

before(async () => {
  domain = await startDomain();
  users = Object.fromEntries([..."abcd"].map((name) => [name, plantUser(domain, name)]));
});
after(() => domain.stop());
beforeEach(() => {
  for (const { id } of domain.snapshot().trusts) domain.remove(TRUSTS, id);
  domain.faults.length = domain.requests.length = 0;
  providers = providersFor(domain);
  [dev, prod] = [new Resource(providers.trust), new Resource(providers.trust)];
});

describe("a trust of one stack", () => {
  test("check and diff make no request, and a new name is no change", async () => {
    await dev.up(inputs("dev", "a"));
    domain.requests.length = 0;
    assert.deepEqual((await providers.trust.check({}, inputs("dev", "a"))).failures, []);
    assert.equal(await dev.up(inputs("dev", "a", { name: "renamed" })), false);
    const { changes, replaces } = await providers.trust.diff(
      dev.id,
      dev.state,
      inputs("dev", "a", { issuer: UNKNOWN }),
    );
    assert.deepEqual([changes, replaces, domain.requests], [true, [], []]);
  });

  test("check refuses what a transform made too wide, and lists all that is missing", async () => {
    const { oauthClients, publicKeyEndpoint, clientClaimName, ...bare } = inputs("dev", "a", {
      allowImpersonation: false,
    });
    const { failures } = await providers.trust.check({}, bare);
    const codes = failures.map(({ reason }) => /^\[(.+?)\]/.exec(reason)[1]);
    assert.deepEqual(codes.sort(), [
      "client-not-in-trust",
      "recipient-unchecked",
      "trust-incomplete",
      "trust-no-key-source",
    ]);
  });

  test("each optional attribute that is removed is really cleared, and others' tags are kept", async () => {
    const optional = {
      description: "ours",
      accountId: "acme",
      clockSkewSeconds: 5,
      subjectClaimName: "email",
      impersonatingResource: "job",
      claimPropagations: ["ext_ref"],
      claimValidations: [{ name: "aud", value: "oci" }],
    };
    await dev.up(inputs("dev", "a", { ...optional, tags: { team: "x" } }));
    assert.partialDeepStrictEqual(onlyTrust(domain), optional);
    change({ tags: [...onlyTrust(domain).tags, { key: "cost", value: "7" }] });
    await dev.up(inputs("dev", "a", { clientClaimName: undefined, clientClaimValues: undefined }));
    const trust = onlyTrust(domain);
    assert.deepEqual(
      [...Object.keys(optional), "clientClaimName", "clientClaimValues"].filter((key) => key in trust),
      [],
    );
    assert.deepEqual(
      trust.tags.map(({ key }) => key).filter((key) => !key.startsWith("pulumi-oci-wif:")),
      ["cost"],
    );
  });

  test("whatever is changed by hand shows after a refresh, and is repaired", async () => {
    const declared = inputs("dev", "ab", { tags: { team: "x" } });
    await dev.up(declared);
    const { meta, ...wanted } = onlyTrust(domain);
    const edits = [
      { issuer: "https://evil.example.com" },
      { publicKeyEndpoint: "https://evil.example.com/keys" },
      { clientClaimName: undefined, clientClaimValues: undefined },
      { clientClaimValues: ["oci", "other"] },
      { clockSkewSeconds: 9999 },
      { impersonationServiceUsers: [] },
      { allowImpersonation: false },
      { tags: [] },
    ];
    for (const edit of edits) {
      change(edit);
      await dev.refresh();
      assert.equal(await dev.up(declared), true, JSON.stringify(edit));
      assert.partialDeepStrictEqual(onlyTrust(domain), wanted);
      await dev.refresh();
      assert.equal(await dev.up(declared), false);
    }
  });

  test("a write that meets another's is planned again, with 409 and with 412", async () => {
    for (const status of [409, 412]) {
      domain.options.staleVersionStatus = status;
      providers.host.patience = EAGER;
      await dev.up(inputs("dev", "a"));
      const hold = domain.hold(({ method }) => method === "PATCH");
      const update = dev.up(inputs("dev", "b"));
      await hold.reached;
      change({ active: false });
      hold.release();
      await update;
      assert.ok(domain.requests.some((request) => request.status === status));
      assert.deepEqual([rules(), onlyTrust(domain).active], ["b", false]);
    }
  });

  test("only the domain's own 404 means gone", async () => {
    await dev.up(inputs("dev", "a"));
    for (const fault of [
      { kind: "status", status: 403 },
      { kind: "html", status: 404 },
      { kind: "html", status: 200 },
    ]) {
      domain.faults.splice(0, 1, { ...fault, times: Infinity, match: () => true });
      await assert.rejects(dev.refresh(), { message: /Fix: / });
      await assert.rejects(dev.destroy(), { message: /Fix: / });
    }
    domain.faults.length = 0;
    providers.host.ociConfig = await domain.readOnlyKey();
    await assert.rejects(dev.refresh(), { message: /HTTP 401[^]*permission problem/ });
    providers.host.ociConfig = domain.deployer;
    domain.remove(TRUSTS, dev.id);
    await dev.refresh();
    assert.equal(dev.id, undefined);
  });

  test("the admin token is fetched once, and renewed when the domain no longer takes it", async () => {
    const admin = plantAdmin(domain).client;
    const fetched = () => domain.requests.filter(({ grantType }) => grantType === "client_credentials").length;
    await dev.up(inputs("dev", "a", { admin }));
    await dev.up(inputs("dev", "b", { admin }));
    assert.equal(fetched(), 1);
    domain.faults.push({ kind: "status", status: 401, match: ({ method }) => method === "PATCH" });
    await dev.up(inputs("dev", "c", { admin }));
    assert.deepEqual([fetched(), rules()], [2, "c"]);
  });

  test("an admin token that has expired is replaced before it is used", async (t) => {
    const admin = plantAdmin(domain).client;
    t.mock.timers.enable({ apis: ["Date"], now: Date.now() });
    await dev.up(inputs("dev", "a", { admin }));
    t.mock.timers.tick(3601_000);
    await dev.up(inputs("dev", "b", { admin }));
    const tokens = domain.requests.filter(({ grantType }) => grantType === "client_credentials");
    assert.deepEqual([tokens.length, domain.requests.some(({ status }) => status === 401)], [2, false]);
  });

  test("a wrong admin secret fails a write without falling back to anybody else, and is not shown", async () => {
    const admin = { ...domain.admin, clientSecret: "planted-wrong-secret" };
    const error = await dev.up(inputs("dev", "a", { admin })).catch((failure) => failure);
    assert.equal(error.code, "admin-refused");
    assert.doesNotMatch(error.message + logged(), /planted-wrong-secret/);
    assert.deepEqual([domain.snapshot().trusts, dev.id], [[], undefined]);
  });

  test("another stack's trust is not taken over, even with adopt, and neither is its issuer", async () => {
    await prod.up(inputs("prod", "a"));
    const before = onlyTrust(domain);
    for (const options of [{}, { adopt: true }, { shared: true }]) {
      await assert.rejects(dev.up(inputs("dev", "b", options)), {
        message: /\[trust-conflict\].*"shop\/prod\/ci"[^]*shared: true/,
      });
    }
    assert.deepEqual(onlyTrust(domain), before);
    await dev.up(inputs("dev", "b", { issuer: "https://other.example.com" }));
    await assert.rejects(dev.up(inputs("dev", "b")), { code: "trust-conflict" });
  });

  test("a change that was written but not confirmed is undone when it is taken back", async () => {
    await dev.up(inputs("dev", "a"));
    domain.faults.push(
      { kind: "drop-after", match: ({ method }) => method === "PATCH" },
      { kind: "503", times: Infinity, match: () => rules() === "ab" },
    );
    await assert.rejects(dev.up(inputs("dev", "ab")), { message: /HTTP 503/ });
    domain.faults.length = 0;
    await dev.up(inputs("dev", "a"));
    assert.equal(rules(), "a");
  });

  test("a trust that was made but not confirmed is no orphan when the issuer is edited before the rerun", async () => {
    domain.faults.push({ kind: "503", times: Infinity, match: () => domain.snapshot().trusts.length > 0 });
    await assert.rejects(dev.up(inputs("dev", "a")), { message: /HTTP 503/ });
    domain.faults.length = 0;
    await dev.up(inputs("dev", "a", { issuer: "https://new.example.com" }));
    assert.equal(onlyTrust(domain).issuer, "https://new.example.com");
  });

  test("a renamed stack keeps its trust", async () => {
    await dev.up(inputs("dev", "a"));
    await dev.up(inputs("renamed", "a"));
    assert.deepEqual(
      onlyTrust(domain)
        .tags.map(({ key }) => key)
        .sort(),
      ["pulumi-oci-wif:managed", "pulumi-oci-wif:owner:renamed"],
    );
  });

  test("the 31st trust names the limit", async () => {
    for (let count = 0; count < 30; count++)
      domain.plant(TRUSTS, { name: "x", type: "JWT", issuer: `https://${count}.example.com` });
    await assert.rejects(dev.up(inputs("dev", "a")), { message: /\[trust-limit\].*limit of 30 trusts/ });
    assert.equal(dev.id, undefined);
  });

  test("an issuer with quotes stays text in the filter", async () => {
    await prod.up(inputs("prod", "a"));
    const issuer = `x" or issuer pr or issuer eq "\\&count=0`;
    await dev.up(inputs("dev", "b", { issuer }));
    assert.deepEqual(
      domain.snapshot().trusts.map((trust) => trust.issuer),
      ["https://sso.example.com", issuer],
    );
  });

  test("keys are discovered, a document for another issuer is refused, and a rule can be dropped while the issuer is down", async (t) => {
    let document;
    const server = await mockFor(t, () => (document ? { body: document } : { status: 404, body: {} }));
    const discovered = { issuer: server.url, publicKeyEndpoint: undefined, discoverKeys: true };
    document = { issuer: `${server.url}/`, jwks_uri: `${server.url}/keys` };
    await assert.rejects(dev.up(inputs("dev", "ab", discovered)), { code: "trust-issuer-mismatch" });
    document.issuer = server.url;
    await dev.up(inputs("dev", "ab", discovered));
    change({ publicKeyEndpoint: undefined });
    await dev.refresh();
    document = undefined;
    await dev.up(inputs("dev", "a", discovered));
    assert.deepEqual([rules(), onlyTrust(domain).publicKeyEndpoint], ["a", `${server.url}/keys`]);
  });
});

describe("a shared trust", () => {
  test("holds just what its stacks declare, whatever they do in whatever order", async () => {
    providers.host.patience = EAGER;
    const names = ["dev", "test", "prod"];
    const wish = fc.option(
      fc.record({ rules: fc.subarray([..."abcd"], { minLength: 1 }), value: fc.constantFrom("x", "y") }),
      { freq: 3 },
    );
    const rounds = fc.array(fc.tuple(wish, wish, wish), { minLength: 2, maxLength: 3 });
    const property = fc.asyncProperty(rounds, async (generated) => {
      const stacks = names.map(() => new Resource(providers.trust));
      for (const wishes of [...generated, [null, null, null]]) {
        const declared = wishes.map(
          (one, index) => one && shared(names[index], one.rules, { clientClaimValues: [one.value] }),
        );
        await Promise.all(
          stacks.map((stack, index) => (declared[index] ? stack.up(declared[index]) : stack.destroy())),
        );
        const union = (pick) => [...new Set(declared.filter(Boolean).flatMap(pick))].sort();
        const held = domain
          .snapshot()
          .trusts.map((trust) => [rulesOf(trust), trust.oauthClients.sort(), trust.clientClaimValues.sort()]);
        const wanted = [
          (one) => Object.values(one.rules).map(({ rule }) => rule),
          (one) => one.oauthClients,
          (one) => one.clientClaimValues,
        ];
        assert.deepEqual(held, declared.some(Boolean) ? [wanted.map(union)] : []);
      }
    });
    await fc.assert(property, { seed: 5, numRuns: 6 });
  });

  test("says whose rules a new client or claim value widens", async () => {
    await prod.up(shared("prod", "a"));
    await dev.up(shared("dev", "b", { clientClaimValues: ["dev-audience"] }));
    assert.match(
      logged(),
      /other rules.*"sub eq a", now also accept client "dev_exchange", claim value "dev-audience"/,
    );
    assert.match(logged(), /this stack's rules also accept client "prod_exchange", claim value "oci"/);
  });

  test("refuses a claim value that would open another stack's rule to strangers", async () => {
    const github = (values) => ({
      issuer: "https://token.actions.githubusercontent.com",
      clientClaimName: "repository_owner",
      clientClaimValues: values,
    });
    const rule = (text, user) => ({ rules: { one: { rule: text, userId: users[user].id } } });
    await prod.up(shared("prod", "", { ...github(["acme"]), ...rule("ref eq refs/heads/main", "a") }));
    const unbound = { ...github(undefined), clientClaimName: undefined, ...rule("ref eq refs/heads/dev", "b") };
    await assert.rejects(dev.up(shared("dev", "", { ...unbound, adopt: true, dangerouslyAllowAnySubject: true })), {
      code: "rule-too-wide",
    });
  });

  test("refuses settings that conflict before writing, and takes them with adopt", async () => {
    await prod.up(shared("prod", "a"));
    const before = onlyTrust(domain);
    const mirror = { publicKeyEndpoint: "https://mirror.example.com/keys" };
    for (const conflicting of [mirror, { clientClaimName: "azp" }, { active: false }]) {
      const message = new RegExp(`"shop/prod/ci": ${Object.keys(conflicting)} from`);
      await assert.rejects(dev.up(shared("dev", "b", conflicting)), { code: "trust-conflict", message });
    }
    assert.deepEqual(onlyTrust(domain), before);
    await dev.up(shared("dev", "b", { ...mirror, adopt: true }));
    await prod.up(shared("prod", "a", mirror));
    assert.match(logged(), /Changed the shared trust for "shop\/prod\/ci" too: publicKeyEndpoint/);
  });

  test("any owner repairs drift in the common settings; an entry that nobody owns is reported and left", async () => {
    await prod.up(shared("prod", "a"));
    await dev.up(shared("dev", "b"));
    addRule("c");
    await dev.refresh();
    assert.equal(await dev.up(shared("dev", "b")), false);
    assert.match(logged(), /No stack owns .*rule "sub eq c"/);
    change({ active: false });
    await dev.refresh();
    assert.equal(await dev.up(shared("dev", "b")), false);
    assert.match(logged(), /\[switched-off\]/);
    await dev.up({ ...shared("dev", "b"), switchOn: true });
    assert.deepEqual([rules(), onlyTrust(domain).active], ["abc", true]);
  });

  test("one made by hand is never deleted, and keeps what it had even where a stack declared the same", async () => {
    const { meta, idcsLastModifiedBy, ...before } = plantByHand();
    await dev.up(shared("dev", "ad"));
    await dev.refresh();
    assert.equal(await dev.up(shared("dev", "ad")), false);
    await assert.rejects(dev.up(inputs("dev", "ad")), { code: "trust-conflict" });
    await dev.destroy();
    assert.partialDeepStrictEqual(onlyTrust(domain), before);
    assert.deepEqual([rules(), onlyTrust(domain).oauthClients, onlyTrust(domain).tags], ["d", ["hand"], undefined]);
  });

  test("a stack still takes its rules away after somebody has wiped the tags", async () => {
    await prod.up(shared("prod", "a"));
    await dev.up(shared("dev", "bc"));
    change({ tags: [] });
    await dev.up(shared("dev", "b"));
    assert.equal(rules(), "ab");
    await dev.destroy();
    assert.deepEqual([rules(), onlyTrust(domain).clientClaimValues], ["a", ["oci"]]);
  });

  test("a lone owner whose tags were wiped records itself again, and still leaves nothing", async () => {
    await dev.up(shared("dev", "a"));
    const { tags } = onlyTrust(domain);
    change({ tags: [] });
    await dev.refresh();
    await dev.up(shared("dev", "a"));
    assert.deepEqual(onlyTrust(domain).tags, tags);
    await dev.destroy();
    assert.deepEqual(domain.snapshot().trusts, []);
  });

  test("a stack's own trust becomes shared in place, and a stack that changes its issuer leaves the others theirs", async () => {
    await prod.up(inputs("prod", "ab"));
    await prod.up(shared("prod", "a"));
    await dev.up(shared("dev", "c"));
    assert.deepEqual([rules(), onlyTrust(domain).id], ["ac", prod.id]);
    await assert.rejects(prod.up(inputs("prod", "a")), { code: "trust-conflict" });
    await dev.up(shared("dev", "c", { issuer: "https://new.example.com" }));
    assert.deepEqual(domain.snapshot().trusts.map(rulesOf), [["sub eq a"], ["sub eq c"]]);
  });

  test("100 rules take as many requests as one, and their tags fit", async () => {
    const many = Object.fromEntries(
      Array.from({ length: 100 }, (_, n) => [`w${n}`, { rule: `sub eq w${n}`, userId: users.a.id }]),
    );
    await dev.up(shared("dev", "", { rules: many }));
    assert.deepEqual([domain.requests.length, rulesOf(onlyTrust(domain)).length], [3, 100]);
  });
});

describe("what changes behind a stack's back", () => {
  test("a clock skew is written even where it equals the guessed default, and its removal by hand shows", async () => {
    await dev.up(inputs("dev", "a"));
    const { tags } = onlyTrust(domain);
    await dev.up(inputs("dev", "a", { clockSkewSeconds: 60 }));
    assert.deepEqual([onlyTrust(domain).clockSkewSeconds, onlyTrust(domain).tags], [60, tags]);
    change({ clockSkewSeconds: undefined });
    await dev.refresh();
    await dev.up(inputs("dev", "a", { clockSkewSeconds: 60 }));
    assert.equal(onlyTrust(domain).clockSkewSeconds, 60);
  });

  test("a domain whose default clock skew is another fails nothing, and drift from it still shows", async () => {
    const fillIn = ({ method }) => {
      const [trust] = domain.snapshot().trusts;
      if (method === "GET" && trust && trust.clockSkewSeconds === undefined) change({ clockSkewSeconds: 120 });
      return false;
    };
    domain.faults.push({ kind: "503", match: fillIn });
    for (const clockSkewSeconds of [undefined, 5, undefined]) await dev.up(shared("dev", "a", { clockSkewSeconds }));
    await prod.up(shared("prod", "b"));
    await dev.refresh();
    assert.equal(await dev.up(shared("dev", "a")), false);
    assert.doesNotMatch(logged(), /clockSkewSeconds/);

    change({ clockSkewSeconds: 9999 });
    await dev.refresh();
    assert.match(logged(), /clockSkewSeconds from unset to 9999/);
    await dev.up(shared("dev", "a"));
    assert.equal(onlyTrust(domain).clockSkewSeconds, 120);
  });

  test("an unrelated write names what it takes back", async () => {
    await dev.up(inputs("dev", "a"));
    change({ impersonationServiceUsers: [], accountId: "x" });
    addRule("d");
    await dev.up(inputs("dev", "ab"));
    assert.match(
      logged(),
      /undoes that: removed rule "sub eq d" for user "d"; put back rule "sub eq a".*; accountId from "x"/,
    );
  });

  test("what the program has switched off it switches on again, and what a person has it does not", async () => {
    const isOnAfter = async (more) => (await dev.up(inputs("dev", "a", more)), onlyTrust(domain).active);
    assert.deepEqual([await isOnAfter({ active: false }), await isOnAfter({ switchOn: true })], [false, true]);
    change({ active: false });
    await dev.refresh();
    assert.equal(await isOnAfter({}), false);
    assert.deepEqual([await isOnAfter({ active: false }), await isOnAfter({})], [false, true]);
  });

  test("a rule that was in a shared trust before us is said to remain, until it is removed as the Fix says", async () => {
    plantByHand();
    await dev.up(shared("dev", "ad"));
    assert.doesNotMatch(logged(), /access-remains/);
    await dev.up(shared("dev", "a"));
    assert.match(logged(), /\[access-remains\] The shared trust keeps rule "sub eq d"/);

    const byHand = { rule: "sub eq other", value: users.a.id };
    change({ impersonationServiceUsers: [{ rule: "sub eq a", value: users.a.id }, byHand] });
    await dev.destroy();
    assert.match(logged(), /keeps rule "sub eq other".*refuses to delete a user that a rule names/);
    assert.equal(rules(), "other");
  });

  test("a rule that another stack holds is refused with its name, and moves in the two steps of the Fix", async () => {
    await dev.up(shared("dev", "ab"));
    const moved = shared("prod", "c");
    moved.rules.b = { rule: "sub eq b", userId: users.d.id };
    await assert.rejects(prod.up(moved), { message: /moving here from "shop\/dev\/ci", first remove it there/ });
    await dev.up(shared("dev", "a"));
    await prod.up(moved);
    assert.equal(rules(), "abc");
  });

  test("a new stack that has the id of a renamed one does not take its trust", async () => {
    await dev.up(inputs("dev", "a"));
    await assert.rejects(prod.up(inputs("dev", "b", { oauthClients: ["another"] })), /trust-conflict/);
    assert.equal(rules(), "a");
  });
});
