// What the tables of this folder are written with.
import assert from "node:assert/strict";

const WHOLE = Symbol("whole");
const isPlain = (value) => value?.constructor === Object;

/** Marks an object in a patch as replacing what is there. */
export const whole = (value) => ({ [WHOLE]: value });

/** Merges objects, and removes each key that the patch sets to undefined. */
export function patched(base, patch) {
  if (!isPlain(patch)) return patch;
  if (WHOLE in patch) return patch[WHOLE];
  const own = isPlain(base) ? base : {};
  const changes = Object.entries(patch).map(([key, value]) => [key, patched(own[key], value)]);
  return Object.fromEntries(
    Object.entries({ ...own, ...Object.fromEntries(changes) }).filter(([, one]) => one !== undefined),
  );
}

/**
 * Gives the function that writes a table's rows: `row(names, mistake, ...ways)`.
 *
 * - `names` are the starts of the wordings that the Fix is made of, the main one first.
 * - `mistake` is a patch of `base` that draws the Fix.
 * - Each way is a further patch that follows it, or a function from the Fix and its message to one.
 *
 * `judge` takes a program, and gives its `findings` and whom it `admits`. After a way, that must be the table's
 * `admits`, unless the way is marked with `admitting`.
 */
export function table(judge, base, admits) {
  return (names, mistake, ...ways) => ({
    judge,
    names: [names].flat(),
    program: patched(base, mistake),
    ways: ways.map((way) => (way?.edit ? way : { edit: way, admits })),
  });
}

export const admitting = (admits, edit) => ({ admits, edit });

/** The part of a message that the pattern's group takes. */
export const taken = (text, pattern) => pattern.exec(text)?.[1] ?? assert.fail(`${pattern} is not in: ${text}`);

/** That part, read as the JavaScript that it would be in a program. */
export const pasted = (text, pattern) => new Function(`return ${taken(text, pattern)}`)();

export const quoted = (text) => pasted(text, /("(?:[^"\\]|\\.)*")/);
