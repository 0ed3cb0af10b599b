import { createHash } from "node:crypto";
import { asList, isProps, isUnset, UNKNOWN } from "./schema.ts";
import type { Failure, Field, Fields, Props } from "./schema.ts";

/** The input in which the bridge lists the inputs that it filled in itself. */
export const DEFAULTS = "__defaults";

/** Fills in defaults and automatic names. A name that was made earlier is kept. */
export function withDefaults(fields: Fields, news: Props, olds: Props, name: string, seed: Uint8Array | string): Props {
  const filled: Props = {};
  for (const [key, field] of Object.entries(fields)) {
    if (!isUnset(news[key])) continue;
    if (field.autoNamed) {
      const suffix = createHash("sha256").update(seed).digest("hex").slice(0, 7);
      filled[key] = wasFilledIn(olds, key) ? olds[key] : `${name}-${suffix}`;
    } else if (field.default !== undefined) filled[key] = field.default;
  }
  return { ...news, ...filled, [DEFAULTS]: Object.keys(filled).sort() };
}

export function wasFilledIn(inputs: Props, key: string): boolean {
  return !isUnset(inputs[key]) && asList(inputs[DEFAULTS]).includes(key);
}

/** Checks presence, shape and known values. */
export function checkInputs(fields: Fields, inputs: Props, prefix = ""): Failure[] {
  const strangers = Object.keys(inputs).filter(
    (key) => key !== DEFAULTS && !isUnset(inputs[key]) && (!Object.hasOwn(fields, key) || fields[key]?.output),
  );
  return [
    ...strangers.map((key) => ({
      property: prefix + key,
      reason: `the sandbox's stand-in does not know the input "${prefix}${key}"`,
    })),
    ...Object.entries(fields).flatMap(([key, field]) => checkValue(field, inputs[key], prefix + key)),
  ];
}

function checkValue(field: Field, value: unknown, property: string): Failure[] {
  if (value === UNKNOWN) return [];
  if (isUnset(value)) return field.required ? [{ property, reason: `Missing required property '${property}'` }] : [];
  if (!hasShape(field, value)) return [{ property, reason: `expected ${property} to be of type ${field.kind}` }];
  if (field.autoNamed && String(value).length > 255) return [{ property, reason: "longer than 255 characters" }];
  const reason = field.validate?.(value as never);
  if (reason) return [{ property, reason }];
  if ("fields" in field) return checkInputs(field.fields, value as Props, `${property}.`);
  if ("of" in field) return asList(value).flatMap((item, at) => checkValue(field.of, item, `${property}[${at}]`));
  return [];
}

function hasShape(field: Field, value: unknown): boolean {
  if ("of" in field) return Array.isArray(value);
  if (field.kind === "object") return isProps(value);
  if (field.kind === "map") return isProps(value) && !Object.values(value).some((v) => isProps(v) || Array.isArray(v));
  return typeof value === field.kind;
}
