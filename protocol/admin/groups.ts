// One member of a group at a time. The group's other members are never read or sent.
import { WifError } from "../errors.ts";
import { quote, quoteAll } from "../formats/text.ts";
import { hasStatus } from "../http/http.ts";
import { retry } from "../http/retry.ts";
import { findBy } from "./find-by.ts";
import { untilShown } from "./read-back.ts";
import { equalsFilter, patchBody, resourcePath, type PatchOperation, type Scim } from "./scim.ts";

export interface Group {
  id: string;
  name: string;
}

/** OCI ignores case in a group's name. */
export const isSameGroupName = (one: string, other: string): boolean => one.toLowerCase() === other.toLowerCase();

export function groupsNotFound(names: string[]): WifError {
  return new WifError(
    "group-not-found",
    `The domain has no group ${quoteAll(names)}.`,
    "Check the name, or create the group in the same domain as the user.",
  );
}

/** Each under the name that it was asked for by. Throws unless all exist. */
export async function requireGroups(scim: Scim, names: string[]): Promise<Group[]> {
  const query = { attributes: "displayName" };
  const found = await findBy<{ id: string; displayName: string }>(scim, "Groups", "displayName", names, query);
  const groups = names.map((name) => ({ name, id: found.find((one) => isSameGroupName(one.displayName, name))?.id }));
  const missing = groups.filter(({ id }) => !id).map(({ name }) => name);
  if (missing.length > 0) throw groupsNotFound(missing);
  return groups as Group[];
}

/** None for a user that is gone. */
export async function groupsOfUser(scim: Scim, userId: string): Promise<Group[]> {
  type User = { groups?: { value: string; display?: string }[] };
  const user = await scim.find<User>(resourcePath("Users", userId), { attributes: "groups" });
  return (user?.groups ?? []).map(({ value, display = value }) => ({ id: value, name: display }));
}

/** Adds or removes one member, and confirms it. No version is sent: another's write to the group is no reason to stop. */
export async function setMember(scim: Scim, group: Group, userId: string, member: boolean): Promise<void> {
  const operation: PatchOperation = member
    ? { op: "add", path: "members", value: [{ type: "User", value: userId }] }
    : { op: "remove", path: `members[${equalsFilter("value", userId)}]` };
  const request = { path: resourcePath("Groups", group.id), query: { attributes: "displayName" } };
  const holds = async (): Promise<boolean> =>
    (await groupsOfUser(scim, userId)).some(({ id }) => id === group.id) === member;

  async function write(): Promise<void> {
    try {
      await scim.requestOnce({ ...request, method: "PATCH", body: patchBody([operation]) });
    } catch (failure) {
      // A reply may have been lost, or somebody else was faster. Whether OCI then refuses the write is not known.
      if (!hasStatus(failure, 400, 404, 409) || !(await holds())) throw failure;
    }
  }
  await retry(write, scim.options, (failure) =>
    hasStatus(failure, 409, 412) ? "contention" : scim.conditionOf(failure),
  );
  await untilShown(scim, async () =>
    (await holds()) ? undefined : `the user is ${member ? "not" : "still"} in the group ${quote(group.name)}`,
  );
}
