import { authorize, notFound } from "../../entra/graph-rules.ts";
import type { Entra } from "../../entra/index.ts";
import type { Assignment, ServicePrincipal, ServicePrincipalSettings } from "../../entra/records.ts";
import { asList, boolean, each, list, map, pick, set, string } from "../bridge/schema.ts";
import type { FunctionType, Props, ResourceType } from "../bridge/schema.ts";
import { lastSegment, objectIdIn, owners, readBackOnce, uuid } from "./access.ts";
import { findBy, roleIds } from "./application.ts";

const ASSIGNMENT = ["appRoleId", "principalObjectId", "resourceObjectId"];

function settings(planned: Props, withOwners = true): ServicePrincipalSettings {
  return {
    ...pick(planned, ["accountEnabled", "description", "notes"]),
    ...(withOwners && { owners: asList(planned.owners) }),
    appRoleAssignmentRequired: Boolean(planned.appRoleAssignmentRequired),
    tags: asList(planned.tags),
  } as ServicePrincipalSettings;
}

function stateOf(entra: Entra, principal: ServicePrincipal): Props {
  const app = entra.directory.application(principal.clientId);
  return {
    ...principal,
    id: `/servicePrincipals/${principal.objectId}`,
    description: principal.description ?? "",
    notes: principal.notes ?? "",
    applicationTenantId: app ? entra.tenantId : "",
    signInAudience: app?.signInAudience ?? "",
    servicePrincipalNames: app?.identifierUris ?? [],
    appRoleIds: roleIds(app?.appRoles ?? []),
  };
}

/** Gives the object id of a service principal that the deployer may change. */
function writable(entra: Entra, id: unknown): string {
  const principal = entra.directory.servicePrincipal(objectIdIn(id)) ?? notFound(objectIdIn(id));
  authorize(entra, principal.owners);
  return principal.objectId;
}

export const servicePrincipal: ResourceType<Entra> = {
  fields: {
    clientId: uuid({ required: true, replaces: true }),
    accountEnabled: boolean({ default: true }),
    ...each(["appRoleAssignmentRequired", "useExisting"], boolean()),
    ...each(["description", "notes"], string()),
    tags: set(string(), { computed: true }),
    owners,
    ...each(["objectId", "applicationTenantId", "displayName", "signInAudience", "type"], string({ output: true })),
    servicePrincipalNames: list(string(), { output: true }),
    appRoleIds: map({ output: true }),
  },
  async create(entra, planned) {
    const { directory } = entra;
    const clientId = String(planned.clientId);
    const existing = directory.servicePrincipal(clientId);
    if (existing?.clientId !== clientId) {
      authorize(entra, directory.application(clientId)?.owners ?? []);
      return stateOf(entra, directory.createServicePrincipal(clientId, settings(planned)));
    }
    if (!planned.useExisting) {
      throw new Error(
        `A resource with the ID "/servicePrincipals/${existing.objectId}" already exists and must be imported`,
      );
    }
    return stateOf(entra, directory.updateServicePrincipal(writable(entra, existing.objectId), settings(planned)));
  },
  async read(entra, { id }) {
    const principal = entra.directory.servicePrincipal(objectIdIn(id));
    return principal && stateOf(entra, principal);
  },
  async update(entra, planned, changed) {
    const sent = settings(planned, changed.includes("owners"));
    return stateOf(entra, entra.directory.updateServicePrincipal(writable(entra, planned.id), sent));
  },
  async delete(entra, { id, useExisting }) {
    try {
      entra.directory.deleteServicePrincipal(writable(entra, id));
    } catch (error) {
      if (!useExisting) throw error;
    }
  },
};

function assignmentState({ directory }: Entra, assignment: Assignment): Props {
  return {
    ...assignment,
    id: `/servicePrincipals/${assignment.resourceObjectId}/appRoleAssignedTo/${assignment.id}`,
    principalType: "ServicePrincipal",
    principalDisplayName: directory.servicePrincipal(assignment.principalObjectId)?.displayName,
    resourceDisplayName: directory.servicePrincipal(assignment.resourceObjectId)?.displayName,
  };
}

/** Owning both apps is not enough to write one. */
export const appRoleAssignment: ResourceType<Entra> = {
  fields: {
    ...each(ASSIGNMENT, uuid({ required: true, replaces: true })),
    ...each(["principalType", "principalDisplayName", "resourceDisplayName"], string({ output: true })),
  },
  async create(entra, planned) {
    authorize(entra, []);
    const assignment = entra.directory.assignRole(pick(planned, ASSIGNMENT) as Omit<Assignment, "id">);
    readBackOnce(entra, "assignment");
    return assignmentState(entra, assignment);
  },
  async read(entra, { id }) {
    const assignment = entra.directory.assignment(lastSegment(id));
    return assignment && assignmentState(entra, assignment);
  },
  async delete(entra, { id }) {
    authorize(entra, []);
    entra.directory.removeAssignment(lastSegment(id));
  },
};

export const getServicePrincipal: FunctionType<Entra> = {
  args: each(["clientId", "objectId"], uuid()),
  async call(entra, args) {
    const principal = findBy(args, "service principal", (id) => entra.directory.servicePrincipal(id));
    const { owners: _notInResult, ...found } = stateOf(entra, principal);
    const appRoles = entra.directory.application(principal.clientId)?.appRoles ?? [];
    return { ...found, appRoles, oauth2PermissionScopes: [], oauth2PermissionScopeIds: {} };
  },
};
