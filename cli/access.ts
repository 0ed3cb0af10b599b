import type { DomainRole } from "../protocol/admin/roles.ts";
import type { DomainUser } from "../protocol/admin/users.ts";
import { describeRole } from "../protocol/check/privileges.ts";
import type { AppliedStatement, FollowedAccess, RuleAccess } from "../protocol/check/statements.ts";
import { quote } from "../protocol/formats/text.ts";

const listRoles = (roles: DomainRole[]): string => `roles: ${roles.map(describeRole).join(", ") || "none"}`;

function describeUser({ userName, groups, roles }: DomainUser): string {
  return `user ${quote(userName)}; groups: ${groups.map(quote).join(", ") || "none"}; ${listRoles(roles)}`;
}

function describeStatement({ policy, compartment, statement, undecided }: AppliedStatement): string {
  const source = `policy ${quote(policy)} in ${compartment}${undecided ? "; it may not apply" : ""}`;
  return `${statement.trim().replace(/\s+/g, " ")} (${source})`;
}

function ruleLines({ rule, user, resourcePrincipal, statements }: RuleAccess): string[] {
  const becomes = user ? describeUser(user) : resourcePrincipal ? "a resource principal" : "no such user";
  const lines = statements?.map(describeStatement) ?? [];
  if (lines.length === 0 && (user ?? resourcePrincipal)) {
    lines.push(statements ? "no statement applies" : "its statements are not known");
  }
  return [`  ${quote(rule)} → ${becomes}`, ...lines.map((line) => `    ${line}`)];
}

/** A trust as `audit` shows it: a line for each rule, each statement and each client. */
export function accessLines({ trust, issuer, active, rules, anyUserNamedBy, clients }: FollowedAccess): string[] {
  return [
    `Trust ${quote(trust)} for ${quote(issuer)}${active ? "" : " (not active)"}`,
    ...rules.flatMap(ruleLines),
    ...(rules.length === 0 && anyUserNamedBy === undefined ? ["  no rule to show"] : []),
    ...(anyUserNamedBy === undefined ? [] : [`  any user that the claim ${quote(anyUserNamedBy)} names`]),
    ...clients.map(({ clientId, roles }) => `  client ${quote(clientId)}; ${roles ? listRoles(roles) : "no such app"}`),
  ];
}
