import { createHash, randomBytes, randomUUID } from "node:crypto";
import { badRequest, checkFederatedCredentials, checkNewUri, GraphError, notFound } from "./graph-rules.ts";
import type { Application, ApplicationSettings, Assignment, EntraSnapshot, FederatedCredential } from "./records.ts";
import type { Password, ServicePrincipal, ServicePrincipalSettings } from "./records.ts";
import type { Replicated } from "./replication.ts";

const DEFAULT_ROLE = "00000000-0000-0000-0000-000000000000";

export const hashSecret = (secret: string): string => createHash("sha256").update(secret).digest("hex");

/** Dates come back in UTC and without fractions. */
const stored = (date: Date): string => date.toISOString().replace(/\.\d+Z$/, "Z");

function byObjectId<Item extends { objectId: string }>(items: Item[], objectId: string): Item {
  return items.find((item) => item.objectId === objectId) ?? notFound(objectId);
}

function remove<Item>(items: Item[], id: string, idOf: (item: Item) => string): void {
  const at = items.findIndex((item) => idOf(item) === id);
  items.splice(at < 0 ? notFound(id) : at, 1);
}

function removePrincipal(tenant: EntraSnapshot, objectId: string): void {
  remove(tenant.servicePrincipals, objectId, (principal) => principal.objectId);
  tenant.assignments = tenant.assignments.filter(
    (it) => ![it.principalObjectId, it.resourceObjectId].includes(objectId),
  );
}

/** The tenant's objects, with the rules that Microsoft Graph applies to them. It sees its own writes at once. */
export class Graph {
  readonly tenantId: string;
  protected readonly tenant: Replicated<EntraSnapshot>;

  constructor(tenantId: string, tenant: Replicated<EntraSnapshot>) {
    this.tenantId = tenantId;
    this.tenant = tenant;
  }

  /** By object id or client id. */
  application(id: string): Application | undefined {
    return structuredClone(this.tenant.latest.applications.find((it) => [it.objectId, it.clientId].includes(id)));
  }

  /** By object id or client id. */
  servicePrincipal(id: string): ServicePrincipal | undefined {
    return structuredClone(this.tenant.latest.servicePrincipals.find((it) => [it.objectId, it.clientId].includes(id)));
  }

  assignment(id: string): Assignment | undefined {
    return structuredClone(this.tenant.latest.assignments.find((it) => it.id === id));
  }

  createApplication(settings: Partial<ApplicationSettings> & { displayName: string }): Application {
    return this.tenant.change((tenant) => {
      const app: Application = {
        objectId: randomUUID(),
        clientId: randomUUID(),
        signInAudience: "AzureADMyOrg",
        tokenVersion: 1,
        tags: [],
        owners: [],
        identifierUris: [],
        appRoles: [],
        passwords: [],
        federatedCredentials: [],
        ...structuredClone(settings),
      };
      for (const uri of app.identifierUris) checkNewUri(tenant, this.tenantId, app, uri);
      tenant.applications.push(app);
      return app;
    });
  }

  updateApplication(objectId: string, settings: Partial<ApplicationSettings>): Application {
    return this.#editApplication(objectId, (app, tenant) => {
      const added = settings.identifierUris?.filter((uri) => !app.identifierUris.includes(uri)) ?? [];
      Object.assign(app, structuredClone(settings));
      for (const uri of added) checkNewUri(tenant, this.tenantId, app, uri);
      const principal = tenant.servicePrincipals.find((it) => it.clientId === app.clientId);
      if (principal) principal.displayName = app.displayName;
      return app;
    });
  }

  /** Its service principal goes with it. */
  deleteApplication(objectId: string): void {
    this.#editApplication(objectId, (app, tenant) => {
      remove(tenant.applications, objectId, (it) => it.objectId);
      const principal = tenant.servicePrincipals.find((it) => it.clientId === app.clientId);
      if (principal) removePrincipal(tenant, principal.objectId);
    });
  }

  /** Without an end date, a secret lasts two years. `maxDays` is the limit of a tenant's policy. */
  addPassword(
    objectId: string,
    options: { displayName?: string; startDate?: string; endDate?: string; maxDays?: number } = {},
  ): Password & { value: string } {
    const start = new Date(options.startDate ?? Date.now());
    const end = new Date(options.endDate ?? new Date(start).setUTCFullYear(start.getUTCFullYear() + 2));
    if (!(end > start)) badRequest("The credential's end date must be after its start date.");
    if (end.getTime() - start.getTime() > (options.maxDays ?? Infinity) * 86_400_000) {
      const message = "Credential lifetime exceeds the max value allowed as per assigned policy.";
      throw new GraphError(400, "CredentialInvalidLifetimeAsPerAppPolicy", message);
    }
    const value = `${randomBytes(3).toString("hex")}~${randomBytes(24).toString("base64url")}.`;
    const dates = { startDate: stored(start), endDate: stored(end) };
    const password = { keyId: randomUUID(), displayName: options.displayName, ...dates, hash: hashSecret(value) };
    this.#editApplication(objectId, (app) => app.passwords.push(password));
    return { ...password, value };
  }

  removePassword(objectId: string, keyId: string): void {
    this.#editApplication(objectId, (app) => remove(app.passwords, keyId, (it) => it.keyId));
  }

  /** Adds a credential or, given an `id`, changes that one. */
  putFederatedCredential(
    objectId: string,
    credential: Omit<FederatedCredential, "id">,
    id?: string,
  ): FederatedCredential {
    return this.#editApplication(objectId, ({ federatedCredentials }) => {
      if (id) remove(federatedCredentials, id, (it) => it.id);
      const added = { ...structuredClone(credential), id: id ?? randomUUID() };
      federatedCredentials.push(added);
      checkFederatedCredentials(federatedCredentials);
      return added;
    });
  }

  removeFederatedCredential(objectId: string, id: string): void {
    this.#editApplication(objectId, (app) => remove(app.federatedCredentials, id, (it) => it.id));
  }

  createServicePrincipal(clientId: string, settings: Partial<ServicePrincipalSettings> = {}): ServicePrincipal {
    const app = this.tenant.latest.applications.find((it) => it.clientId === clientId);
    if (!app)
      badRequest(`The appId '${clientId}' of the service principal does not reference a valid application object.`);
    if (this.servicePrincipal(clientId)) {
      throw new GraphError(409, "Request_MultipleObjectsWithSameKeyValue", "The service principal already exists.");
    }
    return this.addPrincipal({ ...settings, clientId, displayName: app.displayName, type: "Application" });
  }

  updateServicePrincipal(objectId: string, settings: Partial<ServicePrincipalSettings>): ServicePrincipal {
    return this.tenant.change((it) =>
      Object.assign(byObjectId(it.servicePrincipals, objectId), structuredClone(settings)),
    );
  }

  /** Its assignments go with it. */
  deleteServicePrincipal(objectId: string): void {
    this.tenant.change((tenant) => removePrincipal(tenant, objectId));
  }

  assignRole({ appRoleId, principalObjectId, resourceObjectId }: Omit<Assignment, "id">): Assignment {
    return this.tenant.change((tenant) => {
      byObjectId(tenant.servicePrincipals, principalObjectId);
      const api = this.application(byObjectId(tenant.servicePrincipals, resourceObjectId).clientId);
      const role = api?.appRoles.find((it) => it.id === appRoleId && it.enabled);
      if (appRoleId !== DEFAULT_ROLE && !role?.allowedMemberTypes.includes("Application")) {
        badRequest("Permission being assigned was not found on application");
      }
      const held = tenant.assignments.filter((it) => it.principalObjectId === principalObjectId);
      if (held.some((it) => it.resourceObjectId === resourceObjectId && it.appRoleId === appRoleId)) {
        badRequest("Permission being assigned already exists on the object");
      }
      const assignment = { id: randomBytes(32).toString("base64url"), appRoleId, principalObjectId, resourceObjectId };
      tenant.assignments.push(assignment);
      return assignment;
    });
  }

  removeAssignment(id: string): void {
    this.tenant.change((tenant) => remove(tenant.assignments, id, (it) => it.id));
  }

  protected addPrincipal(
    settings: Partial<ServicePrincipalSettings> & Pick<ServicePrincipal, "clientId" | "displayName" | "type">,
  ): ServicePrincipal {
    return this.tenant.change((tenant) => {
      const defaults = { tags: [], owners: [], accountEnabled: true, appRoleAssignmentRequired: false };
      const principal = { objectId: randomUUID(), ...defaults, ...structuredClone(settings) };
      tenant.servicePrincipals.push(principal);
      return principal;
    });
  }

  #editApplication<Result>(objectId: string, edit: (app: Application, tenant: EntraSnapshot) => Result): Result {
    return this.tenant.change((tenant) => edit(byObjectId(tenant.applications, objectId), tenant));
  }
}
