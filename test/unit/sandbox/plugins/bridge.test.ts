import assert from "node:assert/strict";
import { test } from "node:test";
import { checkInputs, withDefaults } from "../../../../sandbox/plugins/bridge/check.ts";
import * as lifecycle from "../../../../sandbox/plugins/bridge/lifecycle.ts";
import { inputsAfterRead, planCreate, planUpdate } from "../../../../sandbox/plugins/bridge/plan.ts";
import { boolean, list, map, object, oneOf, set, string, UNKNOWN } from "../../../../sandbox/plugins/bridge/schema.ts";

const fields = {
  name: string({ autoNamed: true, replaces: true }),
  template: object({ value: string({ replaces: true }), note: string() }),
  kind: string({ required: true, validate: oneOf("a", "b") }),
  enabled: boolean({ default: true }),
  kept: string({ computed: true }),
  plain: string(),
  labels: map(),
  schemas: list(string()),
  members: set(object({ value: string(), ref: string({ output: true }) })),
  secret: string({ output: true }),
};
const inputs = { name: "n", kind: "a", schemas: ["core"], members: [{ value: "1" }, { value: "2" }] };
const members = [
  { value: "2", ref: "/2" },
  { value: "1", ref: "/1" },
];
const state = { ...inputs, id: "id", enabled: true, kept: "server", plain: "", secret: "s", members };
const changed = (stored, given, ignore) =>
  planUpdate(fields, { ...state, ...stored }, { ...inputs, ...given }, ignore).changed;

test("set order, server-filled fields, zero values and an omitted optional-computed input are no diff", () => {
  assert.deepEqual(changed({}, {}), []);
  assert.deepEqual(changed({}, { members: [{ value: "1" }] }), ["members"]);
});

test("a set is stored in another order than the server's, and a list is not", async () => {
  const type = { fields, read: async () => ({ members, schemas: ["a", "b"] }) };
  const read = await lifecycle.read(type, undefined, state);
  assert.deepEqual([read.members, read.schemas], [members.toReversed(), ["a", "b"]]);
});

test("what the server added to an output is a diff against unchanged inputs, and list order counts", () => {
  assert.deepEqual(changed({ schemas: ["core", "tags"] }, {}), ["schemas"]);
  assert.deepEqual(changed({ schemas: ["a", "b"] }, { schemas: ["b", "a"] }), ["schemas"]);
});

test("an omitted plain input is reset, and one with a default returns to it", () => {
  const plan = planUpdate(fields, { ...state, plain: "old", enabled: false }, inputs);
  assert.deepEqual(plan.changed, ["enabled", "plain"]);
  assert.deepEqual([plan.planned.plain, plan.planned.enabled, plan.planned.kept], [undefined, true, "server"]);
});

test("ignoreChanges drops the diff at its path alone, and plans the value in state", () => {
  const plan = planUpdate(fields, { ...state, schemas: ["core", "tags"] }, { ...inputs, kind: "b" }, ["schemas"]);
  assert.deepEqual([plan.changed, plan.planned.schemas], [["kind"], ["core", "tags"]]);
  assert.deepEqual(changed({ labels: { "a.b": "1" } }, {}, ['labels["a.b"]']), []);
  assert.deepEqual(changed({ labels: { "a.b": "1", c: "2" } }, {}, ['labels["a.b"]']), ["labels"]);
});

test("an automatic name is made once and kept", () => {
  const first = withDefaults(fields, { kind: "a" }, {}, "web", "seed");
  assert.match(first.name, /^web-[0-9a-f]{7}$/);
  assert.equal(withDefaults(fields, { kind: "a" }, first, "web", "other").name, first.name);
  assert.notEqual(withDefaults(fields, { kind: "a" }, {}, "web", "other").name, first.name);
});

test("a replacement deletes first only when the name was given", () => {
  const plan = (given) =>
    planUpdate(
      fields,
      state,
      withDefaults(fields, { ...inputs, ...given }, { name: "n", __defaults: ["name"] }, "x", ""),
    );
  const replacing = (given) => [plan(given).replaces, plan(given).deleteFirst];
  assert.deepEqual(replacing({ template: { value: "t" } }), [["template"], true]);
  assert.deepEqual(replacing({ template: { value: "t" }, name: undefined }), [["template"], false]);
  assert.deepEqual(replacing({ template: { note: "t" } }), [[], false]);
  assert.deepEqual(replacing({ name: UNKNOWN }), [["name"], true]);
});

test("a create's preview knows inputs and defaults only", () => {
  assert.deepEqual(planCreate(fields, { kind: "a" }), { kind: "a", enabled: true, kept: UNKNOWN, secret: UNKNOWN });
});

test("an update's preview keeps computed outputs, bar the named exceptions", async () => {
  const type = { fields, unknownOnChange: { secret: "labels" } };
  const preview = (given) =>
    lifecycle.update(type, {}, { state, inputs: { ...inputs, ...given }, ignoreChanges: [], preview: true });
  assert.partialDeepStrictEqual(await preview({ kind: "b" }), { id: "id", secret: "s", kept: "server", kind: "b" });
  assert.equal((await preview({ labels: { v: "2" } })).secret, UNKNOWN);
});

test("check reports every problem, and lets unknown values pass", () => {
  const failures = checkInputs(fields, { typo: 1, secret: "s", enabled: "yes", members: [{ other: 1 }] });
  assert.deepEqual(
    failures.map((it) => it.property),
    ["typo", "secret", "kind", "enabled", "members[0].other"],
  );
  assert.match(checkInputs(fields, { kind: "c" })[0].reason, /one of a, b/);
  assert.deepEqual(checkInputs(fields, { kind: UNKNOWN, members: UNKNOWN }), []);
});

test("a read keeps what the reply lacks, and updates only the inputs that were given", async () => {
  const read = await lifecycle.read({ fields, read: async () => ({ kind: "b", plain: "new" }) }, {}, state);
  assert.equal(read.secret, "s");
  assert.deepEqual(inputsAfterRead(fields, inputs, read), { ...inputs, kind: "b", __defaults: [] });
  assert.equal(await lifecycle.read({ fields, read: async () => undefined }, {}, state), undefined);
});
