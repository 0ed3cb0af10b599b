import type { DomainRole } from "../protocol/admin/roles.ts";
import type { DomainUser } from "../protocol/admin/users.ts";
import { describeRole } from "../protocol/check/privileges.ts";
import type { TrustAccess } from "../protocol/check/references.ts";
import { quote } from "../protocol/formats/text.ts";

const listRoles = (roles: DomainRole[]): string => `roles: ${roles.map(describeRole).join(", ") || "none"}`;

function describeUser({ userName, groups, roles }: DomainUser): string {
  return `user ${quote(userName)}; groups: ${groups.map(quote).join(", ") || "none"}; ${listRoles(roles)}`;
}

/** A trust as `audit` shows it: a line for each rule and each client. */
export function accessLines({ trust, issuer, active, rules, anyUserNamedBy, clients }: TrustAccess): string[] {
  return [
    `Trust ${quote(trust)} for ${quote(issuer)}${active ? "" : " (not active)"}`,
    ...rules.map(({ rule, user }) => `  ${quote(rule)} → ${user ? describeUser(user) : "no such user"}`),
    ...(anyUserNamedBy === undefined ? [] : [`  any user that the claim ${quote(anyUserNamedBy)} names`]),
    ...clients.map(({ clientId, roles }) => `  client ${quote(clientId)}; ${roles ? listRoles(roles) : "no such app"}`),
  ];
}
