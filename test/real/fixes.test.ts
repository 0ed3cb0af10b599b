// The Fixes that only an engine can draw, where no other test follows them. test/unit/fixes/ has the list of all.
import assert from "node:assert/strict";
import { rm } from "node:fs/promises";
import { join } from "node:path";
import { after, before, describe, test } from "node:test";
import { writeFiles } from "../support/consumer.ts";
import { usePrivateIssuer } from "../support/key-copy.ts";
import { unpackInto } from "../support/languages.ts";
import { mockFor } from "../support/mock-server.ts";
import { AUDIENCE, startOidcServer } from "../support/oidc-server.ts";
import { assertExchanges, assertRefused, plantUser, REFUSED } from "../support/outside.ts";
import { useStack } from "../support/stack.ts";

const READ = "read buckets in tenancy";
/** For tests with many runs, where the providers have no say. They are here since `npm test` has no time for them. */
const QUICK = { realProviders: false };
const text = JSON.stringify;
const job = (more) => ({ workloads: { job: { match: { claim: "sub", equals: "job" }, ...more } } });

let issuer;
before(async () => (issuer = await startOidcServer()));
after(() => issuer.stop());

const argsOf = (name, more) => ({
  ...{ check: false, ...job(), ...more },
  issuer: { kind: "oidc", url: `${issuer.url}/${name}`, audience: AUDIENCE, jwksUrl: issuer.jwksUrl, ...more?.issuer },
});

/** `domain` and the lines are code. A federation is in that domain unless its args name another. */
const program = (stack, domain, ...lines) =>
  stack.program(`export const made = {};\nconst domain = ${domain};\n${lines.flat().join("\n")}`);
const federation = (name, more, code = "", opts = "{}") => `{
  const { connections, keysUrl } = new wif.Federation("${name}", { domain, ...${text(argsOf(name, more))}, ${code} }, ${opts});
  made.${name} = { connections, keysUrl };
}`;

/** Each federation lets its workload in, and nobody else. */
async function assertAdmitsJobsAlone(stack, signers = {}) {
  for (const [
    name,
    {
      connections: { job: connection },
    },
  ] of Object.entries((await stack.outputs()).made)) {
    const sign = (sub) => (signers[name] ?? issuer).sign({ iss: connection.issuer, sub });
    await assertExchanges(connection, await sign("job"));
    await assertRefused(connection, await sign("stranger"), REFUSED.noRule);
  }
}

describe("following a Fix", { concurrency: 2 }, () => {
  test("what the domain has, or lacks", async (t) => {
    const { stack, domain } = await useStack(t, { ...QUICK, domain: { subscribedRegions: ["uk-london-1"] } });
    const misspelt = await mockFor(t, () => ({ body: { issuer: `${misspelt.url}/`, jwks_uri: issuer.jwksUrl } }));
    const url = text(domain.url);
    const exchange = { clientId: "taken", clientSecret: "its-secret" };
    domain.plant("Apps", { name: exchange.clientId, clientSecret: exchange.clientSecret, active: true });
    for (const displayName of ["Taken", "Readers"]) domain.plant("Groups", { displayName });
    plantUser(domain, "robot");
    plantUser(domain, "ann", false);
    const user = (serviceUser) => job({ serviceUser });
    const lone = (name, code) => `new wif.ServiceUser("${name}", { domain, ${code} });`;
    const group = (displayName) => `allow: ["${READ}"], transform: { group: { displayName: "${displayName}" } }`;
    const ofSecret = { ...argsOf("secret").issuer, url: undefined, jwksUrl: undefined };

    // A mistake stops its preview, so each has its own. One `up` then has all the ways out.
    const mistakes = [
      [
        federation("a", { exchangeApp: { name: "taken" } }),
        /Otherwise choose another exchangeApp\.name.*name it in exchangeApp\.existing/,
        () => [
          federation("otherApp", { domain: domain.url, exchangeApp: { name: "free" } }),
          federation("thatApp", { domain: domain.url, exchangeApp: { existing: exchange } }),
        ],
      ],
      [
        federation("a", { exchangeApp: { existing: { ...exchange, clientId: "Its_display_name" } } }),
        /Give the client id from the app's/,
        () => [],
      ],
      [
        lone("a", 'name: "robot"'),
        /Otherwise give the service user another name/,
        () => federation("otherUser", user({ name: "free" })),
      ],
      [
        lone("a", group("Taken")),
        /Otherwise give the group another displayName in transform\.group/,
        () => lone("otherGroup", group("Free")),
      ],
      [
        lone("a", 'existing: "robto"'),
        /Check the name, or create the user/,
        () => federation("thatUser", user({ existing: "robot" })),
      ],
      [lone("a", 'existing: "ann"'), /Name a service user instead, or remove existing/, () => federation("newUser")],
      [
        [lone("a", group("Ours")), lone("b", 'groups: ["Ours"]')],
        /Repeat that allow here, or name a group that was made elsewhere/,
        () => [federation("repeats", job({ allow: [READ] })), federation("joins", job({ groups: ["Readers"] }))],
      ],
      [
        federation("a", { domain: { name: "Defualt" } }),
        /Check the name, and set domain\.compartmentId .* Or give the domain's URL/,
        (output) =>
          federation("named", {
            domain: { name: /domains are: "(\w+)"/.exec(output)[1], compartmentId: domain.tenancy },
          }),
      ],
      [
        federation("a", { region: "eu-madrid-1" }),
        /Use one of "(.+?)".*, or first subscribe the tenancy/,
        (output) => federation("inRegion", { region: /Use one of "(.+?)"/.exec(output)[1] }),
      ],
      [
        federation("a", {}, `issuer: { ...${text(ofSecret)}, url: pulumi.secret("${misspelt.url}") }`),
        /Give it as a plain value to see why/,
        () => [],
      ],
      [
        federation("a", { issuer: { ...ofSecret, url: misspelt.url } }),
        /Write "(.+?)", if that is the iss/,
        (output) => federation("spelt", { issuer: { ...ofSecret, url: /Write "(.+?)"/.exec(output)[1] } }),
      ],
    ];
    const ways = [];
    for (const [mistake, fix, follow] of mistakes) {
      await program(stack, url, mistake);
      ways.push(follow(await stack.fails(new RegExp(`Fix: .*${fix.source}`), "preview")));
    }
    // A preview gets to this one only once the user's group exists.
    await program(stack, url, lone("empty", "allow: pulumi.output([])"));
    await stack.upFails(/Fix: Leave it out, or give a plain \[\]/);
    ways.push(lone("empty", "allow: []"));

    await program(stack, `new wif.DomainApps("apps", { domain: ${url} })`, ...ways);
    assert.doesNotMatch(await stack.up(), /Fix:/);
    await assertAdmitsJobsAlone(stack);
  });

  test("a deployer outside the home region, in a Free domain", async (t) => {
    const options = {
      region: "eu-frankfurt-1",
      homeRegion: "us-phoenix-1",
      hidden: ["tenancies"],
      limits: { apps: true },
    };
    const { stack, domain } = await useStack(t, { domain: options });
    const both = (more, group) =>
      ["one", "two"].map((name) => federation(name, { ...more, ...job({ allow: [READ], groups: [group] }) }));
    domain.plant("Groups", { displayName: "Readers" });
    stack.env.OCI_TENANCY_OCID = "";

    await program(stack, "undefined", `new wif.ServiceUser("lone", {});`);
    const [, setting] = /Fix: Set (\S+), or give the domain's URL/.exec(
      await stack.fails(/name no tenancy/, "preview"),
    );
    await stack.ok("config", "set", setting, domain.tenancy);

    await program(stack, "undefined", both({ admin: "app" }, "Raeders"));
    const output = await stack.preview();
    assert.match(output, /Fix: Check the name, or create the group/);
    assert.match(
      output,
      /Fix: Need fewer apps: give all federations of the domain one DomainApps, and use admin: "deployer"/,
    );
    await stack.ok("config", "set", /Fix: .*or set (\S+) to the home region/.exec(output)[1], domain.homeRegion);
    await program(stack, `new wif.DomainApps("apps", { admin: "deployer" })`, both({}, "Readers"));
    assert.doesNotMatch(await stack.up(), /app-limit|group-not-found/);
    assert.equal(domain.snapshot().policies.length, 2);
    await assertAdmitsJobsAlone(stack);
  });

  test("published keys, and a key that only an explicit provider has", async (t) => {
    const { stack, domain } = await useStack(t, QUICK);
    const hidden = Object.assign(await usePrivateIssuer(t), { downAt: "/" });
    const apps = `new wif.DomainApps("apps", { domain: "${domain.url}" })`;
    const served = { objectStorageUrl: domain.url };
    const keys = (jwks, more) => ({
      kind: "oidc",
      url: hidden.url,
      audience: AUDIENCE,
      jwksUrl: undefined,
      publishKeys: { compartmentId: domain.tenancy, jwks },
      ...more,
    });
    const writer = (condition = "") => job({ allow: [`manage objects in tenancy${condition}`] });
    const unknownIssuer = `issuer: { ...${text(keys(hidden.jwks))}, url: domain.tenancyOcid.apply(() => "${hidden.url}") }`;
    const explicit = `
      const { Provider } = (await import("@pulumi/oci/provider.js")).default;
      const provider = new Provider("explicit", ${text({ ...domain.deployer, region: domain.region })});
      const signed = new wif.DomainApps("signed", { domain: "${domain.url}", admin: "app" }, { providers: [provider] });`;
    const withProvider = (more) => federation("explicit", more, "domain: signed", "{ providers: [provider] }");
    const { id: userId } = plantUser(domain, "robot");
    const trust = (where) => `new wif.IdentityPropagationTrust("lone", {
      domain: ${where}, issuer: "${issuer.url}/lone", publicKeyEndpoint: "${issuer.jwksUrl}", oauthClients: ["client"],
      clientClaimName: "aud", clientClaimValues: ["oci"], rules: { job: { claim: "sub", equals: "job", userId: "${userId}" } },
    }, { provider });`;

    await program(stack, apps, federation("copied", { issuer: keys() }));
    await stack.fails(/Fix: Set region, or give this URL\. In the sandbox, it is the domain's URL/, "preview");
    await program(
      stack,
      apps,
      federation("down", { ...served, issuer: keys() }),
      federation("copied", { ...served, ...writer() }, unknownIssuer),
    );
    const output = await stack.preview();
    assert.match(output, /Fix: .*Or give its key set as publishKeys\.jwks/);
    const [, condition] = /add the condition (.*<the bucket in keysUrl>') to it/.exec(output);

    // Refresh and destroy could not find this key, since no variable has it.
    stack.env.OCI_PRIVATE_KEY_PATH = "";
    await program(stack, "undefined", explicit, trust(text(domain.url)));
    await stack.fails(/Or set domain to a DomainApps with admin: "app"/, "preview");
    await program(stack, "undefined", explicit, withProvider({ ...served, issuer: keys(hidden.jwks) }));
    await stack.fails(/Or set issuer\.jwksUrl in place of publishKeys/, "preview");
    await program(stack, "undefined", explicit, trust("signed"), withProvider(served));
    await stack.up();
    await assertAdmitsJobsAlone(stack);

    stack.env = {};
    const copied = (more) =>
      program(
        stack,
        apps,
        explicit,
        trust("signed"),
        withProvider(served),
        federation("copied", { ...served, issuer: keys(hidden.jwks), ...more }),
      );
    await copied();
    await stack.up();
    await assertAdmitsJobsAlone(stack, { copied: hidden });
    const [, bucket] = /\/b\/(.+)\/o\//.exec((await stack.outputs()).made.copied.keysUrl);
    await copied(writer(` where ${condition.replace(/<.*>/, bucket)}`));
    assert.doesNotMatch(await stack.preview(), /access-escalates|jwks-unreachable/);
  });

  test("a renamed federation that is to have new names", async (t) => {
    const { stack, domain } = await useStack(t, QUICK);
    const declare = (name, opts) =>
      program(stack, text(domain.url), federation(name, { issuer: { url: issuer.url } }, "", opts));
    await declare("old");
    await stack.up();
    await declare("fresh");
    const [, option] = /To have new names instead, add the option `(.+?)`/.exec(
      (await stack.start(["preview"])).output,
    );
    await declare("fresh", `{ ${option} }`);
    await stack.up();
    assert.match(String(domain.snapshot().users.map(({ userName }) => userName)), /^dev-fresh-job-\w+$/);
    await assertAdmitsJobsAlone(stack);
  });

  test("a trust that waits for a whole user", async (t) => {
    const { stack, domain } = await useStack(t, QUICK);
    const settings = {
      issuer: issuer.url,
      publicKeyEndpoint: issuer.jwksUrl,
      oauthClients: ["client"],
      clientClaimName: "aud",
      clientClaimValues: ["oci"],
    };
    const declare = (allow, equals) =>
      program(
        stack,
        text(domain.url),
        `
      const user = new wif.ServiceUser("user", { domain, allow: ["${allow}"] });
      const later = new pulumi.ComponentResource("test:index:Later", "later", {}, { dependsOn: user });
      const rules = { job: { claim: "sub", equals: ${equals}.apply(() => "job"), userId: user.userId } };
      new wif.IdentityPropagationTrust("trust", { domain, ...${text(settings)}, rules });`,
      );
    await declare(READ, "later.urn");
    await stack.up();

    await declare("manage buckets in tenancy", "later.urn");
    await stack.fails(/ended too early[^]*Fix: .*depend on its userId instead of the whole component/, "preview");
    await declare("manage buckets in tenancy", "user.userId");
    assert.match(await stack.preview(), /\+ user +manage buckets/);
  });

  test("through the plugin, a user that another federation made", async (t) => {
    const { stack, domain } = await useStack(t, QUICK);
    await rm(join(stack.folder, "node_modules"), { recursive: true });
    await unpackInto(stack.folder);
    const declare = (all) => {
      const entries = Object.entries(all).map(([name, [serviceUser, ...dependsOn]]) => [
        name,
        {
          type: "oci-wif:Federation",
          properties: argsOf(name, { domain: domain.url, ...job({ serviceUser }) }),
          options: { dependsOn },
        },
      ]);
      const plugins = { providers: [{ name: "oci-wif", path: "node_modules/.bin" }] };
      return writeFiles(stack.folder, {
        "Pulumi.yaml": { name: "shop", runtime: "yaml", plugins, resources: Object.fromEntries(entries) },
      });
    };
    const [made, named] = [{ name: "robot" }, { existing: "robot" }];
    await declare({ maker: [made] });
    await stack.up();
    const { users } = domain.snapshot();

    await declare({ taker: [named] });
    await stack.fails(
      /Fix: If the program still has "maker", put it in this federation's dependsOn\. If it is to go/,
      "preview",
    );
    for (const all of [
      { maker: [made], taker: [named, "${maker}"] },
      { maker: [named], taker: [named, "${maker}"] },
      { taker: [named] },
    ]) {
      await declare(all);
      await stack.up();
      assert.deepEqual(domain.snapshot().users, users);
    }
  });
});
