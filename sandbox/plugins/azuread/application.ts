import { hasDuplicates } from "../../entra/graph-rules.ts";
import type { Entra } from "../../entra/index.ts";
import type { Application, ApplicationSettings, AppRole } from "../../entra/records.ts";
import {
  asList,
  asProps,
  boolean,
  each,
  map,
  number,
  object,
  oneOf,
  pick,
  set,
  string,
  UNKNOWN,
} from "../bridge/schema.ts";
import type { FunctionType, Props, ResourceType } from "../bridge/schema.ts";
import { applicationId, objectIdIn, owners, readBackOnce, uuid, writableApplication } from "./access.ts";

const ALWAYS_SENT = ["displayName", "description", "notes", "signInAudience"];
/** An update sends these only when they differ from state, so what a child resource added survives until it is read. */
const SENT_ON_CHANGE = ["identifierUris", "appRoles", "owners"];
const AUDIENCES = [
  "AzureADMyOrg",
  "AzureADMultipleOrgs",
  "AzureADandPersonalMicrosoftAccount",
  "PersonalMicrosoftAccount",
];

const appRole = object({
  id: uuid({ required: true }),
  allowedMemberTypes: set(string({ validate: oneOf("User", "Application") }), { required: true }),
  ...each(["displayName", "description"], string({ required: true })),
  enabled: boolean({ default: true }),
  value: string({
    validate: (value: string) => (/^(?!\.)\S{0,249}$/.test(value) ? undefined : `invalid role value "${value}"`),
  }),
});

export function roleIds(roles: AppRole[]): Props {
  return Object.fromEntries(roles.flatMap((role) => (role.value ? [[role.value, role.id]] : [])));
}

function settings(planned: Props, lists: string[]): ApplicationSettings {
  return {
    ...pick(planned, ALWAYS_SENT),
    ...Object.fromEntries(["tags", ...lists].map((key) => [key, asList(planned[key])])),
    tokenVersion: asProps(planned.api).requestedAccessTokenVersion ?? 1,
  } as ApplicationSettings;
}

function stateOf(app: Application): Props {
  return {
    ...pick(app, ["objectId", "clientId", "tags", ...ALWAYS_SENT, ...SENT_ON_CHANGE]),
    id: `/applications/${app.objectId}`,
    description: app.description ?? "",
    notes: app.notes ?? "",
    api: { requestedAccessTokenVersion: app.tokenVersion },
    appRoleIds: roleIds(app.appRoles),
  };
}

function refuseDuplicateName(entra: Entra, planned: Props): void {
  if (!planned.preventDuplicateNames) return;
  const others = entra.snapshot().applications.filter((it) => it.objectId !== planned.objectId);
  if (others.some((it) => it.displayName === planned.displayName)) {
    throw new Error(`an existing application with the name "${planned.displayName}" was found`);
  }
}

export const application: ResourceType<Entra> = {
  fields: {
    displayName: string({ required: true }),
    ...each(["description", "notes"], string()),
    signInAudience: string({ default: "AzureADMyOrg", validate: oneOf(...AUDIENCES) }),
    preventDuplicateNames: boolean({ default: false }),
    api: object({ requestedAccessTokenVersion: number({ default: 1, validate: oneOf(1, 2) }) }),
    appRoles: set(appRole),
    identifierUris: set(string()),
    tags: set(string(), { computed: true }),
    owners,
    ...each(["clientId", "objectId"], string({ output: true })),
    appRoleIds: map({ output: true }),
  },
  validate: (inputs) =>
    ["id", "value"].flatMap((key) => {
      const values = asList(inputs.appRoles).map((role) => asProps(role)[key]);
      const duplicate = hasDuplicates(values.filter((value) => value && value !== UNKNOWN));
      return duplicate ? [{ property: "appRoles", reason: `validation failed: duplicate ${key} found` }] : [];
    }),
  unknownOnChange: { appRoleIds: "appRoles" },
  async create(entra, planned) {
    refuseDuplicateName(entra, planned);
    return stateOf(entra.directory.createApplication(settings(planned, SENT_ON_CHANGE)));
  },
  async read(entra, { id }) {
    const app = entra.directory.application(objectIdIn(id));
    return app && stateOf(app);
  },
  async update(entra, planned, changed) {
    refuseDuplicateName(entra, planned);
    const { objectId } = writableApplication(entra, planned.id);
    const lists = SENT_ON_CHANGE.filter((key) => changed.includes(key));
    return stateOf(entra.directory.updateApplication(objectId, settings(planned, lists)));
  },
  async delete(entra, { id }) {
    entra.directory.deleteApplication(writableApplication(entra, id).objectId);
  },
};

const uriIn = (id: unknown): string => Buffer.from(String(id).split("/identifierUris/")[1] ?? "", "base64").toString();

export const identifierUri: ResourceType<Entra> = {
  fields: {
    applicationId,
    identifierUri: string({
      required: true,
      replaces: true,
      validate: (uri: string) => (uri ? undefined : "is empty"),
    }),
  },
  async create(entra, planned) {
    const { objectId, identifierUris } = writableApplication(entra, planned.applicationId);
    const uri = String(planned.identifierUri);
    const id = `/applications/${objectId}/identifierUris/${Buffer.from(uri).toString("base64")}`;
    if (identifierUris.includes(uri))
      throw new Error(`A resource with the ID "${id}" already exists and must be imported`);
    entra.directory.updateApplication(objectId, { identifierUris: [...identifierUris, uri] });
    readBackOnce(entra, "identifierUri");
    return { id };
  },
  async read(entra, { id }) {
    const app = entra.directory.application(objectIdIn(id));
    if (!app?.identifierUris.includes(uriIn(id))) return undefined;
    return { applicationId: `/applications/${app.objectId}`, identifierUri: uriIn(id) };
  },
  async delete(entra, { id }) {
    const { objectId, identifierUris } = writableApplication(entra, id);
    if (!identifierUris.includes(uriIn(id)))
      throw new Error(`deleting ${id}: could not identify existing identifier URI`);
    entra.directory.updateApplication(objectId, { identifierUris: identifierUris.filter((uri) => uri !== uriIn(id)) });
  },
};

export const getApplication: FunctionType<Entra> = {
  args: each(["clientId", "objectId"], uuid()),
  async call(entra, args) {
    const { api, ...found } = stateOf(findBy(args, "application", (id) => entra.directory.application(id)));
    const defaults = { knownClientApplications: [], mappedClaimsEnabled: false, oauth2PermissionScopes: [] };
    return { ...found, apis: [{ ...defaults, ...asProps(api) }], oauth2PermissionScopeIds: {} };
  },
};

/** Looks an object up by exactly one of `clientId` and `objectId`. Neither stands in for the other. */
export function findBy<Found extends { clientId: string; objectId: string }>(
  args: Props,
  what: string,
  find: (id: string) => Found | undefined,
): Found {
  const [key, ...others] = (["clientId", "objectId"] as const).filter((name) => args[name]);
  if (!key || others.length > 0) throw new Error("exactly one of clientId and objectId must be specified");
  const id = String(args[key]).toLowerCase();
  const found = find(id);
  if (found?.[key] !== id) throw new Error(`No ${what} found with ${key} "${id}"`);
  return found;
}
