import type { Json } from "./http.ts";

function globMatches(pattern: string, text: string): boolean {
  const [first = "", ...rest] = pattern.split("*");
  const last = rest.pop();
  if (last === undefined) return text === pattern;
  if (!text.startsWith(first)) return false;
  let position = first.length;
  for (const part of rest) {
    const found = text.indexOf(part, position);
    if (found < 0) return false;
    position = found + part.length;
  }
  return text.slice(position).endsWith(last);
}

/** Any text can be stored as a rule; what is outside the grammar matches nothing. Quotes belong to the value. */
export function ruleMatches(rule: string, claims: Json): boolean {
  const [, quoted, bare, operator, value] = /^(?:"([^"]+)"|(\S+)) (eq|co) (.+)$/.exec(rule) ?? [];
  const claim = claims[quoted ?? bare ?? ""];
  // Assumed: rules match top-level string claims only, case counts, and `*` in `eq` is a wildcard wherever it stands.
  if (value === undefined || typeof claim !== "string") return false;
  return operator === "eq" ? globMatches(value, claim) : claim.includes(value);
}
