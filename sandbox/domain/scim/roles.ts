import type { Context } from "../context.ts";
import { field, type Json } from "../http.ts";

/** The roles granted to a user or an app, or to these groups of its, as `appRoles` and `grantedAppRoles` show them. */
export function rolesHeld({ store }: Context, holderId: string, groupIds: string[] = []): Json[] {
  return store.list("Grants").flatMap((grant) => {
    const grantee = String(field(grant.grantee, "value"));
    const role = store.get("AppRoles", field(grant.entitlement, "attributeValue"));
    if (!role || (grantee !== holderId && !groupIds.includes(grantee))) return [];
    const { id: value, displayName: display, adminRole } = role;
    const type = grantee === holderId ? "direct" : "indirect";
    return [{ value, display, appId: field(role.app, "value"), adminRole, type }];
  });
}
