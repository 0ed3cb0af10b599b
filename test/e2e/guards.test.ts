// The promises hold however Pulumi is run: with several components, with transforms, with its flags, and inline.
import assert from "node:assert/strict";
import { createPublicKey } from "node:crypto";
import { readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { test } from "node:test";
import { fileURLToPath } from "node:url";
import { runInline } from "../support/inline.ts";
import { onlyTrust, plantUser, rulesOf } from "../support/outside.ts";
import { accessOf } from "../support/promises/evaluate.ts";
import { watch } from "../support/promises/watch.ts";
import { useStack } from "../support/stack.ts";
import { step } from "../support/step.ts";

const [READ, MANAGE] = ["read buckets in tenancy", "manage buckets in tenancy"];
const ISSUER = "https://id.example.com";
const EXCLUDE_TRUST = ["--exclude", "**IdentityPropagationTrust::ci"];
const text = JSON.stringify;
const sub = (equals, more) => ({ match: { claim: "sub", equals }, ...more });

/** The source of a federation in the apps called `domain`. `more` and `opts` are source too. */
function federation(name, workloads, { url = ISSUER, more = "", opts = "{}" } = {}) {
  const issuer = { kind: "oidc", url, audience: "oci", jwksUrl: `${ISSUER}/keys` };
  return `new wif.Federation("${name}", { domain, ...${text({ issuer, workloads, check: false })}, ${more} }, ${opts})`;
}

async function useApps(t) {
  const world = await useStack(t);
  const apps = `const domain = new wif.DomainApps("apps", { domain: "${world.domain.url}" });\n`;
  return { ...world, program: (source) => world.stack.program(apps + source) };
}

/** Runs `work`, and asserts that the caller could at no moment manage buckets. */
async function neverManages(domain, subject, work, iss = ISSUER) {
  const watching = watch(domain);
  const result = await work();
  const state = watching
    .end()
    .find(({ snapshot }) => accessOf(snapshot, { iss, aud: "oci", sub: subject }).includes(MANAGE));
  assert.equal(state?.after, undefined);
  return result;
}

const failingTrust = () => ({
  match: ({ method, path }) => method === "PATCH" && path.includes("Trusts"),
  kind: "status",
  status: 400,
});

test("components that depend on each other, and that share a trust or a user", async (t) => {
  const { stack, domain, program } = await useApps(t);
  plantUser(domain, "robot");
  const robot = (equals, allow) => ({ job: sub(equals, { serviceUser: { existing: "robot" }, allow }) });
  const shared = "trust: { shared: true }";
  const declare = ({ caller = "old", allow = [READ], lone = "lone", ofLone = [READ] } = {}) =>
    program(`
      const one = ${federation("one", robot("same"), { more: shared })};
      const two = ${federation("two", robot("same", allow), { more: shared, opts: "{ dependsOn: one }" })};
      ${federation("three", robot(caller), { url: `${ISSUER}/three` })};
      const user = new wif.ServiceUser("user", { domain, allow: ${text(ofLone)} });
      const later = new pulumi.ComponentResource("test:index:Later", "later", {}, { dependsOn: user });
      const equals = ${lone === "lone" ? "later.urn" : "pulumi.output(1)"}.apply(() => "${lone}");
      new wif.IdentityPropagationTrust("trust", {
        domain, issuer: "${ISSUER}/lone", publicKeyEndpoint: "${ISSUER}/keys", oauthClients: [domain.exchange.clientId],
        clientClaimName: "aud", clientClaimValues: ["oci"],
        rules: { job: { claim: "sub", equals, userId: user.userId.apply((id) => id) } },
      });`);
  await declare();
  await stack.up();
  const deployed = domain.snapshot();

  await step(t, "an unchanged up changes nothing, and says nothing of access", async () => {
    assert.doesNotMatch(await stack.up("--expect-no-changes"), /\[(access|connections)-/);
    assert.deepEqual(domain.snapshot(), deployed);
  });

  await step(t, "one's dropped caller never gets the other's new permission", async () => {
    await declare({ caller: "new", allow: [MANAGE] });
    const refused = () => stack.upFails(/\[access-in-between\].*"sub eq old" could "manage buckets/);
    await neverManages(domain, "old", refused, `${ISSUER}/three`);
  });

  await step(t, "nor does a lone trust's, whose userId went through apply", async () => {
    await declare({ lone: "other", ofLone: [MANAGE] });
    const refused = () => stack.upFails(/\[access-in-between\].*"sub eq lone" could "manage buckets/);
    await neverManages(domain, "lone", refused, `${ISSUER}/lone`);
  });

  await step(t, "the table names the workloads of other federations that gain through a shared user", async () => {
    await declare({ allow: [MANAGE] });
    assert.match(await stack.preview(), /"two": 3 workloads gain access\.\n +\+ job, .*three\.job.* {2}manage buckets/);
  });

  await step(t, "destroy --run-program goes ahead, though up would be refused", async () => {
    await declare({ caller: "new", allow: [MANAGE] });
    await stack.destroy("--run-program");
    const { trusts, policies, users } = domain.snapshot();
    assert.deepEqual([trusts, policies, users.map(({ userName }) => userName)], [[], [], ["robot"]]);
  });
});

test("a new caller of a user that another federation takes something from, through a transform", async (t) => {
  const { stack, domain, program } = await useApps(t);
  plantUser(domain, "robot");
  const robot = (equals, more) => ({ job: sub(equals, { serviceUser: { existing: "robot" }, ...more }) });
  const transform = "transform: { policy: (args) => void (args.statements = args.statements.apply((all) => all)) }";
  const declare = (caller, more, opts) =>
    program(`
      const one = ${federation("one", robot(caller))};
      ${federation("two", robot("two", { allow: [MANAGE], ...more }), { url: `${ISSUER}/two`, more: transform, opts })}`);
  const refused = (cause) => neverManages(domain, "new", () => stack.upFails(cause));
  await declare("old");
  await stack.up();

  await step(t, "is refused by the federation that would let it in", async () => {
    await declare("new", { allow: [READ] });
    await refused(/Federation "one": \[access-in-between\].*"sub eq new" could "manage buckets/);
    // The other's write is safe, and may have been made before the run stopped.
    await declare("old");
    await stack.up();
  });

  await step(t, "also where the other waits for it, and then the Fix works", async () => {
    await declare("new", {}, "{ dependsOn: one }");
    await refused(/Fix: "two" waits for this component.*Remove its dependsOn/);
    await declare("new");
    await stack.up();
  });

  await step(t, "a rule that is an Output counts as it resolves, even in a federation that waits", async () => {
    const both = (allow, caller) =>
      program(`
        const one = ${federation("one", robot("new", { allow }))};
        const workloads = { job: { match: { claim: "sub", equals: pulumi.output("${caller}") }, serviceUser: { existing: "robot" } } };
        ${federation("two", {}, { url: `${ISSUER}/two`, more: "workloads, transform: { trust: {} }", opts: "{ dependsOn: one }" })}`);
    await both(undefined, "two");
    await stack.up();
    await both([MANAGE], "next");
    const work = () => stack.upFails(/Federation "one": \[access-in-between\].*"sub eq two" could "manage buckets/);
    await neverManages(domain, "two", work, `${ISSUER}/two`);
  });
});

test("a caller that is dropped while the permissions widen", async (t) => {
  const { stack, domain, program } = await useApps(t);
  const declare = (allow, others, more) =>
    program(federation("ci", { job: sub("job", { allow }), ...others }, { more }));
  const guest = { guest: sub("guest", { serviceUser: { sharedWith: "job" } }) };
  const transforms = `transform: {
    trust: ({ rules }) => void (rules.extra = { claim: "sub", equals: "extra", userId: rules.job.userId }),
    policy: (args) => void (args.statements = args.statements.apply((all) => [...all, all[0].replace("buckets", "keys")])),
  }`;

  await step(t, "a transform's rule and statement show like any other", async () => {
    await program(
      `export const { access } = ${federation("ci", { job: sub("job", { allow: [READ] }), ...guest }, { more: transforms })}`,
    );
    const output = await stack.up();
    assert.match(output, /\+ extra +signs in with sub eq extra/);
    assert.match(output, /\+ job, guest, extra +read keys in tenancy/);
    const { rule, allow } = (await stack.outputs()).access.extra;
    assert.deepEqual([rule, allow], ["sub eq extra", [READ]]);
  });

  await step(t, "--exclude on the trust is refused, and the run says what stays in force", async () => {
    await declare([MANAGE]);
    await neverManages(domain, "guest", () =>
      stack.upFails(/\[access-in-between\] This run does not write the trust/, ...EXCLUDE_TRUST),
    );
  });

  await step(t, "also where the program gives the trust other args than before", async () => {
    const certificate = createPublicKey(domain.deployer.privateKey).export({ type: "spki", format: "pem" });
    await declare([MANAGE], {}, `issuer: ${text({ kind: "oidc", url: ISSUER, audience: "oci", certificate })}`);
    await neverManages(domain, "guest", () => stack.upFails(/does not write the trust/, ...EXCLUDE_TRUST));
    await declare([MANAGE]);
  });

  await step(t, "after a run with --target, the trust's own rules still count", async () => {
    await neverManages(domain, "guest", () => stack.up("--target", "**DomainsApp::*"));
    assert.match(stack.transcript, /does not write the trust of "ci"/);
    domain.faults.push(failingTrust());
    const failing = () =>
      stack.upFails(/\[connections-end\] The connections of "(guest|extra)", "/, "--continue-on-error");
    await neverManages(domain, "extra", () => neverManages(domain, "guest", failing));
  });

  await step(
    t,
    "a rule that somebody added goes before a grant widens, and a user made anew is announced",
    async () => {
      await declare([READ], { other: sub("other") });
      await stack.up();
      const trust = onlyTrust(domain);
      const [ours, others] = ["job", "other"].map((key) =>
        trust.impersonationServiceUsers.find(({ rule }) => rule.endsWith(key)),
      );
      domain.plant("IdentityPropagationTrusts", {
        id: trust.id,
        impersonationServiceUsers: [ours, { ...ours, rule: "sub eq stray" }],
      });
      domain.remove("Users", others.value);
      await declare([MANAGE], { other: sub("other") });
      const output = await neverManages(domain, "stray", () => stack.up("--refresh"));
      assert.match(
        output,
        /\[connections-end\] The connections of "other" stop working, because they name the old service user/,
      );
    },
  );

  await step(t, "a stranger in our group and a widened policy are repaired, whichever member comes first", async () => {
    const { groups, policies } = domain.snapshot();
    const group = groups.find(({ displayName }) => displayName.startsWith("dev-ci-job"));
    const stranger = plantUser(domain, "stranger");
    domain.plant("Groups", { id: group.id, members: [{ type: "User", value: stranger.id }, ...group.members] });
    await widenByHand(domain, policies[0]);
    await stack.refresh();
    assert.match(await stack.up(), /\[access-narrows\].*\n +- job +manage all-resources in tenancy/);
    assert.deepEqual(domain.snapshot().policies[0].statements, policies[0].statements);
    assert.deepEqual(domain.snapshot().groups.find(({ id }) => id === group.id).members.length, 1);
  });
});

test("what Pulumi's own transforms do to a rule or a statement", async (t) => {
  const { stack, domain, program } = await useApps(t);
  const addsStatement = (grant) => `({ type, props, opts }) => type.endsWith(":Policy")
    ? { opts, props: { ...props, statements: pulumi.output(props.statements).apply((all) => [...all, ${grant}]) } }
    : undefined`;
  const widens = addsStatement('all[0].replace("read", "manage")');
  const addsRule = `({ type, props, opts }) => type.endsWith("Trust")
    ? { opts, props: { ...props, rules: { ...props.rules, extra: { ...props.rules.job, rule: "sub eq extra" } } } }
    : undefined`;
  const declare = (subject, allow, opts, rest = "") =>
    program(`${federation("ci", { job: sub(subject, { allow }) }, { opts })}; ${rest}`);
  const gainsManage = /\[access-widens\].*transforms.* the policy of "ci.job"\.\n +\+ job +manage buckets in tenancy/;

  await step(t, "a first up lists it, though no preview could know it", async () => {
    await declare("job", [READ], `{ transforms: [${widens}] }`);
    assert.match(await stack.up(), gainsManage);
  });

  await step(t, "one that changes no access adds nothing", async () => {
    const describes = `({ props, opts }) => ({ opts, props: { ...props, ...(props.description && { description: "CI" }) } })`;
    await declare("job", [READ], `{ transforms: [${describes}] }`);
    assert.doesNotMatch(await stack.up(), /transforms|access-widens|access-remains/);
  });

  await step(t, "a preview lists it, whichever kind of transform it is, and hides a secret", async () => {
    await declare("job", [READ], "{}", `pulumi.runtime.registerResourceTransform(${widens})`);
    assert.match(await stack.preview(), gainsManage);
    const hidden = addsStatement('pulumi.secret(all[0].replace("buckets", "hidden-things"))');
    await declare("job", [READ], `{ transformations: [${addsRule}, ${hidden}] }`);
    const output = await stack.preview();
    assert.match(output, /the trust of "ci"\.\n +\+ extra +signs in with sub eq extra[^]*\+ extra +read buckets/);
    assert.match(output, /the policy of "ci.job"\.\n +\+ .*job.* \[secret\]/);
    assert.doesNotMatch(output, /hidden-things/);
  });

  await step(t, "a dropped caller never gets what it adds, and the Fix works", async () => {
    await declare("next", [READ], `{ transforms: [${widens}] }`);
    await neverManages(domain, "job", async () => {
      await stack.upFails(/\[access-in-between\] Pulumi's transforms .*\n *Fix: Make that change through the args/);
      await declare("next", [READ, MANAGE]);
      await stack.up();
    });
    assert.ok(accessOf(domain.snapshot(), { iss: ISSUER, aud: "oci", sub: "next" }).includes(MANAGE));
  });

  await step(t, "a run says so where only a deletion, which a flag skips, would end some access", async () => {
    await declare("next", undefined);
    const output = await stack.up("--exclude", "**Policy::*", "--exclude", "**DomainsGroup::*");
    assert.match(output, /ends only when Pulumi deletes the policy "ci.job".* --target/);
    assert.equal(domain.snapshot().policies.length, 1);
  });
});

test("--exclude on a trust that the stack does not have yet", async (t) => {
  const { stack, domain, program } = await useApps(t);
  const robot = plantUser(domain, "robot");
  const job = sub("job", { serviceUser: { existing: "robot" }, allow: [MANAGE] });

  await step(t, "leaves a state that the next run can use", async () => {
    await program(federation("ci", { job: sub("job", { allow: [READ] }) }, { more: 'principal: "resource"' }));
    await stack.up(...EXCLUDE_TRUST);
    await stack.destroy();
  });

  await step(t, "is refused where it would adopt one with a rule that has to go first", async () => {
    domain.plant("Apps", { name: "by_hand", active: true });
    domain.plant("IdentityPropagationTrusts", {
      ...{ name: "by-hand", type: "JWT", issuer: ISSUER, active: true, allowImpersonation: true },
      ...{ oauthClients: ["by_hand"], impersonationServiceUsers: [{ rule: "sub eq old", value: robot.id }] },
    });
    await program(federation("ci", { job }, { more: "trust: { adopt: true }" }));
    await neverManages(domain, "old", async () => {
      await stack.upFails(/\[access-in-between\] This run does not write the trust/, ...EXCLUDE_TRUST);
      await stack.up();
    });
  });
});

test("a federation inherits retainOnDelete from the component that it is in", async (t) => {
  const { stack, domain, program } = await useApps(t);
  const declare = (allow) =>
    program(`
      const parent = new pulumi.ComponentResource("test:index:Team", "team", {}, { retainOnDelete: true });
      ${federation("ci", { job: sub("job", { allow }) }, { opts: "{ parent }" })}`);
  await declare([READ]);
  await stack.up();
  await stack.quiet();
  await program(federation("other", { job: sub("job") }, { url: `${ISSUER}/other` }));
  assert.match(await stack.preview(), /"ci": \[access-remains\] retainOnDelete keeps .* which lets "job" in/);
  await declare(undefined);
  assert.match(await stack.up(), /\[access-remains\] retainOnDelete keeps .* the policy "ci.job"/);
  assert.equal(domain.snapshot().policies.length, 1);
});

function widenByHand(domain, { id, statements }) {
  domain.plant("Policies", { id, statements: statements.map((one) => one.replace("buckets", "all-resources")) });
}

test("federations that are renamed, declared late or removed", async (t) => {
  const { stack, domain, program } = await useApps(t);
  const sharer = (name, subject, opts) =>
    federation(name, { job: sub(subject, { allow: [READ] }) }, { more: "trust: { shared: true }", opts });
  await program(`${sharer("prod", "main")}; ${sharer("dev", "branch", "{ retainOnDelete: true }")}`);
  await stack.up();
  const advice = (output) =>
    [...output.matchAll(/add `createdAs: { name: "(\w+)" }` to the args of "(\w+)"/g)]
      .map(([, old, now]) => `${now} was ${old}`)
      .sort();

  await step(t, "two that are renamed at once are each told their own old name", async () => {
    await program(`${sharer("staging", "branch")}; ${sharer("live", "other", '{ aliases: [{ name: "prod" }] }')}`);
    assert.deepEqual(advice(await stack.preview()), ["live was prod", "staging was dev"]);
  });

  await step(t, "one that comes after a wait has not left, and a new one is not told to take its name", async () => {
    await program(`
      const { connections } = ${sharer("fresh", "fresh")}; ${sharer("dev", "branch")};
      await new Promise((resolve) => connections.apply(() => {}).isKnown.then(() => setTimeout(resolve, 500)));
      ${sharer("prod", "main")}`);
    assert.doesNotMatch(await stack.preview(), /connections-end|createdAs|access-narrows/);
  });

  await step(t, "one that leaves under retainOnDelete still gets in, and the run says so", async () => {
    await program(sharer("prod", "main"));
    const output = await stack.up();
    assert.match(output, /"dev": \[access-remains\] retainOnDelete keeps .* which lets "job" in/);
    assert.doesNotMatch(output, /connections-end|access-narrows/);
    assert.deepEqual(rulesOf(onlyTrust(domain)), ["sub eq branch", "sub eq main"]);
  });
});

test("a hand-over, in an inline program", async (t) => {
  const { stack, domain, entra, sandbox } = await useStack(t);
  const issuer = { kind: "entra", cloud: { loginUrl: entra.url } };
  runInline(stack);
  await stack.declare({ issuer, workloads: { deploy: {} }, check: false });
  await stack.up();
  const before = [entra.snapshot(), domain.snapshot()];
  const { clientId } = before[0].applications.find(({ appRoles }) => appRoles.length > 0);
  await stack.declare({ issuer: { ...issuer, existingApi: { clientId } }, workloads: { deploy: {} }, check: false });

  await step(t, "it stops where the state lacks the id", async () => {
    const file = join(fileURLToPath(sandbox.env.PULUMI_BACKEND_URL), ".pulumi/stacks/shop/dev.json");
    const whole = await readFile(file, "utf8");
    const state = JSON.parse(whole);
    delete state.checkpoint.latest.resources.find(({ urn }) => urn.endsWith(":ServicePrincipal::ci")).outputs.id;
    await writeFile(file, text(state));
    assert.doesNotMatch(await stack.upFails(/no id among the outputs of "ci"/), /Handed over/);
    assert.deepEqual([entra.snapshot(), domain.snapshot()], before);
    await writeFile(file, whole);
  });

  await step(t, "otherwise it keeps all of the API", async () => {
    assert.match(await stack.up(), /Handed over: the Entra API app/);
    assert.deepEqual([entra.snapshot(), domain.snapshot()], before);
  });
});
