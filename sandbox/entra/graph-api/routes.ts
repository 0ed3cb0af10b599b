// The routes of Microsoft Graph that the azuread provider calls for the resources that the sandbox knows.
import type { Json } from "../../domain/http.ts";
import { authorize, badRequest, notFound } from "../graph-rules.ts";
import type { Entra } from "../index.ts";
import type { Application, FederatedCredential, ServicePrincipal } from "../records.ts";
import * as shapes from "./shapes.ts";

export interface GraphCall {
  /** The ids in the path. */
  id: string;
  childId: string;
  filter: string | null;
  body: Json;
}

/** By method and path, with `*` for an id. A route that gives nothing answers 204. */
export type Routes = Record<string, (call: GraphCall) => Json | undefined>;

interface Owned {
  objectId: string;
  owners: string[];
}

function exactly<Found extends Owned>(found: Found | undefined, objectId: string): Found {
  return found?.objectId === objectId ? found : notFound(objectId);
}

function writable<Found extends Owned>(entra: Entra, found: Found): Found {
  authorize(entra, found.owners);
  return found;
}

function silent(write: (call: GraphCall) => unknown): Routes[string] {
  return (call) => void write(call);
}

function listed(all: Json[], filter: string | null): Json {
  if (filter === null) return { value: all };
  const [, name = "", wanted = ""] =
    /^(appId|displayName) eq '(.*)'$/.exec(filter) ?? badRequest(`The sandbox does not know the filter ${filter}.`);
  return { value: all.filter((one) => String(one[name]).toLowerCase() === wanted.replaceAll("''", "'").toLowerCase()) };
}

function ownerRoutes(
  entra: Entra,
  collection: string,
  find: (id: string) => Owned,
  update: (id: string, settings: { owners: string[] }) => unknown,
): Routes {
  return {
    // Assumed: every owner is a service principal.
    [`GET ${collection}/*/owners`]: ({ id }) => ({
      value: find(id).owners.map((owner) => ({ "@odata.type": "#microsoft.graph.servicePrincipal", id: owner })),
    }),
    [`POST ${collection}/*/owners/$ref`]: silent(({ id, body }) => {
      const [{ owners }, added] = [writable(entra, find(id)), shapes.referredId(body["@odata.id"])];
      if (owners.includes(added)) badRequest("One or more added object references already exist.");
      update(id, { owners: [...owners, added] });
    }),
    [`DELETE ${collection}/*/owners/*/$ref`]: silent(({ id, childId }) => {
      const { owners } = writable(entra, find(id));
      if (!owners.includes(childId)) notFound(childId);
      update(id, { owners: owners.filter((owner) => owner !== childId) });
    }),
  };
}

function applicationRoutes(entra: Entra): Routes {
  const { directory } = entra;
  const find = (id: string): Application => exactly(directory.application(id), id);
  const own = (id: string): string => writable(entra, find(id)).objectId;
  const credential = ({ id, childId }: GraphCall): FederatedCredential =>
    find(id).federatedCredentials.find((one) => one.id === childId) ?? notFound(childId);
  return {
    "GET applications": ({ filter }) => listed(entra.snapshot().applications.map(shapes.applicationJson), filter),
    "POST applications": ({ body }) => {
      const { displayName = badRequest("displayName is missing."), ...rest } = shapes.applicationSettings(body);
      return shapes.applicationJson(directory.createApplication({ displayName, ...rest }));
    },
    "GET applications/*": ({ id }) => shapes.applicationJson(find(id)),
    "PATCH applications/*": silent(({ id, body }) =>
      directory.updateApplication(own(id), shapes.applicationSettings(body)),
    ),
    "DELETE applications/*": silent(({ id }) => directory.deleteApplication(own(id))),
    ...ownerRoutes(entra, "applications", find, (id, settings) => directory.updateApplication(id, settings)),

    "POST applications/*/addPassword": ({ id, body }) => {
      const added = directory.addPassword(own(id), { ...shapes.passwordOptions(body), maxDays: entra.maxSecretDays });
      return { ...shapes.passwordJson(added), secretText: added.value };
    },
    "POST applications/*/removePassword": silent(({ id, body }) =>
      directory.removePassword(own(id), String(body.keyId)),
    ),

    "POST applications/*/federatedIdentityCredentials": ({ id, body }) =>
      shapes.credentialJson(directory.putFederatedCredential(own(id), shapes.credentialSettings(body))),
    "GET applications/*/federatedIdentityCredentials/*": (call) => shapes.credentialJson(credential(call)),
    "PATCH applications/*/federatedIdentityCredentials/*": silent((call) => {
      const settings = shapes.credentialSettings({ ...shapes.credentialJson(credential(call)), ...call.body });
      directory.putFederatedCredential(own(call.id), settings, call.childId);
    }),
    "DELETE applications/*/federatedIdentityCredentials/*": silent(({ id, childId }) =>
      directory.removeFederatedCredential(own(id), childId),
    ),
  };
}

function principalRoutes(entra: Entra): Routes {
  const { directory } = entra;
  const find = (id: string): ServicePrincipal => exactly(directory.servicePrincipal(id), id);
  const own = (id: string): string => writable(entra, find(id)).objectId;
  const json = (principal: ServicePrincipal): Json => shapes.principalJson(directory, principal);
  const assignment = ({ id, childId }: GraphCall): Json => {
    const found = directory.assignment(childId);
    return found?.resourceObjectId === id ? shapes.assignmentJson(directory, found) : notFound(childId);
  };
  return {
    "GET servicePrincipals": ({ filter }) => listed(entra.snapshot().servicePrincipals.map(json), filter),
    "POST servicePrincipals": ({ body }) => {
      const clientId = String(body.appId);
      authorize(entra, directory.application(clientId)?.owners ?? []);
      return json(directory.createServicePrincipal(clientId, shapes.principalSettings(body)));
    },
    "GET servicePrincipals/*": ({ id }) => json(find(id)),
    "PATCH servicePrincipals/*": silent(({ id, body }) =>
      directory.updateServicePrincipal(own(id), shapes.principalSettings(body)),
    ),
    "DELETE servicePrincipals/*": silent(({ id }) => directory.deleteServicePrincipal(own(id))),
    ...ownerRoutes(entra, "servicePrincipals", find, (id, settings) => directory.updateServicePrincipal(id, settings)),

    "POST servicePrincipals/*/appRoleAssignedTo": ({ id, body }) => {
      authorize(entra, []);
      const wanted = { appRoleId: String(body.appRoleId), principalObjectId: String(body.principalId) };
      return shapes.assignmentJson(directory, directory.assignRole({ ...wanted, resourceObjectId: id }));
    },
    "GET servicePrincipals/*/appRoleAssignedTo/*": assignment,
    "DELETE servicePrincipals/*/appRoleAssignedTo/*": silent((call) => {
      authorize(entra, []);
      directory.removeAssignment(String(assignment(call).id));
    }),
  };
}

export function graphRoutes(entra: Entra): Routes {
  return { ...applicationRoutes(entra), ...principalRoutes(entra) };
}
