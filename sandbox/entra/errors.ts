import { randomUUID } from "node:crypto";

type Answer = readonly [status: number, error: string, message: string];

const UNAVAILABLE: Answer = [503, "temporarily_unavailable", "A transient error has occurred. Please try again."];

// Assumed: the wording; each status and `error` but those of 7000215 and 501051; and the codes after the gap.
const ANSWERS = {
  7000215: [401, "invalid_client", "Invalid client secret provided."],
  7000222: [401, "invalid_client", "The provided client secret keys are expired."],
  7000218: [401, "invalid_client", "The request body must contain 'client_assertion' or 'client_secret'."],
  7000229: [401, "invalid_client", "The client application is missing a service principal in the tenant."],
  7000112: [400, "unauthorized_client", "The application is disabled."],
  700016: [400, "unauthorized_client", "Application with this identifier was not found in the directory."],
  70021: [400, "invalid_request", "No matching federated identity record found for presented assertion."],
  700213: [401, "invalid_client", "No matching federated identity record found for presented assertion subject."],
  70025: [401, "invalid_client", "The client has no configured federated identity credentials."],
  700211: [401, "invalid_client", "No matching federated identity record found for presented assertion issuer."],
  700212: [401, "invalid_client", "No matching federated identity record found for presented assertion audience."],
  7002138: [
    401,
    "invalid_client",
    "The subject matches with case-insensitive comparison, but not with case-sensitive.",
  ],
  500011: [400, "invalid_resource", "The resource principal was not found in the tenant."],
  501051: [400, "invalid_grant", "The application is not assigned to a role for the resource."],
  90002: [400, "invalid_request", "Tenant not found."],
  900144: [400, "invalid_request", "The request body must contain the following parameter:"],
  700022: [400, "invalid_scope", "The scope is not valid because it contains more than one resource."],
  90009: [400, "invalid_request", "The application is requesting a token for itself, and must name itself by GUID."],
  90006: UNAVAILABLE,
  90024: UNAVAILABLE,
  90033: UNAVAILABLE,
  50033: UNAVAILABLE,

  70003: [400, "unsupported_grant_type", "The app requested an unsupported grant type."],
  900561: [400, "invalid_request", "The endpoint only accepts POST requests."],
  1002012: [400, "invalid_scope", "Client credential flows must have a scope value with /.default suffixed."],
  500014: [400, "invalid_resource", "The service principal for the resource is disabled."],
  50027: [401, "invalid_client", "JWT token is invalid or malformed."],
  50166: [401, "invalid_client", "Request to External OIDC endpoint failed."],
  700024: [401, "invalid_client", "Client assertion is not within its valid time range."],
  700027: [401, "invalid_client", "Client assertion failed signature validation."],
} as const satisfies Record<number, Answer>;

export type AadstsCode = keyof typeof ANSWERS;

/** A refusal by the login service. */
export class LoginError extends Error {
  readonly code: AadstsCode;
  readonly status: number;
  /** The reply's JSON. */
  readonly body: Record<string, unknown>;

  constructor(code: AadstsCode, about?: string) {
    const [status, error, message] = ANSWERS[code];
    super(`AADSTS${code}: ${message}${about ? ` '${about}'.` : ""}`);
    this.code = code;
    this.status = status;
    const [trace, correlation] = [randomUUID(), randomUUID()];
    const timestamp = new Date().toISOString().replace("T", " ").replace(/\.\d+/, "");
    this.body = {
      error,
      error_description: `${this.message}\r\nTrace ID: ${trace}\r\nCorrelation ID: ${correlation}\r\nTimestamp: ${timestamp}`,
      error_codes: [code],
      timestamp,
      trace_id: trace,
      correlation_id: correlation,
      error_uri: `https://login.microsoftonline.com/error?code=${code}`,
    };
  }
}
