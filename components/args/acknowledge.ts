import type { FindingCode } from "../../protocol/findings.ts";
import * as is from "./fields.ts";
import { isFatal, type Problem } from "./problems.ts";

/** The warnings about one workload's rule. */
export const RULE_WARNINGS = [
  "rule-broad-access",
  "rule-unjudged",
  "rule-too-wide",
  "rule-never-matches",
  "rule-reusable-workflow",
  "rule-invalid",
] as const satisfies FindingCode[];

/** The code of a warning that can be acknowledged. */
export type WarningCode =
  | "rule-broad-access"
  | "rule-unjudged"
  | "rule-too-wide"
  | "rule-never-matches"
  | "rule-reusable-workflow"
  | "rule-invalid"
  | "rule-overlap"
  | "trust-issuer-mismatch"
  | "subject-mapping-open"
  | "recipient-unchecked"
  | "audience-unchecked"
  | "client-claim-is-array"
  | "access-escalates"
  | "statement-unjudged"
  | "resource-type-unknown";

export const acknowledge: is.Schema = is.list(
  is.choice([
    ...RULE_WARNINGS,
    "rule-overlap",
    "trust-issuer-mismatch",
    "subject-mapping-open",
    "recipient-unchecked",
    "audience-unchecked",
    "client-claim-is-array",
    "access-escalates",
    "statement-unjudged",
    "resource-type-unknown",
  ] satisfies WarningCode[]),
);

/** The list may have been reported, or be an Output, and then holds nothing. */
export const codesIn = (list: WarningCode[] | undefined): WarningCode[] => (Array.isArray(list) ? list : []);

/** An error is never acknowledged. */
export function isAcknowledged(problem: Problem, codes: readonly string[]): boolean {
  return !isFatal(problem) && codes.includes(problem.code ?? "");
}

export function howToAcknowledge(code: string | undefined, where: string): string {
  return `If this is intended, hide this message: add acknowledge: ["${code}"] to ${where}.`;
}
