// Each step rests on an undocumented part of Pulumi (components/pulumi/internals.ts), and fails if that part changes.
import assert from "node:assert/strict";
import { test } from "node:test";
import { runInline } from "../support/inline.ts";
import { useStack } from "../support/stack.ts";
import { step } from "../support/step.ts";

const federation = (domain, { allow = '"read buckets in tenancy"', workloads = "" } = {}) => `
  new wif.Federation("ci", {
    domain: "${domain.url}", check: false,
    issuer: { kind: "oidc", url: "https://id.example.com", audience: "oci", jwksUrl: "https://id.example.com/keys" },
    workloads: { job: { match: { claim: "sub", equals: "job" }, allow: [${allow}] }, ${workloads} },
  });`;

test("a program that ends too early, or fails, deletes nothing", async (t) => {
  const { stack, domain } = await useStack(t);
  await stack.program(federation(domain, { workloads: 'old: { match: { claim: "sub", equals: "old" } }' }));
  await stack.up();
  const deployed = domain.snapshot();

  await step(t, "an arg that never resolves stops the run, which says what waits", async () => {
    await stack.program(federation(domain, { allow: "new Promise(() => {})" }));
    const output = await stack.upFails(/ended too early[^]*- Federation "ci", for the values that say who may do what/);
    assert.match(output, /"ci\S*", for its dependencies[^]*Fix: /);
    assert.deepEqual(domain.snapshot(), deployed);
  });

  runInline(stack);
  await step(t, "an inline program reads the state, and is judged against it", async () => {
    await stack.program(federation(domain));
    assert.match(await stack.preview(), /\[connections-end\] The connections of "old"/);
  });

  await step(t, "an inline program whose arg turns out bad never tells the engine that it is complete", async () => {
    await stack.program(federation(domain, { allow: 'pulumi.output("read everything")' }));
    await stack.upFails(/workloads\.job\.allow\[0\]/);
    assert.deepEqual(domain.snapshot(), deployed);
  });

  await step(t, "an inline program that stands still says what waits, and goes on if that comes", async () => {
    const late = `new Promise((resolve) => process.stdin.resume().once("end", () => resolve("read keys in tenancy")))`;
    await stack.program(federation(domain, { allow: late }));
    const running = stack.start(["up", "--yes", "--skip-preview"], { input: null, timeout: 120_000 });
    let whileWaiting;
    running.child.stdout.on("data", (text) => {
      if (!/stands still.* - Federation "ci", for the values/.test(text)) return;
      whileWaiting ??= domain.snapshot();
      running.child.stdin.end();
    });
    const { status, output } = await running;
    assert.equal(status, 0, output);
    assert.deepEqual(whileWaiting, deployed);
  });
});
