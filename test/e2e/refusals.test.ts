// Causes that Oracle's provider would hide behind a bare status, or behind minutes of silence.
import assert from "node:assert/strict";
import { test } from "node:test";
import { plantUser } from "../support/outside.ts";
import { useStack } from "../support/stack.ts";
import { step } from "../support/step.ts";

const READ = "read buckets in tenancy";
const job = (more) => ({ repository: "acme@11/api@22", environment: "prod", ...more });
const github = (workloads, more) => ({ issuer: { kind: "github" }, check: false, workloads, ...more });
const writes = (domain) => domain.requests.filter(({ method }) => method !== "GET");
const plantApp = (domain, name) =>
  domain.plant("Apps", { name, displayName: name, basedOnTemplate: { value: "CustomWebAppTemplateId" } });

test("a third app in a Free domain is announced, whoever has made the others", async (t) => {
  const { stack, domain } = await useStack(t, { domain: { limits: { apps: true } } });
  plantApp(domain, "portal");
  await stack.declare(github({ job: job() }));
  assert.doesNotMatch(await stack.preview(), /app-limit/);

  await stack.program(`for (const name of ["one", "two"]) new wif.DomainApps(name, { domain: "${domain.url}" });`);
  assert.match(
    await stack.preview(),
    /\[app-limit\] This run needs 3 apps.*"portal".*This is one.*\s+Fix: .*one DomainApps/,
  );

  plantApp(domain, "shop");
  await stack.declare(github({ job: job() }));
  await stack.upFails(/\[app-limit\].*"portal", "shop"[^]*400-BadErrorResponse, *\n/);
});

test("a name that is taken is refused before any write, and following the Fix works", async (t) => {
  const { stack, domain } = await useStack(t);
  const many = Array.from({ length: 25 }, (_, index) => [`w${index}`, job({ environment: `e${index}` })]);
  const own = (serviceUser) => job({ serviceUser, allow: [READ] });
  plantUser(domain, "Deployer");

  await step(t, "a user, among many, with few requests", async () => {
    await stack.declare(github({ ...Object.fromEntries(many), job: own({ name: "deployer" }) }));
    await stack.upFails(
      /ServiceUser "ci.job": \[name-taken\].*the user "deployer".*\s+Fix: .*existing in place of name/,
    );
    assert.deepEqual(writes(domain), []);
    assert.ok(domain.requests.filter(({ path }) => path.endsWith("/Users")).length <= 3);
  });

  await step(t, "an app, in the preview", async () => {
    const { id } = plantApp(domain, "exchange");
    await stack.declare(github({ job: own({ existing: "deployer" }) }, { exchangeApp: { name: "exchange" } }));
    await stack.fails(/\[name-taken\].*the app "exchange"/, "preview");
    domain.remove("Apps", id);
  });

  await step(t, "a group that a killed run has left", async () => {
    const hold = domain.hold(({ method, path }) => method === "POST" && path.endsWith("/Groups"), "after");
    // With no other step under way, Pulumi is not killed in the middle of saving its state.
    const killed = stack.start(["up", "--yes", "--skip-preview", "--parallel", "1"], { detached: true });
    await hold.reached;
    process.kill(-killed.child.pid, "SIGKILL");
    await killed;
    hold.drop();
    await stack.ok("cancel", "--yes");

    const [{ id, displayName }] = domain.snapshot().groups;
    await stack.upFails(
      new RegExp(`\\[name-taken\\].*the group "${displayName}".*\\s+Fix: If a killed run.*delete it`),
    );
    domain.remove("Groups", id);
    await stack.up();
    assert.equal(domain.snapshot().policies.length, 1);
  });
});

test("no look-up that serves a warning follows a policy's write, and a slow deletion is explained", async (t) => {
  const { stack, domain } = await useStack(t, { domain: { hidden: ["compartments"] } });
  await stack.program(`
    const user = (name, allow) => new wif.ServiceUser(name, { domain: "${domain.url}", allow });
    const written = pulumi.output(user("first", ["${READ}"]).nodes.policy).id;
    user("second", [written.apply(() => "read buckets in compartment apps")]);`);
  await stack.up();
  const calls = domain.requests.map(({ method, path }) => `${method} ${path.split("/").at(-1)}`);
  assert.equal(domain.snapshot().policies.length, 2);
  assert.ok(!calls.slice(calls.indexOf("POST policies")).includes("GET compartments"));

  const first = (allow) =>
    stack.program(`new wif.ServiceUser("first", { domain: "${domain.url}", allow: ["${allow}"] });`);
  await first("inspect buckets in tenancy");
  assert.match(await stack.preview(), /writes a policy and deletes another.*4 minutes/);
  await first(READ);
  assert.doesNotMatch(await stack.up(), /deletes another/);
  assert.equal(domain.snapshot().policies.length, 1);
});
