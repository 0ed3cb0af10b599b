import { LoginError } from "../../entra/index.ts";
import type { Entra } from "../../entra/index.ts";
import type { Plugin } from "../bridge/schema.ts";
import { application, getApplication, identifierUri } from "./application.ts";
import { federatedCredential, password } from "./credentials.ts";
import { appRoleAssignment, getServicePrincipal, servicePrincipal } from "./service-principal.ts";

/** Works on the directory in process, always as the tenant's deployer: credentials are accepted and not used. */
export function azureadPlugin(entra: Entra, env: NodeJS.ProcessEnv): Plugin<Entra> {
  return {
    name: "azuread",
    version: "6.9.1",
    configKeys: [
      ...["tenantId", "environment", "metadataHost", "clientId", "clientSecret"],
      ...["useCli", "useMsi", "msiEndpoint", "useOidc", "oidcToken", "oidcTokenFilePath"],
    ],
    async configure(config) {
      const tenantId = config.tenantId || env.ARM_TENANT_ID || entra.tenantId;
      if (tenantId.toLowerCase() !== entra.tenantId) throw new LoginError(90002, tenantId);
      return entra;
    },
    resources: {
      "azuread:index/application:Application": application,
      "azuread:index/applicationIdentifierUri:ApplicationIdentifierUri": identifierUri,
      "azuread:index/servicePrincipal:ServicePrincipal": servicePrincipal,
      "azuread:index/appRoleAssignment:AppRoleAssignment": appRoleAssignment,
      "azuread:index/applicationPassword:ApplicationPassword": password,
      "azuread:index/applicationFederatedIdentityCredential:ApplicationFederatedIdentityCredential":
        federatedCredential,
    },
    functions: {
      "azuread:index/getClientConfig:getClientConfig": {
        args: {},
        call: async ({ tenantId, deployer }) => ({
          ...deployer,
          tenantId,
          id: `${tenantId}-${deployer.clientId}-${deployer.objectId}`,
        }),
      },
      "azuread:index/getApplication:getApplication": getApplication,
      "azuread:index/getServicePrincipal:getServicePrincipal": getServicePrincipal,
    },
  };
}
