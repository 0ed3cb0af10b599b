// Writes down what the providers did, in a form that is the same from one sandbox to the next.

/** The outputs that the components read, from a resource or from the state. Each type also has its `id`. */
const RELIED_ON = {
  DomainsApp: ["idcsEndpoint", "name", "clientSecret", "active", "domainOcid", "tenancyOcid"],
  DomainsUser: ["idcsEndpoint", "userName", "ocid", "active", "tenancyOcid"],
  DomainsGroup: ["idcsEndpoint", "displayName", "ocid", "tenancyOcid", "members"],
  Policy: ["name", "compartmentId", "statements"],
  Realm: ["realm"],
  Client: ["realmId", "clientId", "clientSecret", "serviceAccountUserId"],
  Application: ["objectId", "clientId", "owners", "appRoleIds"],
  ApplicationIdentifierUri: ["applicationId", "identifierUri"],
  ServicePrincipal: ["objectId", "clientId", "owners", "applicationTenantId"],
  AppRoleAssignment: ["appRoleId", "principalObjectId", "resourceObjectId"],
  ApplicationPassword: ["applicationId", "keyId", "value", "endDate"],
};

const CLIENT_SETTINGS =
  /^(clientId|enabled|publicClient|bearerOnly|redirectUris|webOrigins|fullScopeAllowed|\w+Enabled)$/;

/** What a server or a sandbox makes up anew each time. */
const MADE_UP = [
  [/ocid1\.(\w+)\.[\w.]+/g, "<$1>"],
  [/[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}/g, "<uuid>"],
  [/"hash":"\w+"/g, '"hash":""'],
  [/[\da-f]{32}/g, "<id>"],
  [/(identifierUris\/|appRoleAssignedTo\/)[\w=+/-]+/g, "$1<id>"],
  [/\d{4}-\d\d-\d\dT[\d:.]+Z/g, "<time>"],
  [/127\.0\.0\.1:\d+/g, "<host>"],
];

const pick = (from, keep) => Object.fromEntries(Object.entries(from).filter(([key]) => keep(key)));

/** Keys are sorted, and an empty value counts as none. */
function tidy(_key, value) {
  if (value?.ciphertext) return "[secret]";
  if (value === null || value === "" || value?.length === 0) return undefined;
  if (typeof value !== "object" || Array.isArray(value)) return value;
  return Object.fromEntries(Object.entries(value).sort(([a], [b]) => a.localeCompare(b)));
}

/** `note(step)` adds to `record` the provider's requests to OCI since the last step, and what is now stored where. */
export function recorder({ stack, domain, entra, realm, inRealm }) {
  const record = {};
  const writes = [];
  const overhear = ({ method, path, query, headers, body }) => {
    if (method !== "GET" && !/^(pulumi-oci-wif|node)/.test(headers["user-agent"])) {
      const target = path.replace(/^\/regions\/[^/]+/, "");
      writes.push({ method, target, query: Object.fromEntries(query), body: JSON.parse(String(body) || "null") });
    }
    return false;
  };
  domain.faults.push({ kind: "status", match: overhear });

  const plain = (item) =>
    MADE_UP.reduce((text, rule) => text.replace(...rule), JSON.stringify(item, tidy).replaceAll(realm, "<realm>"));
  const listed = (items) =>
    items
      .map(plain)
      .sort()
      .map((text) => JSON.parse(text));

  async function note(step) {
    const { resources = [] } = JSON.parse(await stack.state()).deployment;
    const outputs = resources
      .filter(({ type }) => /^(oci|azuread|keycloak):/.test(type))
      .map(({ type, id, external, outputs }) => {
        const relied = ["id", ...RELIED_ON[type.split(":").at(-1)]];
        return { type, id, external, outputs: pick(outputs, (key) => relied.includes(key)) };
      });
    const { applications, servicePrincipals, assignments } = entra.snapshot();
    const clients = await inRealm("GET", "/clients?clientId=job");
    record[step] = {
      writes: listed(writes.splice(0)),
      outputs: listed(outputs),
      // The azuread stand-in sends no requests, so there, as for Keycloak, what counts is what the server ends up with.
      entra: listed([...applications, ...servicePrincipals, ...assignments.map(({ id: _id, ...rest }) => rest)]),
      keycloak: listed(clients.map((client) => pick(client, (key) => CLIENT_SETTINGS.test(key)))),
    };
  }
  return { record, note };
}
