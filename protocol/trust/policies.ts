import { WifError } from "../errors.ts";
import { quote } from "../formats/text.ts";

const GRANT =
  /^(?:(?:inspect|read|use|manage)\s+[\w-]+|\{[\w\s,]+\})\s+in\s+(?:tenancy|compartment\s+(?:id\s+)?[^\s,]+)(?:\s+where\s+\S.*)?$/i;

/** Accepts one policy statement from its verb on, so that it can grant to nobody but the group put before it. */
export function validateGrant(text: string): string {
  const grant = text.trim();
  if (GRANT.test(grant) && !/[\p{C}\p{Zl}\p{Zp}]/u.test(grant)) return grant;
  const fix = /^allow\s/i.test(grant)
    ? `Leave out "Allow group … to": that part is added for you.`
    : `Write one line: <inspect|read|use|manage> <resource> in <tenancy|compartment name> [where …].`;
  throw new WifError(
    "invalid-input",
    `${quote(text)} is not a policy statement that starts at its verb, such as "read buckets in tenancy".`,
    fix,
  );
}

/** By OCID, since a group's name would need its domain's, and a SCIM id is accepted but grants nothing. */
export function policyStatement(groupOcid: string, grant: string): string {
  return `Allow group id ${groupOcid} to ${grant}`;
}

/** Undoes `policyStatement`. Any other statement is left whole. */
export function grantIn(statement: string): string {
  return statement.replace(/^\s*allow\s+group\s+id\s+\S+\s+to\s+/i, "");
}

/** A text that is the same for every spelling of a grant: OCI ignores case, and spaces outside a value. */
export function plainSpelling(grant: string): string {
  const squeeze = (text: string): string => (text.startsWith("'") ? text : text.trim() || " ");
  return grant
    .trim()
    .toLowerCase()
    .replace(/'[^']*'|\s*(?:!?=|[,()])\s*|\{\s*|\s*\}|\s+/g, squeeze);
}

const VERBS = ["inspect", "read", "use", "manage"];

/** Whether `wide` surely permits all that `narrow` does. `sameScope`: their policies are in one compartment. */
export function grantCovers(wide: string, narrow: string, { sameScope }: { sameScope: boolean }): boolean {
  const parts = (grant: string): (string | undefined)[] =>
    /^(\w+)\s+([\w-]+)\s+in\s+(tenancy|compartment\s+(?:id\s+)?\S+)(?:\s+(where\s.*))?$/is.exec(grant)?.slice(1) ?? [];
  const [[verb, resource, place, where], [needed, ofResource, inPlace, inCase]] = [parts(wide), parts(narrow)];
  if (!verb || !needed) return sameScope && wide === narrow;
  const rank = (name: string): number => VERBS.indexOf(name.toLowerCase());
  return (
    rank(verb) >= rank(needed) &&
    (resource === ofResource || resource === "all-resources") &&
    (place === "tenancy" || (place === inPlace && (sameScope || /\sid\s/.test(place ?? "")))) &&
    (where === undefined || where === inCase)
  );
}

/** Whether a policy statement lets its holder change something. */
export function canChange(grant: string): boolean {
  const permissions = /^\{(.*?)\}/.exec(grant)?.[1]?.split(",");
  return permissions?.some((one) => !/_(?:READ|INSPECT)\s*$/i.test(one)) ?? /^(?:manage|use)\s/i.test(grant);
}
