import { ORACLE_SCHEMA, USER_EXTENSION, type Context } from "../context.ts";
import { field, isObject, objects, scimError, type Json } from "../http.ts";
import type { Resource } from "../store.ts";
import { releaseGrants } from "./apps.ts";
import { invalid, isUnset, missing, without, type Kind } from "./kind.ts";
import { rolesHeld } from "./roles.ts";

const CORE_SCHEMA = "urn:ietf:params:scim:schemas:core:2.0:";

export function isServiceUser(user: Json): boolean {
  return field(user[USER_EXTENSION], "serviceUser") === true;
}

export function groupsOf(context: Context, userId: string): Resource[] {
  return context.store.list("Groups").filter((group) => objects(group.members).some((it) => it.value === userId));
}

export const users: Kind = {
  resourceType: "User",
  schema: `${CORE_SCHEMA}User`,
  ocidType: "user",
  methods: ["POST", "PUT", "PATCH", "DELETE"],
  required: ["userName"],
  unique: ["userName"],
  always: ["userName"],
  onRequest: ["groups", `${USER_EXTENSION}:appRoles`],
  readOnly: ["groups"],
  addedSchemas: ["userState:User", "capabilities:User", "user:User", "OCITags"].map(
    (name) => `${ORACLE_SCHEMA}extension:${name}`,
  ),

  accept(_context, input, previous) {
    const serviceUser = isServiceUser(previous ?? input);
    const extension = isObject(input[USER_EXTENSION]) ? input[USER_EXTENSION] : {};
    if ((extension.serviceUser ?? serviceUser) !== serviceUser) invalid("serviceUser is immutable.");
    const lacking = serviceUser ? [] : ["name", "emails"].filter((name) => isUnset(input[name]));
    if (lacking.length > 0) missing(lacking);
    if (serviceUser && input.password) invalid("A service user has no password.");
    return {
      active: true,
      ...without(input, ["password"]),
      [USER_EXTENSION]: { ...without(extension, ["appRoles"]), serviceUser },
    };
  },

  present(context, user) {
    const groups = groupsOf(context, user.id).map((it) => ({ value: it.id, ocid: it.ocid, display: it.displayName }));
    const appRoles = rolesHeld(
      context,
      user.id,
      groups.map(({ value }) => value),
    );
    const extension = isObject(user[USER_EXTENSION]) ? user[USER_EXTENSION] : {};
    return {
      ...user,
      ...(groups.length > 0 && { groups }),
      ...(appRoles.length > 0 && { [USER_EXTENSION]: { ...extension, appRoles } }),
    };
  },

  release(context, user, force) {
    const rules = context.store
      .list("IdentityPropagationTrusts")
      .flatMap((it) => objects(it.impersonationServiceUsers));
    // Assumed: `forceDelete` does not free a user that a rule names. The refusal has no message.
    if (rules.some((rule) => rule.value === user.id)) throw scimError(400);

    const groups = groupsOf(context, user.id);
    if (groups[0] && !force) {
      const reference = `it is currently referenced by Group '${String(groups[0].displayName)}'`;
      throw scimError(400, `unable to delete User '${String(user.userName)}' since ${reference}`);
    }
    releaseGrants(context, user, force);
    for (const group of groups) {
      const members = objects(group.members).filter((member) => member.value !== user.id);
      context.store.put("Groups", { ...group, members: members.length > 0 ? members : undefined });
    }
  },
};

const GROUP_EXTENSION = `${ORACLE_SCHEMA}extension:group:Group`;

export const groups: Kind = {
  resourceType: "Group",
  schema: `${CORE_SCHEMA}Group`,
  ocidType: "group",
  methods: ["POST", "PUT", "PATCH", "DELETE"],
  required: ["displayName"],
  unique: ["displayName"],
  always: ["displayName"],
  onRequest: ["members", `${GROUP_EXTENSION}:owners`],
  addedSchemas: [GROUP_EXTENSION, `${ORACLE_SCHEMA}extension:OCITags`],

  accept({ store, url }, input) {
    for (const { value } of objects(field(input[GROUP_EXTENSION], "owners"))) {
      if (!store.get("Users", value) && !store.get("Apps", value)) invalid(`The owner ${String(value)} is invalid.`);
    }
    const members = objects(input.members).map(({ type, value }) => {
      if (type !== "User") invalid("A member's type must be User.");
      const user = store.get("Users", value) ?? invalid(`The member ${String(value)} is unknown.`);
      return { type, value, ocid: user.ocid, name: user.userName, $ref: `${url}/admin/v1/Users/${user.id}` };
    });
    return members.length > 0 ? { ...input, members } : input;
  },

  // Assumed: the deployer belongs to another domain, so a group's owner is one that an update cannot send back.
  present(_context, group) {
    const owners = [{ type: field(group.idcsCreatedBy, "type"), value: field(group.idcsCreatedBy, "value") }];
    const extension = isObject(group[GROUP_EXTENSION]) ? group[GROUP_EXTENSION] : {};
    return { ...group, [GROUP_EXTENSION]: { owners, ...extension } };
  },

  release(context, group, force) {
    // Assumed: a group with members can be deleted only with `forceDelete`.
    if (!isUnset(group.members) && !force) invalid("The Group still has members.");
    releaseGrants(context, group, force);
  },
};
