// Takes random sequences of edits through the engine, and after each step asserts from the servers' side that:
//   1. nothing that the program names is deleted;
//   2. no connection ends unless the preview said so;
//   3. nobody has, at any moment, access that neither the old nor the new program gives;
//   4. what is revoked is revoked, or the run warns;
//   5. an edit by hand shows in a refresh or in the audit;
//   6. each Fix can be followed to the letter;
//   7. nobody gains access unless the preview said so;
//   8. what a person switched off stays off.
//
// PROMISES_SEQUENCES=30 runs that many seeds, from PROMISES_SEED or 1. PROMISES_SEED alone replays one.
// PROMISES_STEPS sets their length, and PROMISES_EDITS is a pattern for the names of the edits to draw from.
import assert from "node:assert/strict";
import { test } from "node:test";
import { kindOf, runSequence } from "../support/promises/sequence.ts";
import { runSeveral } from "../support/promises/several.ts";

const FIXED_SEEDS = [63, 67, 74];
const FIXED_SEEDS_OF_SEVERAL = [1];

function setting(name) {
  const value = process.env[name];
  assert.ok(!value || /^[1-9]\d*$/.test(value), `${name} is "${value}", and takes a whole number above 0.`);
  return value ? Number(value) : undefined;
}

const [first, count] = [setting("PROMISES_SEED"), setting("PROMISES_SEQUENCES")];
const seeds = first || count ? Array.from({ length: count ?? 1 }, (_, index) => (first ?? 1) + index) : FIXED_SEEDS;
const steps = setting("PROMISES_STEPS") ?? (seeds === FIXED_SEEDS ? 2 : 4);
const only = process.env.PROMISES_EDITS;

for (const seed of seeds) {
  test(`the promises hold for seed ${seed} (${kindOf(seed)})`, (t) => runSequence(t, { seed, steps, only }));
}

for (const seed of seeds === FIXED_SEEDS ? FIXED_SEEDS_OF_SEVERAL : seeds) {
  test(`the promises hold among several federations for seed ${seed}`, (t) => runSeveral(t, { seed, steps }));
}
