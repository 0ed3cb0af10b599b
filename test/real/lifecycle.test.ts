import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { lifecycle } from "./lifecycle.ts";

describe("the life of a federation with GitHub, with Keycloak and with Entra ID", { concurrency: true }, () => {
  test(
    "for users, where the stand-ins write and store what the real providers do",
    { concurrency: true },
    async (t) => {
      const records = {};
      const live = (name, realProviders) =>
        t.test(name, { concurrency: false }, async (own) => {
          records[name] = await lifecycle(own, { principal: "user", realProviders });
        });
      await Promise.all([live("real", true), live("stand-ins", false)]);

      assert.ok(records.real && records["stand-ins"], "One of the two did not finish.");
      const [first] = Object.values(records.real);
      for (const [what, items] of Object.entries(first))
        assert.ok(items.length > 0, `Nothing was recorded of ${what}.`);
      assert.deepEqual(records["stand-ins"], records.real);
    },
  );

  test("for resource principals", { concurrency: false }, async (t) => {
    await lifecycle(t, { principal: "resource", realProviders: true });
  });
});
