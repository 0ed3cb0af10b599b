import type { Plugin } from "../bridge/schema.ts";
import { KeycloakAdmin } from "./admin.ts";
import { client, getClient } from "./client.ts";
import { audienceMapper, hardcodedClaimMapper } from "./mappers.ts";
import { getRealm, realm } from "./realm.ts";

/** Settings, each with its variable. */
const VARIABLES = {
  url: "KEYCLOAK_URL",
  adminUrl: "KEYCLOAK_ADMIN_URL",
  basePath: "KEYCLOAK_BASE_PATH",
  realm: "KEYCLOAK_REALM",
  clientId: "KEYCLOAK_CLIENT_ID",
  clientSecret: "KEYCLOAK_CLIENT_SECRET",
  username: "KEYCLOAK_USER",
  password: "KEYCLOAK_PASSWORD",
  accessToken: "KEYCLOAK_ACCESS_TOKEN",
  clientTimeout: "KEYCLOAK_CLIENT_TIMEOUT",
};

export function keycloakPlugin(env: NodeJS.ProcessEnv): Plugin<KeycloakAdmin> {
  return {
    name: "keycloak",
    version: "6.13.0",
    configKeys: [...Object.keys(VARIABLES), "initialLogin", "keycloakVersion"],
    async configure(config) {
      const get = (key: keyof typeof VARIABLES): string | undefined => config[key] || env[VARIABLES[key]] || undefined;
      if (!get("url")) throw new Error("Provider is missing a required configuration key: keycloak:url");
      const admin = new KeycloakAdmin({
        url: `${get("adminUrl") ?? get("url")}${get("basePath") ?? ""}`,
        realm: get("realm") ?? "master",
        clientId: get("clientId"),
        clientSecret: get("clientSecret"),
        username: get("username"),
        password: get("password"),
        accessToken: get("accessToken"),
        timeoutSeconds: Number(get("clientTimeout") ?? 5),
      });
      if (config.initialLogin !== "false") await admin.logIn();
      return admin;
    },
    resources: {
      "keycloak:index/realm:Realm": realm,
      "keycloak:openid/client:Client": client,
      "keycloak:openid/hardcodedClaimProtocolMapper:HardcodedClaimProtocolMapper": hardcodedClaimMapper,
      "keycloak:openid/audienceProtocolMapper:AudienceProtocolMapper": audienceMapper,
    },
    functions: {
      "keycloak:index/getRealm:getRealm": getRealm,
      "keycloak:openid/getClient:getClient": getClient,
    },
  };
}
