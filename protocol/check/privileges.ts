import type { App } from "../admin/apps.ts";
import { domainRoles, type DomainRole } from "../admin/roles.ts";
import type { DomainUser } from "../admin/users.ts";
import { error, type Finding } from "../findings.ts";
import { quote } from "../formats/text.ts";

export const isAdministrators = (group: string): boolean => group.toLowerCase() === "administrators";

export function describeRole({ name, throughGroup }: DomainRole): string {
  return throughGroup ? `${quote(name)} (through a group)` : quote(name);
}

function holding(roles: DomainRole[]): string[] {
  const names = roles.filter(({ admin }) => admin).map(describeRole);
  return names.length > 0 ? [`holds the domain role${names.length > 1 ? "s" : ""} ${names.join(", ")}`] : [];
}

/** For a user that a trust leads to. */
export function userPrivileges({ userName, groups, roles }: DomainUser): Finding[] {
  const powers = [
    ...groups.filter(isAdministrators).map((group) => `is in the group ${quote(group)}`),
    ...holding(roles),
  ];
  if (powers.length === 0) return [];
  const message = `The user ${quote(userName)} ${powers.join(" and ")}, so whoever the trust lets in as this user is an administrator.`;
  // The user may be a person, and the only administrator there is.
  const fix =
    "If only workloads use this user, take it out of that group or role in the console, and give it what it needs " +
    "with a policy. Otherwise give the workload a service user of its own.";
  return [error("user-is-admin", message, fix)];
}

/** For a client that a trust lists. */
export function clientPrivileges({ name, grantedAppRoles }: App): Finding[] {
  return holding(domainRoles(grantedAppRoles)).map((powers) =>
    error(
      "client-has-role",
      `The client ${quote(name)} ${powers}. Every workload that has its secret can use that, with no JWT.`,
      "The exchange needs no role. If only workloads use this app, revoke the role in the console. Otherwise give " +
        "them an app without a role, take this one out of the trust, and change its secret.",
    ),
  );
}

/** Turns the errors with these codes into warnings. */
export function tolerating(codes: Finding["code"][], findings: Finding[]): Finding[] {
  return findings.map((finding) => (codes.includes(finding.code) ? { ...finding, level: "warning" } : finding));
}
