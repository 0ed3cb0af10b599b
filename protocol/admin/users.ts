import { equalsFilter, schemaUrn, type Scim } from "./scim.ts";

const USER_EXTENSION = schemaUrn("extension:user:User");
// Keeps the filter well inside common limits on a URL's length.
const IDS_PER_REQUEST = 25;

export interface DomainUser {
  id: string;
  userName: string;
  active: boolean;
  serviceUser: boolean;
}

type Listed = Pick<DomainUser, "id" | "userName"> & { active?: boolean } & Record<string, unknown>;

/** The users whose `attribute` is one of `values`, in as few requests as fit. */
export async function findUsers(scim: Scim, attribute: string, values: string[]): Promise<DomainUser[]> {
  const users: Listed[] = [];
  for (let start = 0; start < values.length; start += IDS_PER_REQUEST) {
    const filters = values.slice(start, start + IDS_PER_REQUEST).map((value) => equalsFilter(attribute, value));
    users.push(...(await scim.list<Listed>("Users", { filter: filters.join(" or "), attributeSets: "all" })));
  }
  return users.map(({ id, userName, active, [USER_EXTENSION]: extension }) => ({
    id,
    userName,
    active: active !== false,
    serviceUser: (extension as { serviceUser?: boolean } | undefined)?.serviceUser === true,
  }));
}
