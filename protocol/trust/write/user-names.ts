import { Scim } from "../../admin/scim.ts";
import { findUsers } from "../../admin/users.ts";
import { attempt, WifError } from "../../errors.ts";
import { quote } from "../../formats/text.ts";

// As `describeEntries` writes it. In a quoted rule, the quotes would be escaped.
const USER_BY_ID = /(?<= for user )"([\w.-]+)"/g;

/** A rule holds its user's id alone. This puts names in their place, as far as one try finds them. */
export async function withUserNames(scim: Scim, notes: string[]): Promise<string[]> {
  const ids = new Set(notes.flatMap((note) => [...note.matchAll(USER_BY_ID)].map(([, id = ""]) => id)));
  const patience = { ...scim.options.patience, outage: 0, rateLimit: 0, propagation: 0 };
  const users = await attempt(findUsers(new Scim({ ...scim.options, patience }), "id", [...ids]));
  if (users instanceof WifError) return notes;
  const nameOf = (id: string): string => users.find((user) => user.id === id)?.userName ?? id;
  return notes.map((note) => note.replace(USER_BY_ID, (_quoted, id: string) => quote(nameOf(id))));
}
