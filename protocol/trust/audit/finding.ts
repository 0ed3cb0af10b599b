import type { Finding } from "../../findings.ts";
import type { Trust } from "../model.ts";

/** A finding, with where it points: an attribute, and for rules their places in the list. */
export interface TrustFinding extends Finding {
  attribute: keyof Trust;
  rules?: number[];
}

export const at = (attribute: keyof Trust, finding: Finding, rules?: number[]): TrustFinding => ({
  ...finding,
  attribute,
  rules,
});

/** Drops the position, which is no part of a finding's public shape. */
export function plainFinding({ code, level, message, fix }: Finding): Finding {
  return { code, level, message, fix };
}
