import { randomUUID } from "node:crypto";
import { IDCS_APP_ID, ORACLE_SCHEMA, type Context } from "../context.ts";
import { field, invented, scimError } from "../http.ts";
import { newId, type Resource } from "../store.ts";
import { invalid, missing, without, type Kind } from "./kind.ts";
import { rolesHeld } from "./roles.ts";

const FREE_TIER_APPS = 2;
const GRANT_TYPES = [
  ...["client_credentials", "authorization_code", "implicit", "password", "refresh_token"],
  ...["urn:ietf:params:oauth:grant-type:jwt-bearer", "urn:ietf:params:oauth:grant-type:device_code"],
];
const GRANTEES = { App: "Apps", User: "Users", Group: "Groups" } as const;

export function newClientSecret(): string {
  return `idcscs-${randomUUID()}`;
}

// Assumed: whoever holds a grant can be deleted only with `forceDelete`, which takes the grant along.
export function releaseGrants(context: Context, grantee: Resource, force: boolean): void {
  for (const grant of context.store.list("Grants")) {
    if (field(grant.grantee, "value") !== grantee.id) continue;
    if (!force) invalid(`${grantee.id} is referenced by Grant ${grant.id}.`);
    context.store.delete("Grants", grant.id);
  }
}

export const apps: Kind = {
  resourceType: "App",
  schema: `${ORACLE_SCHEMA}App`,
  ocidType: "domainapp",
  methods: ["POST", "PUT", "PATCH", "DELETE"],
  required: ["displayName", "basedOnTemplate"],
  unique: ["displayName", "name"],
  immutable: ["name"],
  always: ["displayName"],
  readOnly: ["clientSecret", "hashedClientSecret", "grantedAppRoles"],
  addedSchemas: [`${ORACLE_SCHEMA}extension:OCITags`],

  accept(context, input, previous) {
    if (field(input.basedOnTemplate, "value") !== "CustomWebAppTemplateId") invalid("basedOnTemplate is unknown.");
    const name = input.name ?? newId();
    // Assumed: an app's `name` with anything but letters, digits and underscores is a 400.
    if (typeof name !== "string" || !/^\w+$/.test(name)) invalid("name holds only letters, digits and underscores.");
    for (const grant of [input.allowedGrants ?? []].flat()) {
      if (!GRANT_TYPES.includes(String(grant))) invalid(`allowedGrants cannot hold ${String(grant)}.`);
    }
    // Assumed: a bare OAuth client counts towards the Free tier's two apps.
    const counted = context.store.list("Apps").filter((app) => !app.isOPCService);
    if (!previous && context.options.limits.apps && counted.length >= FREE_TIER_APPS) {
      invalid("The limit for this resource type has been reached.");
    }
    const confidential = input.isOAuthClient === true && input.clientType === "confidential";
    const secret = confidential && { clientSecret: previous?.clientSecret ?? newClientSecret() };
    // Assumed: an app is inactive unless told otherwise.
    return { active: false, ...input, name, ...secret };
  },

  // Assumed: only the replies to a creation and to a regeneration hold the client secret.
  present(context, app) {
    const grantedAppRoles = rolesHeld(context, app.id);
    return { ...without(app, ["clientSecret"]), id: app.id, ...(grantedAppRoles.length > 0 && { grantedAppRoles }) };
  },

  // Assumed: a trust's `oauthClients` is plain text, so a listed app can be deleted and leaves its id behind.
  release(context, app, force) {
    if (app.active) invalid("An active App cannot be deleted.");
    releaseGrants(context, app, force);
  },
};

export const grants: Kind = {
  resourceType: "Grant",
  schema: `${ORACLE_SCHEMA}Grant`,
  ocidType: "domaingrant",
  methods: ["POST", "DELETE"],
  required: ["grantMechanism", "grantee", "app"],
  readOnly: ["isFulfilled", "compositeKey"],

  accept({ store }, input) {
    const type = String(field(input.grantee, "type")) as keyof typeof GRANTEES;
    const grantee = Object.hasOwn(GRANTEES, type) && store.get(GRANTEES[type], field(input.grantee, "value"));
    if (!grantee) invalid("grantee is unknown.");
    if (input.grantMechanism !== `ADMINISTRATOR_TO_${type.toUpperCase()}`) invalid("grantMechanism does not fit.");
    if (field(input.entitlement, "attributeName") !== "appRoles") missing(["entitlement"]);
    const role = store.get("AppRoles", field(input.entitlement, "attributeValue")) ?? invalid("The role is unknown.");
    if (field(input.app, "value") !== field(role.app, "value")) invalid(`The role is not one of that app's.`);

    const compositeKey = [IDCS_APP_ID, grantee.id, role.id].join(":");
    if (store.list("Grants").some((grant) => grant.compositeKey === compositeKey)) {
      throw scimError(409, invented("This grant already exists."));
    }
    return { ...input, compositeKey, isFulfilled: true };
  },
};

export const appRoles: Kind = {
  resourceType: "AppRole",
  schema: `${ORACLE_SCHEMA}AppRole`,
  ocidType: "domainapprole",
  methods: [],
  always: ["displayName"],
};
