import { closest, distance } from "fastest-levenshtein";
import * as z from "zod";
import { WifError } from "../../protocol/errors.ts";
import { isObject, mapValues, type JsonObject } from "../../protocol/formats/json.ts";
import { quote, quoteAll } from "../../protocol/formats/text.ts";
import { isStandIn } from "../pulumi/inputs.ts";
import type { Path, Problem } from "./problems.ts";

/** Stands in for a value that has been reported, so that the checks around it can still run. */
export const REPORTED = Symbol("reported");

// Declared in two parts, so that the shipped declarations leave out Zod's, which Pulumi's template cannot compile.
export interface Schema {
  description?: string;
}
/** @internal */
export interface Schema extends z.ZodType {
  description?: string;
}
export type Shape = Record<string, Schema>;
/** @internal */
type Payload = z.core.ParsePayload;

/** `{ … } satisfies ShapeOf<Args>` compiles only if the literal has the keys of `Args`, and no others. */
export type ShapeOf<Args> = Record<keyof NonNullable<Args>, Schema>;
/** The same for what `object`, `optional` and `keys` return, however their keys were put together. */
export type KeysOf<Args> = Keyed<keyof NonNullable<Args> & string>;
export type Keyed<Key> = { [EXACT_KEYS]: (key: Key) => Key };
/** For the compiler alone. */
export declare const EXACT_KEYS: unique symbol;

interface Complaint extends Problem {
  /** The key should not be there at all. */
  surplus?: boolean;
  /** Lower ones are listed first. A rule across keys ranks as the highest `weight` among the problems below it. */
  rank: number;
  weight: number;
}
type Wording = Omit<Problem, "path"> & Partial<Complaint>;

export const invalid = (message: string, fix: string): WifError => new WifError("invalid-input", message, fix);

/** Zod goes on to the rules above an issue, unless that is a `gap`: an object that is needed and not there. */
function complain(payload: Payload, path: Path, wording: Wording, gap = false): void {
  const params = { rank: 0, weight: 0, ...wording };
  payload.issues.push({ code: "custom", input: payload.value, path, params, continue: !gap || undefined });
}

const complaintsOf = (issues: { code?: string; path?: Path; params?: unknown }[] = []): Complaint[] =>
  issues.map(({ params, path = [] }) => ({ ...(params as Complaint), path }));

/** Adds a check that runs whatever else is wrong, unless there is a gap. */
function rule(schema: Schema, check: (payload: Payload, rank: number) => void): Schema {
  const rankOf = ({ issues }: Payload): number => Math.max(0, ...complaintsOf(issues).map(({ weight }) => weight));
  const when = ({ issues }: Payload): boolean => issues.every((issue) => issue.continue);
  return schema.superRefine((_value, payload) => check(payload, rankOf(payload)), { when });
}

/** Unlike `safeParse`, a reader gives the value along with what is wrong in it, unless there is a gap. */
export function readerOf(schema: Schema): (given: unknown) => { value: unknown; complaints: Complaint[] } {
  const values: unknown[] = [];
  const recording = rule(schema, ({ value }) => values.push(value));
  return (given) => ({ complaints: complaintsOf(recording.safeParse(given).error?.issues), value: values.pop() });
}

function findingOf(failure: unknown): Wording {
  if (failure instanceof WifError) return failure.finding;
  throw failure;
}

function absent(value: null | undefined): WifError {
  return value === null
    ? invalid("It has no value.", "Give one, or leave the key out.")
    : invalid("It is missing.", "Set it.");
}

export function suggest(given: string, known: readonly string[]): string {
  const lowered = known.map((one) => one.toLowerCase());
  const nearest = closest(given.toLowerCase(), lowered);
  const meant = known[lowered.indexOf(nearest)];
  const near = meant && distance(given.toLowerCase(), nearest) <= Math.max(2, given.length / 3);
  return near ? `Did you mean ${quote(meant)}?` : `Use one of ${quoteAll(known, 20)}.`;
}

/** One value. `read` normalises it or throws a `WifError`; `plain` refuses Outputs, for what shapes the resources. */
export function field(json: JsonObject, read: (value: unknown) => unknown, { plain = false } = {}): Schema {
  const check = (value: unknown): unknown => {
    if (value === undefined || value === null) throw absent(value);
    if (!isStandIn(value)) return read(value);
    if (plain)
      throw invalid(
        "It is an Output, but has to be known up front, since it decides which resources are created.",
        "Give a plain value.",
      );
    return value;
  };
  const schema = z.unknown().meta(json);
  return schema.check((payload) => {
    try {
      payload.value = check(payload.value);
    } catch (failure) {
      complain(payload, [], { ...findingOf(failure), weight: 1 });
      payload.value = REPORTED;
    }
  });
}

/** YAML reads `2024` and `true` as a number and a boolean. They are taken as text where that loses nothing. */
export function text(read: (value: string) => string = (value) => value, options?: { plain?: boolean }): Schema {
  const readText = (value: unknown): string => {
    if (typeof value !== "string" && typeof value !== "boolean" && !Number.isSafeInteger(value)) {
      const shown = typeof value === "number" ? `the number ${value}` : Array.isArray(value) ? "a list" : "an object";
      throw invalid(`It is ${shown}, but text is expected.`, "Give a string; in YAML, put it in quotes.");
    }
    if (value === "") throw invalid("It is empty.", "Give a value, or leave the key out.");
    return read(String(value));
  };
  return field({ type: ["string", "integer", "boolean"] }, readText, options);
}

/** Text of one pattern. `expected` completes "… is not". */
export function pattern(regex: RegExp, expected: string, fix: string, options?: { plain?: boolean }): Schema {
  return text((value) => {
    if (regex.test(value)) return value;
    throw invalid(`${quote(value)} is not ${expected}.`, fix);
  }, options);
}

export const line = (options?: { plain?: boolean }): Schema =>
  pattern(/^[^\p{C}\s](?:[^\p{C}]*[^\p{C}\s])?$/u, "one line of text", "Remove line breaks and outer spaces.", options);

export function choice(options: readonly (string | number | boolean)[], { plain = true } = {}): Schema {
  const read = (value: unknown): unknown => {
    const chosen = options.find((option) => typeof value !== "object" && String(option) === String(value));
    if (chosen !== undefined) return chosen;
    const shown = typeof value === "object" ? "An object or a list" : quote(value);
    const written = String([value].flat(Infinity).filter((part) => !isStandIn(part)));
    const fix = typeof options[0] === "string" ? suggest(written, options.map(String)) : undefined;
    throw invalid(`${shown} is not a choice here.`, fix ?? `Use ${options.join(" or ")}.`);
  };
  return field({ enum: options }, read, { plain });
}

export const flag = (options?: { plain?: boolean }): Schema => choice([true, false], options);

export function wholeNumber(minimum: number, maximum: number, options?: { plain?: boolean }): Schema {
  const read = (value: unknown): number => {
    const number = typeof value === "string" && /^\d+$/.test(value) ? Number(value) : value;
    if (typeof number === "number" && Number.isInteger(number) && number >= minimum && number <= maximum) return number;
    throw invalid(`${quote(value)} is out of range.`, `Give a whole number from ${minimum} to ${maximum}.`);
  };
  return field({ type: "integer", minimum, maximum }, read, options);
}

/** Picks the schema by the value, so that errors speak of the form that was meant and not of every form. */
export function either(json: () => JsonObject, fits: (value: unknown) => boolean, one: Schema, other: Schema): Schema {
  const [readOne, readOther] = [readerOf(one), readerOf(other)];
  const described = z.lazy(() => z.unknown().meta(json()));
  return described.check((payload) => {
    const { value, complaints } = (fits(payload.value) ? readOne : readOther)(payload.value);
    for (const it of complaints) complain(payload, it.path, { ...it, weight: it.weight || 1 }, value === undefined);
    payload.value = value;
  });
}

export function jsonSchemaOf(schema: Schema): JsonObject {
  const { $schema: _dialect, ...rest } = z.toJSONSchema(schema, { io: "input", target: "draft-7" });
  return rest;
}

/** A short form such as `"app"`, or an object. */
export function wordOrObject(word: Schema, long: Schema): Schema {
  return either(() => ({ anyOf: [word, long].map(jsonSchemaOf) }), isObject, long, word);
}

/** A list, which may itself be an Output. */
export function list(item: Schema, { min = 0, max = Infinity } = {}): Schema {
  const items = z.array(item);
  const misfit = field({}, (value) => {
    if (!Array.isArray(value)) throw invalid("It is not a list.", "Put it in brackets, even if it is one item.");
    const fix = value.length < min ? `Give at least ${min}.` : `Give at most ${max}.`;
    throw invalid(`It has ${value.length} items.`, fix);
  });
  const fits = (value: unknown): boolean => Array.isArray(value) && value.length >= min && value.length <= max;
  return either(() => jsonSchemaOf(items), fits, items, misfit);
}

function notAnObject(value: unknown): WifError {
  if (value === undefined || value === null) return absent(value);
  const shown = Array.isArray(value) ? "a list" : `a ${typeof value}`;
  return isStandIn(value)
    ? invalid(
        "It is an Output, but its keys have to be known up front, since they decide which resources are created.",
        "Give a plain object; its values may be Outputs.",
      )
    : invalid(`It is ${shown}, but keys and values are expected.`, "Give an object.");
}

/** Words Zod's own issues with an object or a map, and closes the gap of a member that can be done without. */
function container(schema: Schema, shape: Shape = {}): Schema {
  const isNeeded = (key: PropertyKey): boolean => Object.hasOwn(shape, key) && shape[String(key)]?.type !== "optional";
  const review = (value: unknown, payload: Payload): void => {
    for (const issue of payload.issues.splice(0)) {
      const [key, ...below] = issue.path ?? [];
      if (issue.code === "unrecognized_keys") {
        const unknown = { message: "This key is not known.", surplus: true };
        for (const one of issue.keys) complain(payload, [one], { ...unknown, fix: suggest(one, Object.keys(shape)) });
      } else if (issue.code !== "custom" || key === undefined) {
        complain(payload, [], { ...notAnObject(value).finding, code: undefined, surplus: true, weight: 2 }, true);
      } else if (!issue.continue && issue.params?.surplus && below.length === 0 && !isNeeded(key)) {
        Reflect.deleteProperty(value as JsonObject, key);
        payload.issues.push({ ...issue, continue: true });
      } else payload.issues.push(issue);
    }
  };
  return schema.superRefine(review, { when: ({ issues }) => issues.length > 0 });
}

/** An object that has no keys but these, unless it is `open`. */
export function object<S extends Shape>(shape: S, { open = false } = {}): Schema & Keyed<keyof S & string> {
  return container(open ? z.looseObject(shape) : z.strictObject(shape), shape) as Schema & Keyed<keyof S & string>;
}

export const keys = <Key extends string>(...all: Key[]): Key[] & Keyed<Key> => all as Key[] & Keyed<Key>;

export function optional<S extends Shape>(shape: S): Record<keyof S & string, Schema> & Keyed<keyof S & string> {
  return mapValues<Schema, Schema>(shape, (schema) => schema.optional()) as ReturnType<typeof optional<S>>;
}

/** A map under names of the user's choosing. `validateKey` throws a `WifError`; `ifEmpty` is the fix for no entries. */
export function map(value: Schema, validateKey: (key: string) => unknown, ifEmpty?: string): Schema {
  return rule(container(z.record(z.string(), value)), (payload, rank) => {
    let usable = 0;
    for (const key of Object.keys(payload.value as JsonObject)) {
      try {
        validateKey(key);
        usable++;
      } catch (failure) {
        complain(payload, [key], { ...findingOf(failure), surplus: true, rank });
      }
    }
    // Ranked last, it goes unsaid where there were entries and all have been reported.
    const last = payload.issues.length > 0 ? Infinity : 0;
    if (ifEmpty && usable === 0) complain(payload, [], { message: "It is empty.", fix: ifEmpty, rank: last }, true);
  });
}

/** Adds to an object that at most one of `keys` is set; with `required`, exactly one. */
export function oneOf(schema: Schema, keys: string[], { required = false } = {}): Schema {
  const fix = `Set ${required ? "exactly" : "at most"} one of ${keys.join(", ")}.`;
  return rule(schema, (payload, rank) => {
    const given = keys.filter((key) => ![undefined, false].includes((payload.value as JsonObject)[key] as undefined));
    const refused = complaintsOf(payload.issues).flatMap(({ path, surplus }) => (surplus && !(1 in path) ? path : []));
    if (required && given.every((key) => refused.includes(key)))
      complain(payload, keys.slice(0, 1), { message: "It is missing.", fix, rank: given.length > 0 ? rank + 1 : rank });
    for (const key of given.slice(1))
      complain(payload, [key], { message: `It cannot be set together with ${given[0]}.`, fix, surplus: true, rank });
  });
}

/** Something that only a program can give, such as a resource or a function. The JSON Schema leaves it out. */
export function programOnly(accepts: (value: unknown) => boolean, expected: string): Schema {
  return field({ not: {} }, (value) => {
    if (accepts(value)) return value;
    throw invalid(`It is not ${expected}.`, `Give ${expected}.`);
  });
}
