// Writes a group's statements, reads them back, and compares grants.
import { parseGrant, parseStatement, remembering } from "../policy/parse.ts";
import { tokenize } from "../policy/tokens.ts";
import { isMistake, VERBS, type Grant, type Place } from "../policy/tree.ts";

/** By OCID, since a group's name would need its domain's, and a SCIM id is accepted but grants nothing. */
export function policyStatement(groupOcid: string, grant: string): string {
  return `Allow group id ${groupOcid} to ${grant}`;
}

/** Undoes `policyStatement`. Any other statement is left whole. */
export function grantIn(statement: string): string {
  const { effect, subjects: [first, second] = [], grantText = "" } = parseStatement(statement) ?? {};
  return effect === "allow" && first?.kind === "group" && first.id && !second ? grantText : statement;
}

/** A text that is the same for every spelling of a grant: OCI ignores case, and spaces outside a value. */
export const plainSpelling: (grant: string) => string = remembering((grant) =>
  tokenize(grant)
    .map(({ key }) => key)
    .join(" "),
);

/** Whether `wide` surely permits all that `narrow` does. `sameScope`: their policies are in one compartment. */
export function grantCovers(wide: string, narrow: string, { sameScope }: { sameScope: boolean }): boolean {
  const [outer, inner] = [parseGrant(wide), parseGrant(narrow)];
  if (isMistake(outer) || isMistake(inner)) return sameScope && wide === narrow;
  return (
    actionCovers(outer.action, inner.action) &&
    placeCovers(outer.place, inner.place, sameScope) &&
    (!outer.condition || plainSpelling(outer.condition.text) === plainSpelling(inner.condition?.text ?? ""))
  );
}

function actionCovers(wide: Grant["action"], narrow: Grant["action"]): boolean {
  if ("permissions" in wide) {
    return "permissions" in narrow && narrow.permissions.every((one) => wide.permissions.includes(one));
  }
  return (
    "verb" in narrow &&
    VERBS.indexOf(wide.verb) >= VERBS.indexOf(narrow.verb) &&
    (wide.type === narrow.type || wide.type === "all-resources")
  );
}

function placeCovers(wide: Place, narrow: Place, sameScope: boolean): boolean {
  if (wide.kind === "tenancy") return true;
  if (wide.kind === "id") return narrow.kind === "id" && wide.id === narrow.id;
  return sameScope && narrow.kind === "path" && wide.names.join(":") === narrow.names.join(":");
}

/** Whether a policy statement lets its holder change something. */
export function canChange(text: string): boolean {
  const grant = parseGrant(text);
  if (isMistake(grant)) return false;
  const { action } = grant;
  if ("verb" in action) return action.verb === "use" || action.verb === "manage";
  return action.permissions.some((one) => !one.endsWith("_read") && !one.endsWith("_inspect"));
}
