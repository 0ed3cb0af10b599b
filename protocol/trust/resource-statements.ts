// A resource principal is in no group. A statement reaches it by testing the claims that its token carries.
import { WifError } from "../errors.ts";
import { quote } from "../formats/text.ts";
import { equalsCondition, validateCondition } from "./conditions.ts";

/** The tokens of one workload. */
export interface ResourceIdentity {
  issuer: string;
  claim: string;
  value: string;
}

const TYPE = "request.principal.type = 'identityfederateddomainapp'";

export function validatePolicyClaim(claim: string): string {
  if (/^[A-Za-z]\w*$/.test(claim)) return claim;
  const fix = `Match a claim that is named with letters, digits and _ alone, such as sub, or use principal: "user".`;
  throw new WifError("rule-invalid", `A policy cannot be relied on to test a claim named ${quote(claim)}.`, fix);
}

/** The claims that the trust has to copy into OCI's token. `sub` is there anyway, as the principal's name. */
export function propagationsFor(claim: string): string[] {
  return claim === "sub" ? ["ext_iss"] : ["ext_iss", `ext_${claim}`];
}

/** A grant without its `where`, and that condition in a form that can stand in a list of others. */
export function splitGrant(grant: string): [what: string, condition?: string] {
  const [, what = grant, where] =
    /^(.*?\sin\s+(?:tenancy|compartment\s+(?:id\s+)?\S+))\s+where\s+(.*)$/is.exec(grant) ?? [];
  return where === undefined ? [what] : [what, validateCondition(where)];
}

/** Two issuers may use one subject, and two domains one issuer, so all three are tested. The grant's own condition comes last. */
export function resourceStatement(
  domainOcid: string,
  { issuer, claim, value }: ResourceIdentity,
  grant: string,
): string {
  const [what, ...own] = splitGrant(grant);
  const tests = [
    TYPE,
    equalsCondition("request.principal.domain.id", domainOcid),
    equalsCondition("request.principal.ext_iss", issuer),
    equalsCondition(`request.principal.${claim === "sub" ? "name" : `ext_${validatePolicyClaim(claim)}`}`, value),
  ];
  return `Allow any-user to ${what} where all {${[...tests, ...own].join(", ")}}`;
}

const OURS = new RegExp(
  `^Allow any-user to (.+?) where all \\{${TYPE}, [\\w.]+ = '[^']*', [\\w.]+ = '([^']*)', ` +
    `request\\.principal\\.(?:name|ext_(\\w+)) = '([^']*)'(?:, (.+))?\\}$`,
  "s",
);

/** Undoes `resourceStatement`. Undefined for any other statement. */
export function readResourceStatement(statement: string): { identity: ResourceIdentity; grant: string } | undefined {
  const [, what, issuer = "", claim = "sub", value = "", own] = OURS.exec(statement) ?? [];
  return what ? { identity: { issuer, claim, value }, grant: own ? `${what} where ${own}` : what } : undefined;
}

/** The grant as `readResourceStatement` gives it back. */
export function normalGrant(grant: string): string {
  return splitGrant(grant).join(" where ");
}
