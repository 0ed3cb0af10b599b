import assert from "node:assert/strict";
import { readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { after, before, test } from "node:test";
import { federationOf, startOidcServer } from "../support/oidc-server.ts";
import { assertExchanges, rulesOf, onlyTrust } from "../support/outside.ts";
import { useStack } from "../support/stack.ts";

const READ = ["read buckets in tenancy"];

let issuer;
before(async () => (issuer = await startOidcServer()));
after(() => issuer.stop());

/** The `createdAs` that a warning says to paste. */
function pasted(output, where = '"\\w+"') {
  const [, line] =
    new RegExp(`add \`createdAs: ([^\`]+)\` to (?:the args of )?${where}`).exec(output) ?? assert.fail(output);
  return JSON.parse(line.replace(/(\w+):/g, '"$1":'));
}

const declare = (stack, name, args, opts = {}) =>
  stack.program(
    `export const { connections } = new wif.Federation("${name}", ${JSON.stringify(args)}, ${JSON.stringify(opts)});`,
  );

test("the project, the stack, the component and a key are renamed, and the apps move out, with nothing changed", async (t) => {
  const { stack, domain, assertClean } = await useStack(t);
  const { workloads, ...rest } = await federationOf(issuer, stack, { job: { allow: READ } });
  let args = { ...rest, domain: domain.url, admin: "app", check: false, workloads };
  await declare(stack, "ci", args);
  assert.doesNotMatch(await stack.up(), /connections-end/);
  const [deployed, { connections }] = [domain.snapshot(), await stack.outputs()];

  await stack.ok("stack", "rename", "organization/store/prod");
  const project = join(stack.folder, "Pulumi.yaml");
  await writeFile(project, (await readFile(project, "utf8")).replace("shop", "store"));
  stack.name = "prod";
  args = { ...args, workloads: { deploy: workloads.job } };
  await declare(stack, "cd", args, { aliases: [{ name: "ci" }] });
  const warned = await stack.preview();
  assert.match(
    warned,
    /\[connections-end\] The connections of "job" stop working, because it was deployed as "shop\/dev\/ci"/,
  );

  args = {
    ...args,
    createdAs: pasted(warned),
    workloads: { deploy: { ...workloads.job, createdAs: pasted(warned, "workloads.deploy") } },
  };
  assert.deepEqual(args.createdAs, { project: "shop", stack: "dev", name: "ci" });
  await declare(stack, "cd", args, { aliases: [{ name: "ci" }] });
  assert.doesNotMatch(await stack.up(), /connections-end|created|updated|deleted|replaced/);
  assert.deepEqual((await stack.outputs()).connections, { deploy: connections.job });

  const adminApp = deployed.apps.find(({ name }) => /ci_admin/.test(name));
  await declare(stack, "cd", { ...args, admin: { clientId: adminApp.name, clientSecret: "its-secret" } });
  await stack.upFails(/admin.clientId: It names the app that admin: "app" made[^]*Keep admin: "app"/);

  const { admin, domain: url, ...inShared } = args;
  const share = (createdAs) =>
    stack.program(`
      const domain = new wif.DomainApps("apps", ${JSON.stringify({ domain: url, admin, createdAs })});
      new wif.Federation("cd", { ...${JSON.stringify(inShared)}, domain });`);
  await share(undefined);
  await share(pasted(await stack.preview(), '"apps"'));
  assert.doesNotMatch(await stack.up(), /connections-end|created|updated|deleted|replaced/);

  assert.deepEqual(domain.snapshot(), deployed);
  await assertExchanges(connections.job, stack.env.JWT_job);
  await stack.destroy();
  assertClean();
});

test("what has a createdAs gets one Fix for a second rename, and is called by its last key when it goes", async (t) => {
  const { stack, domain } = await useStack(t);
  const { workloads, ...rest } = await federationOf(issuer, stack, { job: { allow: READ }, other: {} });
  const args = { ...rest, check: false, workloads };
  const inDomain = { ...args, domain: domain.url };
  await declare(stack, "ci", inDomain);
  await stack.up();
  const deployed = domain.snapshot();

  await stack.ok("stack", "rename", "organization/shop/prod");
  stack.name = "prod";
  const renamed = {
    ...inDomain,
    workloads: { deploy: { ...workloads.job, createdAs: "job" }, other: workloads.other },
  };
  await declare(stack, "cd", { ...renamed, createdAs: { name: "ci" } });
  const warned = await stack.preview();
  assert.deepEqual([...new Set(warned.match(/createdAs: \{.*?\}/g))], ['createdAs: { stack: "dev", name: "ci" }']);
  const createdAs = pasted(warned);
  await declare(stack, "cd", { ...renamed, createdAs });
  await stack.up();
  assert.deepEqual(domain.snapshot(), deployed);

  await declare(stack, "cd", { ...inDomain, createdAs, workloads: { other: workloads.other } });
  assert.match(await stack.preview(), /The connections of "deploy" stop working[^]*- deploy +signs in with sub eq job/);
});

test("apps that move from a DomainApps into their federation are kept by the Fix", async (t) => {
  const { stack, domain } = await useStack(t);
  const args = await federationOf(issuer, stack, { job: {} });
  await stack.program(`
    const domain = new wif.DomainApps("apps", { domain: "${domain.url}" });
    export const { connections } = new wif.Federation("ci", { ...${JSON.stringify(args)}, domain });`);
  await stack.up();
  const { connections } = await stack.outputs();

  await declare(stack, "ci", { ...args, domain: domain.url });
  const [, name] = /To keep the app, set exchangeApp.name to "(\w+)"/.exec(await stack.preview());
  await declare(stack, "ci", { ...args, domain: domain.url, exchangeApp: { name } });
  assert.doesNotMatch(await stack.up(), /connections-end/);
  await assertExchanges(connections.job, stack.env.JWT_job);
});

test("a rename that has failed is mended by its Fix; so is the same domain's other host name", async (t) => {
  const { stack, domain } = await useStack(t);
  const args = { ...(await federationOf(issuer, stack, { job: { allow: READ } })), domain: domain.url };
  await declare(stack, "ci", args);
  await stack.up();
  const [deployed, { connections }] = [domain.snapshot(), await stack.outputs()];

  await declare(stack, "cd", args);
  const failed = await stack.upFails(/\[trust-conflict\][^]*add createdAs/);
  // The warning about the old name is given when the program ends, which a run that fails may not reach.
  const [, name] = /which belongs to "shop\/dev\/(\w+)"/.exec(failed);
  await declare(stack, "cd", {
    ...args,
    createdAs: { name },
    domain: domain.url.replace("127.0.0.1", "localhost"),
  });
  assert.doesNotMatch(await stack.up(), /connections-end/);
  assert.deepEqual(domain.snapshot(), deployed);
  assert.deepEqual((await stack.outputs()).connections, connections);
});

test("a workload moves between two federations of a shared trust in one run, and a removed federation is announced", async (t) => {
  const { stack, domain } = await useStack(t);
  const { workloads, ...rest } = await federationOf(issuer, stack, {
    a: {},
    b: {},
    job: { serviceUser: { name: "fixed" } },
  });
  const declareBoth = (federations) =>
    stack.program(`
      const domain = new wif.DomainApps("apps", { domain: "${domain.url}" });
      const all = Object.entries(${JSON.stringify(federations)}).map(([name, workloads]) =>
        [name, new wif.Federation(name, { ...${JSON.stringify(rest)}, domain, trust: { shared: true }, workloads }).connections]);
      export const connections = Object.fromEntries(all);`);
  const { a, b, job } = workloads;
  await declareBoth({ first: { b }, second: { a, job } });
  await stack.up();

  // The federation that gives the rule up is the slower of the two.
  const hold = domain.hold(({ method, body }) => method === "PATCH" && !String(body).includes("sub eq job"), "before");
  const moving = declareBoth({ first: { b, job: { ...job, serviceUser: { name: "moved" } } }, second: { a } }).then(
    () => stack.up(),
  );
  await hold.reached;
  hold.release();
  assert.match(await moving, /Federation "second": \[connections-end\] The connections of "job"/);
  await assertExchanges((await stack.outputs()).connections.first.job, stack.env.JWT_job);
  assert.deepEqual(rulesOf(onlyTrust(domain)), ["sub eq a", "sub eq b", "sub eq job"]);

  await declareBoth({ second: { a } });
  assert.match(await stack.preview(), /Federation "first": \[connections-end\] The connections of "b", "job"/);
});
