import { domainRoles, type DomainRole } from "../admin/roles.ts";
import type { DomainUser } from "../admin/users.ts";
import { error, warning, type Finding } from "../findings.ts";
import type { StoredTrust } from "../trust/model.ts";
import { checkClientActive, checkFoundUser } from "./domain-checks.ts";
import { mappedNames, sameName, type DomainView } from "./domain-view.ts";
import { clientPrivileges, tolerating, userPrivileges } from "./privileges.ts";
import type { Outcome } from "./steps.ts";

/** What a trust leads to. `null` stands for a user or a client that the domain does not have. */
export interface TrustAccess {
  trust: string;
  issuer: string;
  active: boolean;
  rules: { rule: string; user: DomainUser | null }[];
  /** Set where tokens name their own user, and `rules` cannot list whom: the claim that does so. */
  anyUserNamedBy?: string;
  clients: { clientId: string; roles: DomainRole[] | null }[];
}

const findingsOf = (outcome: Outcome): Finding[] => ("findings" in outcome ? outcome.findings : []);
// An OCID in the wrong place is found without a request.
const withoutOcids = (ids: string[]): string[] => [...new Set(ids)].filter((id) => !id.startsWith("ocid1."));

/**
 * The clients and users that a trust names: what they hold, whether they can be used, and whether they hold too much.
 * The users named in `expectedAdmins` are administrators on purpose.
 */
export async function auditReferences(
  view: DomainView,
  trust: StoredTrust,
  expectedAdmins: string[] = [],
): Promise<{ access: TrustAccess; findings: Finding[] }> {
  const [clients, users] = [await auditClients(view, trust), await auditUsers(view, trust)];
  const reached = new Set(users.rules.map(({ user }) => user).filter((user) => user !== null));
  const privileges = [...reached].flatMap((user) => {
    const expected = expectedAdmins.some((name) => sameName(name, user.userName));
    return tolerating(expected ? ["user-is-admin"] : [], userPrivileges(user));
  });
  const open = !trust.allowImpersonation && trust.subjectType !== "Resource" && mappedNames(trust).length === 0;
  return {
    access: {
      trust: trust.name || trust.issuer,
      issuer: trust.issuer,
      active: trust.active === true,
      rules: users.rules,
      anyUserNamedBy: open ? (trust.subjectClaimName ?? "sub") : undefined,
      clients: clients.clients,
    },
    findings: [...clients.findings, ...users.findings, ...privileges],
  };
}

type Audited<Part extends keyof TrustAccess> = Pick<TrustAccess, Part> & { findings: Finding[] };

async function auditClients(view: DomainView, trust: StoredTrust): Promise<Audited<"clients">> {
  const clientIds = withoutOcids(trust.oauthClients ?? []);
  const apps = await view.appsByClientId(clientIds);
  const unusable: Finding[] = [];
  for (const id of clientIds) unusable.push(...findingsOf(await checkClientActive(view, id)));
  // A dead entry beside a working client is only clutter.
  const report = unusable.length === clientIds.length ? error : warning;
  return {
    clients: clientIds.map((clientId, index) => {
      const app = apps[index];
      return { clientId, roles: app ? domainRoles(app.grantedAppRoles) : null };
    }),
    findings: [
      ...unusable.map(({ code, message, fix }) => report(code, message, fix)),
      ...apps.flatMap((app) => (app ? clientPrivileges(app) : [])),
    ],
  };
}

async function auditUsers(view: DomainView, trust: StoredTrust): Promise<Audited<"rules">> {
  const rules = trust.impersonationServiceUsers ?? [];
  const users = new Map((await view.impersonatedUsers(trust))?.map((user) => [user.id, user]));
  const findings = withoutOcids(rules.map(({ value }) => value)).flatMap((id) =>
    findingsOf(checkFoundUser(users.get(id), id, true)),
  );
  if (trust.allowImpersonation) {
    return { rules: rules.map(({ rule, value }) => ({ rule, user: users.get(value) ?? null })), findings };
  }
  const mapped = mappedNames(trust).map(async (name) => ({
    rule: `${trust.clientClaimName} eq ${name}`,
    user: (await view.mappedUser(trust, name)) ?? null,
  }));
  return { rules: await Promise.all(mapped), findings };
}
