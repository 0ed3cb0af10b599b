// Translates between the directory's records and the JSON of Microsoft Graph.
import { field, objects, type Json } from "../../domain/http.ts";
import type { Graph } from "../graph.ts";
import type { Application, ApplicationSettings, AppRole, Assignment, FederatedCredential } from "../records.ts";
import type { Password, ServicePrincipal, ServicePrincipalSettings } from "../records.ts";

const COMMON = ["description", "notes", "tags"];

/** The properties that a request has, of those named. `null` clears one. */
function given(body: Json, names: string[]): Json {
  return Object.fromEntries(names.filter((name) => name in body).map((name) => [name, body[name] ?? undefined]));
}

/** The object id at the end of a reference, which is a URL. */
export const referredId = (reference: unknown): string => String(reference).replace(/^.*\//, "");

function boundOwners(body: Json): { owners?: string[] } {
  const references = body["owners@odata.bind"];
  return Array.isArray(references) ? { owners: references.map(referredId) } : {};
}

function roleFrom({ isEnabled, ...role }: Json): AppRole {
  const kept = given(role, ["id", "value", "displayName", "description", "allowedMemberTypes"]);
  return { ...kept, enabled: isEnabled !== false } as AppRole;
}

const roleJson = ({ enabled, ...role }: AppRole): Json => ({ ...role, isEnabled: enabled, origin: "Application" });

export function applicationSettings(body: Json): Partial<ApplicationSettings> {
  const version = field(body.api, "requestedAccessTokenVersion");
  return {
    ...given(body, [...COMMON, "displayName", "signInAudience", "identifierUris"]),
    ...boundOwners(body),
    ...("appRoles" in body && { appRoles: objects(body.appRoles).map(roleFrom) }),
    ...(version !== undefined && { tokenVersion: version === 2 ? 2 : 1 }),
  };
}

export function applicationJson(app: Application): Json {
  const { objectId, clientId, displayName, signInAudience, tags, identifierUris } = app;
  return {
    ...{ id: objectId, appId: clientId, displayName, signInAudience, tags, identifierUris },
    description: app.description ?? null,
    notes: app.notes ?? null,
    groupMembershipClaims: null,
    api: { requestedAccessTokenVersion: app.tokenVersion, knownClientApplications: [], oauth2PermissionScopes: [] },
    appRoles: app.appRoles.map(roleJson),
    passwordCredentials: app.passwords.map(passwordJson),
  };
}

export function principalSettings(body: Json): Partial<ServicePrincipalSettings> {
  return { ...given(body, [...COMMON, "accountEnabled", "appRoleAssignmentRequired"]), ...boundOwners(body) };
}

export function principalJson(directory: Graph, principal: ServicePrincipal): Json {
  const { objectId, clientId, displayName, tags, accountEnabled, appRoleAssignmentRequired } = principal;
  const app = directory.application(clientId);
  return {
    ...{ id: objectId, appId: clientId, displayName, tags, accountEnabled, appRoleAssignmentRequired },
    description: principal.description ?? null,
    notes: principal.notes ?? null,
    servicePrincipalType: principal.type,
    appOwnerOrganizationId: app ? directory.tenantId : null,
    signInAudience: app?.signInAudience ?? null,
    servicePrincipalNames: [...(app?.identifierUris ?? []), clientId],
    appRoles: app?.appRoles.map(roleJson) ?? [],
    oauth2PermissionScopes: [],
  };
}

export function passwordOptions(body: Json): { displayName?: string; startDate?: string; endDate?: string } {
  const text = (name: string): string | undefined => (field(body.passwordCredential, name) as string) ?? undefined;
  return { displayName: text("displayName"), startDate: text("startDateTime"), endDate: text("endDateTime") };
}

export function passwordJson({ keyId, displayName, startDate, endDate }: Password): Json {
  return { keyId, displayName: displayName ?? null, startDateTime: startDate, endDateTime: endDate, secretText: null };
}

export function credentialSettings(body: Json): Omit<FederatedCredential, "id"> {
  const kept = given(body, ["description", "issuer", "subject", "audiences"]);
  return { audiences: [], ...kept, displayName: body.name } as unknown as FederatedCredential;
}

export const credentialJson = ({ displayName, ...rest }: FederatedCredential): Json => ({ ...rest, name: displayName });

export function assignmentJson(directory: Graph, assignment: Assignment): Json {
  const { id, appRoleId, principalObjectId: principalId, resourceObjectId: resourceId } = assignment;
  return {
    ...{ id, appRoleId, principalId, resourceId, principalType: "ServicePrincipal" },
    principalDisplayName: directory.servicePrincipal(principalId)?.displayName,
    resourceDisplayName: directory.servicePrincipal(resourceId)?.displayName,
  };
}
