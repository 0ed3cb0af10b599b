export type Level = "error" | "warning" | "info";

/** Stable names for causes. Programs may branch on them; messages may change. */
export type FindingCode =
  | "jwt-malformed"
  | "jwt-expired"
  | "jwt-not-yet-valid"
  | "jwt-graph-nonce"
  | "jwt-kid-unknown"
  | "jwt-signature-invalid"
  | "jwt-unavailable"
  | "issuer-refused"
  | "jwks-unreachable"
  | "jwks-not-a-key-set"
  | "trust-certificate-is-url"
  | "trust-certificate-invalid"
  | "trust-no-key-source"
  | "trust-not-found"
  | "trust-issuer-mismatch"
  | "trust-duplicate"
  | "trust-inactive"
  | "trust-incomplete"
  | "trust-not-judged"
  | "trust-conflict"
  | "trust-limit"
  | "recipient-unchecked"
  | "audience-unchecked"
  | "client-rejected"
  | "client-not-in-trust"
  | "client-inactive"
  | "client-is-app-id"
  | "client-has-role"
  | "client-claim-mismatch"
  | "client-claim-is-array"
  | "rule-invalid"
  | "rule-quoted"
  | "rule-overlap"
  | "rule-too-wide"
  | "rule-unjudged"
  | "rule-broad-access"
  | "rule-never-matches"
  | "rule-reusable-workflow"
  | "rule-claim-missing"
  | "rule-no-match"
  | "subject-mapping-open"
  | "subject-mapping-attribute"
  | "user-not-found"
  | "user-inactive"
  | "user-not-service-user"
  | "user-id-is-ocid"
  | "user-is-admin"
  | "principal-mismatch"
  | "claim-not-propagated"
  | "public-key-invalid"
  | "exchange-refused"
  | "upst-wrong-user"
  | "upst-wrong-key"
  | "signed-call-failed"
  | "admin-refused"
  | "deployer-unavailable"
  | "write-ignored"
  | "connections-end"
  | "access-remains"
  | "access-in-between"
  | "access-widens"
  | "access-narrows"
  | "access-escalates"
  | "switched-off"
  | "statement-unjudged"
  | "resource-type-unknown"
  | "policies-not-read"
  | "keys-outdated"
  | "clock-skew"
  | "app-limit"
  | "name-taken"
  | "policy-limit"
  | "compartment-not-found"
  | "group-not-found"
  | "domain-not-found"
  | "region-not-replicated"
  | "lookup-failed"
  | "server-unreachable"
  | "server-error"
  | "invalid-input";

/** One thing that is wrong or worth knowing, and what to do about it. */
export interface Finding {
  code: FindingCode;
  level: Level;
  message: string;
  fix: string;
}

const at =
  (level: Level) =>
  (code: FindingCode, message: string, fix: string): Finding => ({ code, level, message, fix });

export const error = at("error");
export const warning = at("warning");
export const info = at("info");

export function isError(finding: Finding): boolean {
  return finding.level === "error";
}

export function formatFinding({ code, message, fix }: Finding): string {
  return `[${code}] ${message}\n  Fix: ${fix}`;
}
