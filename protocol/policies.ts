import { WifError } from "./errors.ts";
import { quote } from "./text.ts";

const GRANT =
  /^(?:(?:inspect|read|use|manage)\s+[\w-]+|\{[\w\s,]+\})\s+in\s+(?:tenancy|compartment\s+(?:id\s+)?[^\s,]+)(?:\s+where\s+\S.*)?$/i;

/** Accepts one policy statement from its verb on, so that it can grant to nobody but the group put before it. */
export function checkGrant(text: string): string {
  const grant = text.trim();
  if (GRANT.test(grant) && !/[\p{C}\p{Zl}\p{Zp}]/u.test(grant)) return grant;
  const fix = /^allow\s/i.test(grant)
    ? `Leave out "Allow group … to": the group is ours to name.`
    : `Write one line: <inspect|read|use|manage> <resource> in <tenancy|compartment name> [where …].`;
  throw new WifError("invalid-input", `${quote(text)} is not a policy statement from the verb on.`, fix);
}

/** By OCID, since a group's name would need its domain's, and a SCIM id is accepted but grants nothing. */
export function policyStatement(groupOcid: string, grant: string): string {
  return `Allow group id ${groupOcid} to ${grant}`;
}
