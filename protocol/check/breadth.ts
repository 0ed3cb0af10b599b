// Whether code that nobody has reviewed can change something, by the policies that a tenancy really has.
import type { Finding } from "../findings.ts";
import { parseStatement } from "../policy/parse.ts";
import { exactly, requirementsOf } from "../trust/audit/requirements.ts";
import { auditBreadth } from "../trust/audit/reach.ts";
import type { Trust } from "../trust/model.ts";
import { canChange } from "../trust/policies.ts";
import { parseRule } from "../trust/rules.ts";
import type { AppliedStatement, RuleAccess } from "./statements.ts";

function powersIn(statements: AppliedStatement[]): string[] {
  return statements.flatMap(({ statement, undecided }) => {
    const { effect, grantText = "" } = parseStatement(statement) ?? {};
    return effect === "allow" && canChange(grantText) ? `${undecided ? "perhaps " : ""}${grantText}` : [];
  });
}

export function auditGrantedBreadth(trust: Trust, rules: RuleAccess[]): Finding[] {
  const requirements = requirementsOf(trust);
  return rules.flatMap(({ rule: text, resourcePrincipal, statements }) => {
    // A resource principal's value is no rule of the trust, and may hold what a rule cannot.
    const [claim = "", ...value] = text.split(" eq ");
    const rule = resourcePrincipal ? exactly(claim, value.join(" eq ")) : parseRule(text).rule;
    return rule ? [...auditBreadth(requirements, rule, powersIn(statements ?? []))] : [];
  });
}
