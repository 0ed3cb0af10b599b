// A resource principal is in no group. A statement reaches it by testing the claims that its token carries.
import { WifError } from "../errors.ts";
import { quote } from "../formats/text.ts";
import { mistakeIn } from "../policy/mistakes.ts";
import { parseGrant, parseStatement } from "../policy/parse.ts";
import { isMistake, type Condition } from "../policy/tree.ts";
import { refusalOf } from "../policy/validate.ts";
import { equalsCondition, escapeFrom } from "./conditions.ts";

/** The tokens of one workload. */
export interface ResourceIdentity {
  issuer: string;
  claim: string;
  value: string;
}

/** What the names of a principal's variables start with, and the `type` of one that an exchange has made. */
export const PRINCIPAL = "request.principal.";
export const FEDERATED_TYPE = "identityfederateddomainapp";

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
export function splitGrant(text: string): [what: string, condition?: string] {
  const grant = parseGrant(text);
  if (isMistake(grant)) throw refusalOf(text, grant);
  if (!grant.condition) return [grant.text];
  const mistake = mistakeIn(grant.condition) ?? escapeFrom(grant.condition);
  if (mistake) throw refusalOf(text, mistake);
  return [grant.text, grant.condition.text];
}

/** Two issuers may use one subject, and two domains one issuer, so all three are tested. The grant's own condition comes last. */
export function resourceStatement(
  domainOcid: string,
  { issuer, claim, value }: ResourceIdentity,
  grant: string,
): string {
  const [what, ...own] = splitGrant(grant);
  const tests = [
    equalsCondition(`${PRINCIPAL}type`, FEDERATED_TYPE),
    equalsCondition(`${PRINCIPAL}domain.id`, domainOcid),
    equalsCondition(`${PRINCIPAL}ext_iss`, issuer),
    equalsCondition(`${PRINCIPAL}${claim === "sub" ? "name" : `ext_${validatePolicyClaim(claim)}`}`, value),
  ];
  return `Allow any-user to ${what} where all {${[...tests, ...own].join(", ")}}`;
}

/** For a test that a variable of the principal has one value: the rest of its name as it was written, and that value. */
function principalTest(test: Condition | undefined): [name?: string, value?: string] {
  if (test?.kind !== "test" || test.operator !== "=") return [];
  const [variable, operand] = test.operands;
  if (!variable?.value.startsWith(PRINCIPAL) || operand?.kind !== "text") return [];
  return [test.text.slice(PRINCIPAL.length, variable.value.length), operand.value];
}

/** Undoes `resourceStatement`, also if OCI has respaced it. Undefined for any other statement. */
export function readResourceStatement(statement: string): { identity: ResourceIdentity; grant: string } | undefined {
  const { effect, subjects = [], grant } = parseStatement(statement) ?? {};
  const isForAnybody = effect === "allow" && subjects.length === 1 && subjects[0]?.kind === "any-user";
  if (!isForAnybody || grant?.condition?.kind !== "all") return undefined;
  const { parts } = grant.condition;
  const [type, domain, issuer, [name = "", value = ""] = []] = parts.slice(0, 4).map(principalTest);
  const claim = name.toLowerCase() === "name" ? "sub" : /^ext_(\w+)$/i.exec(name)?.[1];
  const names = [type, domain, issuer].map((test) => test?.[0]?.toLowerCase()).join();
  if (!claim || names !== "type,domain.id,ext_iss" || type?.[1]?.toLowerCase() !== FEDERATED_TYPE) return undefined;

  const own = parts.slice(4).map(({ text }) => text);
  const where = own.length > 1 ? [`all {${own.join(", ")}}`] : own;
  return { identity: { issuer: issuer?.[1] ?? "", claim, value }, grant: [grant.text, ...where].join(" where ") };
}

/** The grant as `readResourceStatement` gives it back. */
export function normalGrant(grant: string): string {
  return splitGrant(grant).join(" where ");
}
