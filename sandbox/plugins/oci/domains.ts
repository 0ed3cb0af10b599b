import { boolean, each, list, number, object, set, string } from "../bridge/schema.ts";
import type { Fields } from "../bridge/schema.ts";
import { scimResource, scimSearch } from "./scim.ts";

const computed = { computed: true };
const required = string({ required: true });
const optional = string(computed);
const flag = boolean(computed);
const strings = list(string(), computed);
const output = string({ output: true });
const ref = string({ output: true, wire: "$ref" });
const EXTENSION = "urn:ietf:params:scim:schemas:oracle:idcs:extension";

const actor = object({ ...each(["value", "display", "type", "ocid"], output), ref });
const pair = object({ key: required, value: required });
const common: Fields = {
  schemas: list(string(), { required: true }),
  ocid: optional,
  tags: list(pair, computed),
  ...each(["domainOcid", "compartmentOcid", "tenancyOcid"], output),
  metas: list(object(each(["created", "lastModified", "location", "resourceType", "version"], output)), {
    output: true,
    wire: "meta",
  }),
  idcsCreatedBies: list(actor, { output: true, wire: "idcsCreatedBy" }),
  idcsLastModifiedBies: list(actor, { output: true, wire: "idcsLastModifiedBy" }),
};
const deletable: Fields = {
  ...common,
  forceDelete: boolean(),
  urnietfparamsscimschemasoracleidcsextensionOciTags: object(
    {
      freeformTags: list(pair, computed),
      definedTags: list(object(each(["namespace", "key", "value"], required)), computed),
    },
    { computed: true, wire: `${EXTENSION}:OCITags` },
  ),
};

export const app = scimResource({
  collection: "Apps",
  putsReadOnly: true,
  createOnly: ["name"],
  fields: {
    ...deletable,
    displayName: required,
    name: string({ computed: true, replaces: true, autoNamed: true }),
    basedOnTemplate: object(
      { value: string({ required: true, replaces: true }), wellKnownId: optional, lastModified: output, ref },
      { required: true },
    ),
    ...each(["description", "clientType", "audience", "trustScope", "clientIpChecking", "loginMechanism"], optional),
    ...each(["active", "allowAccessControl", "allowOffline", "bypassConsent", "isLoginTarget", "showInMyApps"], flag),
    ...each(["allowedGrants", "allowedOperations", "redirectUris"], strings),
    ...each(["accessTokenExpiry", "refreshTokenExpiry"], number(computed)),
    isOauthClient: boolean({ computed: true, wire: "isOAuthClient" }),
    isOauthResource: boolean({ computed: true, wire: "isOAuthResource" }),
    // Not marked secret, as in the real plugin.
    ...each(["clientSecret", "hashedClientSecret"], output),
  },
});

const userFields: Fields = {
  ...deletable,
  userName: required,
  ...each(["description", "displayName", "externalId", "nickName", "title", "userType"], optional),
  active: flag,
  password: string({ computed: true, secret: true }),
  name: object(each(["familyName", "givenName", "formatted"], optional), computed),
  emails: list(
    object({ type: required, value: required, ...each(["primary", "secondary", "verified"], flag) }),
    computed,
  ),
  groups: list(object({ ...each(["value", "display", "ocid", "type"], output), ref }), { output: true }),
  urnietfparamsscimschemasoracleidcsextensionuserUser: object(each(["serviceUser", "isFederatedUser"], flag), {
    computed: true,
    wire: `${EXTENSION}:user:User`,
  }),
};

export const user = scimResource({
  collection: "Users",
  createOnly: ["urnietfparamsscimschemasoracleidcsextensionuserUser"],
  fields: userFields,
});

export const group = scimResource({
  collection: "Groups",
  putsReadOnly: true,
  putsId: true,
  fields: {
    ...deletable,
    displayName: required,
    ...each(["externalId", "nonUniqueDisplayName"], optional),
    members: set(
      object({
        type: required,
        value: required,
        ocid: optional,
        ...each(["name", "display", "dateAdded", "membershipOcid"], output),
        ref,
      }),
    ),
    urnietfparamsscimschemasoracleidcsextensiongroupGroup: object(
      {
        ...each(["description", "creationMechanism"], optional),
        owners: list(object({ type: required, value: required, display: output, ref }), computed),
      },
      { computed: true, wire: `${EXTENSION}:group:Group` },
    ),
  },
});

export const grant = scimResource({
  collection: "Grants",
  immutable: true,
  fields: {
    ...common,
    grantMechanism: required,
    grantee: object({ type: required, value: required, display: output, ref }, { required: true }),
    app: object({ value: required, display: output, ref }, computed),
    entitlement: object(each(["attributeName", "attributeValue"], required), computed),
    isFulfilled: boolean({ output: true }),
    compositeKey: output,
  },
});

const trustFields: Fields = {
  ...common,
  name: string({ required: true, replaces: true, autoNamed: true }),
  ...each(["issuer", "type"], required),
  ...each(["description", "accountId", "publicCertificate", "publicKeyEndpoint", "clientClaimName"], optional),
  ...each(["subjectType", "subjectClaimName", "subjectMappingAttribute", "impersonatingResource"], optional),
  ...each(["active", "allowImpersonation"], flag),
  ...each(["oauthClients", "clientClaimValues", "claimPropagations"], strings),
  clockSkewSeconds: number(computed),
  claimValidations: list(object({ name: string({ required: true, replaces: true }), value: required }), computed),
  impersonationServiceUsers: set(object({ rule: required, value: required, ocid: optional, ref }), computed),
};

export const trust = scimResource({
  collection: "IdentityPropagationTrusts",
  fields: trustFields,
});

export const getUsers = scimSearch("Users", "user", userFields);

export const getApps = scimSearch("Apps", "app", {
  ...each(["name", "displayName", "description", "domainOcid", "tenancyOcid"], output),
  active: boolean({ output: true }),
  isOpcService: boolean({ output: true, wire: "isOPCService" }),
});

export const getGroups = scimSearch("Groups", "group", { ...common, displayName: output });

export const getAppRoles = scimSearch("AppRoles", "appRole", {
  ...common,
  ...each(["displayName", "description", "uniqueName"], output),
  ...each(["adminRole", "availableToClients", "availableToGroups", "availableToUsers"], flag),
  app: object({ ...each(["value", "name", "display"], output), ref }),
});

export const getTrusts = scimSearch("IdentityPropagationTrusts", "identityPropagationTrust", trustFields);
