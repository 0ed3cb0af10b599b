import assert from "node:assert/strict";
import { resolve } from "node:path";
import { test } from "node:test";
import { generateAll } from "../../scripts/generate/all.ts";
import { ROOT, run } from "../support/stack.ts";

const WARNINGS = {
  "test/snapshots/api.txt": "The public API has changed, which may break users' programs and scripts.",
  "test/snapshots/stored.txt":
    "What a deployment stores has changed, which may break users: their next up could replace resources, " +
    "or fail to read, share or destroy what an earlier release made.",
};

for (const { path, text } of await generateAll()) {
  test(`${path} is up to date`, async () => {
    const { status, output } = await run("diff", ["-u", resolve(ROOT, path), "-"], { input: text });
    const warning = WARNINGS[path] ?? "Its source has changed.";
    assert.ok(status === 0, `${warning} If the change is meant, run \`npm run generate\` and commit it.\n${output}`);
  });
}
