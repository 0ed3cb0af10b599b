import { mapProps } from "../bridge/schema.ts";
import type { Fields, Props } from "../bridge/schema.ts";

/** Keycloak holds a client's attributes and a mapper's config as strings. Every key is sent, set or not. */
export function toStrings(fields: Fields, state: Props): Props {
  const entries = Object.entries(fields).map(([key, field]) => [
    field.wire ?? key,
    String(state[key] ?? (field.kind === "boolean" ? false : "")),
  ]);
  return Object.fromEntries(entries);
}

export function fromStrings(fields: Fields, strings: Props): Props {
  return mapProps(fields, (field, key) => {
    const value = strings[field.wire ?? key] ?? "";
    return field.kind === "boolean" ? value === "true" : value;
  });
}
