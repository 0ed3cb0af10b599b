import { keycloakAdmin } from "../stack-keycloak.ts";

/** All that exists on the servers, each as its kind, its name and its id. */
export async function inventory({ domain, entra, keycloak, realms }) {
  const { settings, ...collections } = domain.snapshot();
  const things = Object.entries(collections).flatMap(([kind, all]) =>
    all.map(({ id, userName, name, displayName }) => `${kind} ${userName ?? name ?? displayName} ${id}`),
  );
  const { applications, servicePrincipals, assignments } = entra.snapshot();
  things.push(
    ...applications.map(({ clientId, objectId }) => `application ${clientId} ${objectId}`),
    ...applications.flatMap(({ clientId, passwords }) => passwords.map(({ keyId }) => `password ${clientId} ${keyId}`)),
    ...servicePrincipals.map(({ clientId, objectId }) => `principal ${clientId} ${objectId}`),
    ...assignments.map(({ principalObjectId, id }) => `assignment ${principalObjectId} ${id}`),
  );
  for (const name of realms) {
    const realm = await keycloakAdmin(keycloak, "GET", `/${name}`);
    if (!realm) continue;
    const clients = await keycloakAdmin(keycloak, "GET", `/${name}/clients`);
    // A realm's id can be its name, so its built-in client tells it from a successor.
    things.push(
      `realm ${name} ${clients.find(({ clientId }) => clientId === "account").id}`,
      ...clients.filter((it) => it.serviceAccountsEnabled).map(({ clientId, id }) => `client ${clientId} ${id}`),
    );
  }
  return things.sort();
}
