import { WifError } from "../errors.ts";
import { error, warning, type Finding } from "../findings.ts";
import { quote } from "../formats/text.ts";

/** A test on one claim. `equals` may end in `*`. */
export type Match = { claim: string; equals: string } | { claim: string; contains: string };

export interface Rule {
  claim: string;
  operator: "eq" | "co";
  value: string;
}

/** How OCI reads any other name in a rule is not documented. */
export const isPlainClaimName = (name: string): boolean => /^[A-Za-z_][\w:-]*$/.test(name);

/** Refuses names that a rule could read as syntax. */
export function validateClaimName(name: string): string {
  if (/^[A-Za-z_][\w:./-]*$/.test(name)) return name;
  const cause = /\s/.test(name) ? "has a space in it" : "is not a plain name";
  const fix = "Use a top-level claim named with letters, digits and _ - : . / alone.";
  throw new WifError("rule-invalid", `The claim name ${quote(name)} ${cause}.`, fix);
}

/** OCI's rules have no escaping, so a value that could be read as syntax is refused. */
export function validateRuleValue(value: string, wildcard: "at-end" | "none"): string {
  const refuse = (cause: string, fix: string): WifError =>
    new WifError("rule-invalid", `${quote(value)} ${cause}.`, fix);
  if (value === "") throw refuse("is empty", "Give the claim's value.");
  if (/["'`\u2018\u2019\u201c\u201d]/.test(value)) {
    const message = `${quote(value)} has quotes in it, which OCI compares as part of the value.`;
    throw new WifError("rule-quoted", message, "Give the bare value.");
  }
  if (/[\p{C}\p{Zl}\p{Zp}]/u.test(value)) throw refuse("has a line break or a control character in it", "Remove it.");
  if (/[\s\\]/.test(value))
    throw refuse("has a space or a backslash in it, which a rule cannot hold", wayAround(value));
  if ((wildcard === "at-end" ? value.slice(0, -1) : value).includes("*")) {
    throw refuse(
      "has a * where a wildcard is not allowed",
      "A * may only end the `equals` of a `match`, or the last part of a subject, such as a branch or a tag.",
    );
  }
  return value;
}

/** The client claim is compared as plain text, so it can hold what a rule cannot. */
function wayAround(value: string): string {
  const [start] = value.split(/[\s\\*]/);
  if (!start) return "Remove it.";
  const whole = value.includes("*") ? "<each whole value, without *>" : quote(value);
  return (
    `Match a claim that holds an id. Or set equals: ${quote(`${start}*`)}, and have the whole value checked by ` +
    `clientClaim: { name: <the same claim>, values: [${whole}] }. List the other workloads' values there too.`
  );
}

export function buildRule(match: Match): string {
  const claim = validateClaimName(match.claim);
  return "equals" in match
    ? `${claim} eq ${validateRuleValue(match.equals, "at-end")}`
    : `${claim} co ${validateRuleValue(match.contains, "none")}`;
}

/** Reads a rule that anybody may have written. A doubtful rule is still returned, so that its reach gets judged. */
export function parseRule(text: string): { rule?: Rule; findings: Finding[] } {
  const invalid = (cause: string, fix: string): { findings: Finding[] } => ({
    findings: [error("rule-invalid", `The rule ${quote(text)} ${cause}.`, fix)],
  });
  const [, quotedClaim, bareClaim, operator, written] = /^(?:"([^"]+)"|(\S+)) +(\S+) +(\S.*)$/.exec(text.trim()) ?? [];
  const claim = quotedClaim ?? bareClaim;
  if (!claim || !operator || !written)
    return invalid("is not `<claim> eq|co <value>`", "Write it as `sub eq <value>`.");

  const value = /^(["'])(.*)\1$/.exec(written)?.[2] ?? written;
  if (operator !== "eq" && operator !== "co") {
    const instead = `${claim} eq ${value}${operator === "sw" ? "*" : ""}`;
    return invalid("uses an operator other than eq and co", `Write ${quote(instead)}, if that is what it means.`);
  }
  if (/\s(?:and|or)\s.+\s\w\w\s/i.test(written)) {
    return invalid("joins several tests", "Keep one test in a rule; the trust's client claim can hold a second.");
  }
  if (operator === "co" && value.includes("*")) {
    return invalid("has a wildcard, which co does not take", `Write ${quote(`${claim} eq ${value}`)}.`);
  }

  const findings: Finding[] = [];
  if (value !== written) {
    const message = `The rule ${quote(text)} quotes its value. OCI stores such a rule, but it is reported never to match.`;
    findings.push(error("rule-quoted", message, `Write ${quote(`${claim} ${operator} ${value}`)}.`));
  } else if (/\s|\*./.test(value)) {
    const message = `The rule ${quote(text)} has a space or an inner *, and how OCI reads those is not documented.`;
    findings.push(warning("rule-invalid", message, "Use an exact value, or a single * at the end."));
  }
  return { rule: { claim, operator, value }, findings };
}

export function isExact({ operator, value }: Rule): boolean {
  return operator === "eq" && !value.includes("*");
}

/** What every value that meets the rule must start with. */
export function fixedPrefix({ operator, value }: Rule): string {
  return operator === "eq" ? (value.split("*")[0] ?? "") : "";
}

/** Rules match strings only: an array or a number meets none. */
export function meets(rule: Rule, claimValue: unknown): boolean {
  if (typeof claimValue !== "string") return false;
  if (rule.operator === "co") return claimValue.includes(rule.value);
  const [first = "", ...others] = rule.value.split("*");
  const last = others.pop();
  if (last === undefined) return claimValue === first;
  if (!claimValue.startsWith(first)) return false;
  let position = first.length;
  for (const part of others) {
    position = claimValue.indexOf(part, position);
    if (position < 0) return false;
    position += part.length;
  }
  return claimValue.slice(position).endsWith(last);
}

export const lowered = (rule: Rule): Rule => ({ ...rule, value: rule.value.toLowerCase() });

/** Whether one value can meet both rules. Case is ignored, because OCI may ignore it too. */
export function overlap(first: Rule, second: Rule): boolean {
  const [a, b] = [lowered(first), lowered(second)];
  if (isExact(a)) return meets(b, a.value);
  if (isExact(b)) return meets(a, b.value);
  return fixedPrefix(a).startsWith(fixedPrefix(b)) || fixedPrefix(b).startsWith(fixedPrefix(a));
}

/** Whether every value that meets `narrow` surely meets `wide`. */
export function covers(wide: Rule, narrow: Rule): boolean {
  if (wide.claim !== narrow.claim) return false;
  if (isExact(narrow)) return meets(wide, narrow.value);
  if (wide.operator === "co") return narrow.value.split("*").some((part) => part.includes(wide.value));
  return wide.value === `${fixedPrefix(wide)}*` && fixedPrefix(narrow).startsWith(fixedPrefix(wide));
}
