import { fixedPrefix, isExact, type Rule } from "../trust/rules.ts";
import type { Platform } from "./platform.ts";
import { readStart, type Parts } from "./templates.ts";

/** Whether only tokens of one owner can meet a rule, or those of others too. */
export type Verdict = "owned" | "open" | "unknown";

/** The same in every token of an issuer, so they bind nothing. */
export const ISSUER_WIDE_CLAIMS = ["iss", "tid", "typ", "ver", "idp"];
const LIKE_AN_ID = /(?:[_-](?:id|uuid)|Id|Uuid)$|account/;

const UNKNOWN_ISSUER: Platform = { name: "", issuers: [], shared: false, claimsKnown: "none" };

function startsOf({ starts = {} }: Platform, claim: string): string[] {
  return (Object.hasOwn(starts, claim) && starts[claim]) || [];
}

/** Whether the claim can say whose a token is, in a way that others cannot choose. */
export function isOwnerClaim(platform: Platform, claim: string): boolean {
  if (claim === "sub" && !platform.customSubjects) return true;
  return Boolean(platform.owners?.includes(claim)) || startsOf(platform, claim).length > 0;
}

/** The parts of the start that names an owner, if the rule has one. */
export function ownerIn(platform: Platform, rule: Rule): Parts | undefined {
  const fixed = fixedPrefix(rule);
  const start = rule.claim === "sub" && platform.beforeOwner ? fixed.replace(platform.beforeOwner, "") : fixed;
  for (const template of startsOf(platform, rule.claim)) {
    // An exact value ends where a longer name would go on, which closes its last part.
    const parts = readStart(template, isExact(rule) ? start + (/[:/]$/.exec(template)?.[0] ?? "") : start);
    if (parts) return parts;
  }
  return undefined;
}

export function judgeOwner(platform: Platform = UNKNOWN_ISSUER, rule: Rule): Verdict {
  const { claim, value } = rule;
  const exact = isExact(rule);
  const namesOwner = claim === "sub" ? !platform.customSubjects : platform.owners?.includes(claim);
  if ((exact && namesOwner) || ownerIn(platform, rule)) return "owned";
  if (value === "*" || [...ISSUER_WIDE_CLAIMS, "aud"].includes(claim) || platform.claimsKnown === "all") return "open";
  if (platform.claimsKnown === "none") return startsOf(platform, claim).length > 0 ? "open" : "unknown";
  return exact && LIKE_AN_ID.test(claim) ? "unknown" : "open";
}
