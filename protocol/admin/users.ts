import { findBy } from "./find-by.ts";
import { domainRoles, type DomainRole, type HeldRole } from "./roles.ts";
import { schemaUrn, type Scim } from "./scim.ts";

const USER_EXTENSION = schemaUrn("extension:user:User");

export interface DomainUser {
  id: string;
  userName: string;
  active: boolean;
  serviceUser: boolean;
  /** By name. */
  groups: string[];
  roles: DomainRole[];
}

interface Listed extends Pick<DomainUser, "id" | "userName">, Record<string, unknown> {
  active?: boolean;
  groups?: { value: string; display?: string }[];
}

/** The users whose `attribute` is one of `values`, in as few requests as fit. */
export async function findUsers(scim: Scim, attribute: string, values: string[]): Promise<DomainUser[]> {
  // Groups and roles are returned only on request.
  const users = await findBy<Listed>(scim, "Users", attribute, values, { attributeSets: "all" });
  return users.map(({ id, userName, active, groups = [], [USER_EXTENSION]: extension }) => {
    const { serviceUser, appRoles } = (extension ?? {}) as { serviceUser?: boolean; appRoles?: HeldRole[] };
    return {
      id,
      userName,
      active: active !== false,
      serviceUser: serviceUser === true,
      groups: groups.map(({ value, display = value }) => display),
      roles: domainRoles(appRoles),
    };
  });
}
