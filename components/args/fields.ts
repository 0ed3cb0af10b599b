import { closest, distance } from "fastest-levenshtein";
import * as z from "zod";
import { WifError } from "../../protocol/errors.ts";
import { isObject, type JsonObject } from "../../protocol/formats/json.ts";
import { quote, quoteAll } from "../../protocol/formats/text.ts";
import { isStandIn } from "../pulumi/inputs.ts";

/** Stands in for a value that has been reported, so that the checks around it can still run. */
export const REPORTED = Symbol("reported");

export const NO_VALUE = { message: "It has no value.", fix: "Give one, or leave the key out." };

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
type Context = Pick<z.RefinementCtx, "addIssue">;

export interface Complaint {
  message: string;
  fix: string;
  code?: string;
  /** The key should not be there at all. */
  surplus?: boolean;
}

export function invalid(message: string, fix: string): WifError {
  return new WifError("invalid-input", message, fix);
}

/** @internal */
export function complain(context: Context, path: PropertyKey[], { message, ...params }: Complaint): void {
  context.addIssue({ code: "custom", path, message, params });
}

export function suggest(given: string, known: readonly string[]): string {
  const nearest = closest(
    given.toLowerCase(),
    known.map((one) => one.toLowerCase()),
  );
  const meant = known.find((one) => one.toLowerCase() === nearest);
  const near = meant && distance(given.toLowerCase(), nearest) <= Math.max(2, given.length / 3);
  return near ? `Did you mean ${quote(meant)}?` : `Use one of ${quoteAll(known, 20)}.`;
}

/** One value. `read` normalises it or throws a `WifError`; `plain` refuses Outputs, for what shapes the resources. */
export function field(json: JsonObject, read: (value: unknown) => unknown, { plain = false } = {}): Schema {
  const check = (value: unknown): unknown => {
    if (value === undefined) throw invalid("It is missing.", "Set it.");
    if (value === null) throw invalid(NO_VALUE.message, NO_VALUE.fix);
    if (!isStandIn(value)) return read(value);
    if (plain && value !== REPORTED)
      throw invalid("It is an Output, but decides what gets made.", "Give a plain value.");
    return value;
  };
  const schema = z.unknown().meta(json);
  return schema.transform((value, context) => {
    try {
      return check(value);
    } catch (failure) {
      if (!(failure instanceof WifError)) throw failure;
      complain(context, [], failure.finding);
      return z.NEVER;
    }
  });
}

/** YAML reads `2024` and `true` as a number and a boolean. They are taken as text where that loses nothing. */
export function text(read: (value: string) => string = (value) => value, options?: { plain?: boolean }): Schema {
  const readText = (value: unknown): string => {
    if (typeof value !== "string" && typeof value !== "boolean" && !Number.isSafeInteger(value)) {
      const shown = typeof value === "number" ? `the number ${value}` : Array.isArray(value) ? "a list" : "an object";
      throw invalid(`It is ${shown}, where text is meant.`, "Give a string; in YAML, put it in quotes.");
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
    throw invalid(
      `${shown} is not a choice here.`,
      typeof options[0] === "string" ? suggest(String(value), options.map(String)) : `Use ${options.join(" or ")}.`,
    );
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
export function either(json: () => JsonObject, pick: (value: unknown) => Schema): Schema {
  const described = z.lazy(() => z.unknown().meta(json()));
  return described.transform((value, context) => {
    const result = pick(value).safeParse(value, { reportInput: true });
    result.error?.issues.forEach((issue) => context.addIssue({ ...issue }));
    return result.data;
  });
}

export function jsonSchemaOf(schema: Schema): JsonObject {
  const { $schema: _dialect, ...rest } = z.toJSONSchema(schema, { io: "input", target: "draft-7" });
  return rest;
}

/** A short form such as `"app"`, or an object. */
export function wordOrObject(word: Schema, long: Schema): Schema {
  return either(
    () => ({ anyOf: [word, long].map(jsonSchemaOf) }),
    (value) => (isObject(value) ? long : word),
  );
}

/** A list, which may itself be an Output. */
export function list(item: Schema, { min = 0, max = Infinity } = {}): Schema {
  const items = z.array(item);
  const misfit = field({}, (value) => {
    if (!Array.isArray(value)) throw invalid("It is not a list.", "Put it in brackets, even if it is one item.");
    throw invalid(
      `It has ${value.length} items.`,
      value.length < min ? `Give at least ${min}.` : `Give at most ${max}.`,
    );
  });
  return either(
    () => jsonSchemaOf(items),
    (value) => (Array.isArray(value) && value.length >= min && value.length <= max ? items : misfit),
  );
}

/** @internal An object that has no keys but these. */
export function object(shape: Shape): z.ZodObject {
  // The known keys ride along in the issue, for the suggestion.
  return z.strictObject(shape, { error: () => Object.keys(shape).join(" ") });
}

export function optional(shape: Shape): Shape {
  return Object.fromEntries(Object.entries(shape).map(([key, schema]) => [key, schema.optional()]));
}

/** A map under names of the user's choosing. `validateKey` throws a `WifError`; `ifEmpty` is the fix for no entries. */
export function map(value: Schema, validateKey: (key: string) => unknown, ifEmpty?: string): Schema {
  return z.record(z.string(), value).superRefine((entries, context) => {
    if (ifEmpty && Object.keys(entries).length === 0) complain(context, [], { message: "It is empty.", fix: ifEmpty });
    for (const key of Object.keys(entries)) {
      try {
        validateKey(key);
      } catch (failure) {
        if (!(failure instanceof WifError)) throw failure;
        complain(context, [key], { ...failure.finding, surplus: true });
      }
    }
  });
}

/** Adds to an object that at most one of `keys` is set; with `required`, exactly one. */
export function oneOf(schema: Schema, keys: string[], { required = false } = {}): Schema {
  return schema.superRefine((value, context) => {
    const given = keys.filter((key) => ![undefined, false].includes((value as JsonObject)[key] as undefined));
    const fix = `Set ${required ? "exactly" : "at most"} one of ${keys.join(", ")}.`;
    if (required && given.length === 0) complain(context, keys.slice(0, 1), { message: "It is missing.", fix });
    for (const key of given.slice(1)) {
      complain(context, [key], { message: `It cannot be set together with ${given[0]}.`, fix, surplus: true });
    }
  });
}

/** Something that only a program can give, such as a resource or a function. The JSON Schema leaves it out. */
export function programOnly(accepts: (value: unknown) => boolean, expected: string): Schema {
  return field({ not: {} }, (value) => {
    if (accepts(value)) return value;
    throw invalid(`It is not ${expected}.`, `Give ${expected}.`);
  });
}
