// Finds what a run takes out of the program, and cannot take out of force.
import { warning, type Finding } from "../../protocol/findings.ts";
import { quote, quoteAll } from "../../protocol/formats/text.ts";
import type { Ending } from "./announce.ts";
import type { Successor } from "./endings.ts";
import { OF_GROUPS } from "./grants.ts";
import type { Predecessor } from "./predecessor.ts";

/** Something that gives access for as long as it exists, and that this run has to delete. */
export type Revoked = string;

/** A trust that maps subjects has no rule to remove. */
export function remainsUnderMapping(last: Predecessor, next: Successor, left: Ending[]): Finding[] {
  const keys = [...new Set(left.flatMap(({ workloads = [] }) => workloads))];
  if (keys.length === 0 || !next.mapsSubjects) return [];
  const rules = quoteAll(keys.flatMap((key) => last.workloads[key]?.rule ?? []));
  const message =
    `With subjectMapping, a token becomes any domain user that it names, listed as a workload or not. So the tokens of ${quoteAll(keys)} ` +
    `(${rules}) still get in, with the permissions that those users have from elsewhere.`;
  return [
    warning(
      "access-remains",
      message,
      "Stop the issuer from giving tokens for those users. If nobody else needs the users, you can deactivate them in the domain instead.",
    ),
  ];
}

export function remainsUnderOptions(revoked: Revoked[], option: "retainOnDelete" | "protect"): Finding[] {
  if (revoked.length === 0) return [];
  const message = `${option} keeps Pulumi from deleting these, so they keep working: ${revoked.join("; ")}.`;
  const fix =
    `Before this change, remove ${option} and run \`pulumi up\` once. ` +
    (option === "protect" ? "Then make the change." : "If the change is made already, delete them by hand.");
  return [warning("access-remains", message, fix)];
}

export const describePolicy = (name: string): Revoked =>
  name.endsWith(OF_GROUPS)
    ? `the group memberships of ${quote(name.replace(OF_GROUPS, ""))}`
    : `the policy ${quote(name)}`;
