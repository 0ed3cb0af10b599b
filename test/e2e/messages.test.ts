import assert from "node:assert/strict";
import { test } from "node:test";
import { readPage } from "../support/pages.ts";
import { useStack } from "../support/stack.ts";

test("what needs no action is said when its cause is new, and the table reaches the preview's JSON", async (t) => {
  const { stack } = await useStack(t);
  const declare = (workloads) => stack.declare({ issuer: { kind: "github" }, check: false, workloads });
  const notedIn = (text) => [...new Set(text.match(/workloads\.\w+(?=\.repository: Repositories made)/g))];
  await declare({ api: { repository: "acme/api" } });
  assert.deepEqual(notedIn(await stack.up()), ["workloads.api"]);

  await declare({
    api: { repository: "acme/api", allow: ["read buckets in tenancy"] },
    web: { repository: "acme/web" },
  });
  const { diagnostics } = JSON.parse((await stack.start(["preview", "--json"])).stdout);
  const messages = diagnostics.map(({ message }) => message);
  assert.deepEqual(notedIn(messages.join()), ["workloads.web"]);

  // The filter that the manual gives to jq.
  const filter = new RegExp(JSON.parse(/select\(test\((".*?")\)\)/.exec(readPage("docs/operations.md"))[1]));
  const tables = messages.filter((message) => filter.test(message));
  assert.equal(tables.length, 1);
  assert.match(tables[0], /2 workloads gain access\.\n {2}\+ api +read buckets in tenancy\n {2}\+ web +signs in with/);
});
