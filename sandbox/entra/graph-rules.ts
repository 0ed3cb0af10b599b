import type { Application, EntraSnapshot } from "./records.ts";

const GUID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i;
const MAX_FEDERATED_CREDENTIALS = 20;

export const isGuid = (text: string): boolean => GUID.test(text);

/** What Microsoft Graph would answer. Assumed: the wording, except for the identifier URI policy. */
export class GraphError extends Error {
  readonly status: number;
  /** The reply's JSON. */
  readonly body: Record<string, unknown>;

  constructor(status: number, code: string, message: string) {
    super(`unexpected status ${status} with error: ${code}: ${message}`);
    this.status = status;
    this.body = { error: { code, message } };
  }
}

export function badRequest(message: string): never {
  throw new GraphError(400, "Request_BadRequest", message);
}

export function notFound(id: string): never {
  throw new GraphError(404, "Request_ResourceNotFound", `Resource '${id}' does not exist.`);
}

/** Refuses a deployer who may only manage their own apps, unless they are among the owners. */
export function authorize(entra: { ownAppsOnly: boolean; deployer: { objectId: string } }, ownerIds: string[]): void {
  if (!entra.ownAppsOnly || ownerIds.includes(entra.deployer.objectId)) return;
  throw new GraphError(403, "Authorization_RequestDenied", "Insufficient privileges to complete the operation.");
}

export function checkNewUri(tenant: EntraSnapshot, tenantId: string, app: Application, uri: string): void {
  const host = /^[a-z][\w+.-]*:\/\/([^/]+)/i.exec(uri)?.[1];
  const ownIds = [app.clientId, tenantId];
  if (!host || uri.endsWith("/") || (isGuid(host) && !ownIds.includes(host))) {
    badRequest(`The identifier URI ${uri} is invalid.`);
  }
  // The tenant has the default policy on, and no verified domain.
  if (app.tokenVersion === 1 && !ownIds.some((id) => uri.includes(id))) {
    badRequest(
      `Failed to add identifier URI ${uri}. All newly added URIs must contain a tenant verified domain, tenant ID, or app ID.`,
    );
  }
  if (tenant.applications.some((other) => other !== app && other.identifierUris.includes(uri))) {
    badRequest("Another object with the same value for property identifierUris already exists.");
  }
}

export function checkFederatedCredentials(credentials: Application["federatedCredentials"]): void {
  if (credentials.length > MAX_FEDERATED_CREDENTIALS) {
    badRequest(`An application can have at most ${MAX_FEDERATED_CREDENTIALS} federated identity credentials.`);
  }
  for (const { displayName, audiences } of credentials) {
    if (!/^[a-z\d][\w-]{2,119}$/i.test(displayName)) badRequest(`The credential name '${displayName}' is invalid.`);
    if (audiences.length !== 1) badRequest("A federated identity credential must have exactly one audience.");
  }
  if (hasDuplicates(credentials.map((it) => it.displayName))) badRequest("The credential name is already in use.");
  if (hasDuplicates(credentials.map((it) => JSON.stringify([it.issuer, it.subject])))) {
    badRequest("The combination of issuer and subject must be unique for the application.");
  }
}

export function hasDuplicates(values: unknown[]): boolean {
  return new Set(values).size < values.length;
}
