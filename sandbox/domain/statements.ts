const SUBJECT = String.raw`any-user|any-group|(?:group|dynamic-group|service)\s+\S.*?`;
const ACTION = String.raw`(?:inspect|read|use|manage)\s+[\w-]+|\{[\w\s,]+\}`;
const LOCATION = String.raw`tenancy|compartment\s+(?:id\s+ocid1\.[\w.-]+|[\w.:-]+)`;
// Assumed: a policy statement is checked for its outline only; its group, resource type and compartment need not exist.
const STATEMENT = new RegExp(
  String.raw`^allow\s+(${SUBJECT})\s+to\s+(${ACTION})\s+in\s+(?:${LOCATION})(?:\s+where\s+(\S.*))?$`,
  "i",
);

/** Whom a policy statement is about, or nothing if it is malformed. */
export function subjectOf(statement: unknown): string | undefined {
  return typeof statement === "string" ? STATEMENT.exec(statement.trim())?.[1] : undefined;
}

export interface Statement {
  subject: string;
  /** A verb with a resource type, or a list of permissions. */
  action: string;
  where: string | undefined;
}

export function partsOf(statement: unknown): Statement | undefined {
  const [, subject, action, where] = STATEMENT.exec(String(statement).trim()) ?? [];
  return subject && action ? { subject, action, where } : undefined;
}
