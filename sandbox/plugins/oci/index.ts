import type { Plugin } from "../bridge/schema.ts";
import type { OciClient } from "./client.ts";
import { findCredentials } from "./credentials.ts";
import { app, getAppRoles, getApps, getGroups, getTrusts, getUsers, grant, group, trust, user } from "./domains.ts";
import {
  getCompartment,
  getCompartments,
  getDomain,
  getDomains,
  getPolicies,
  getRegionSubscriptions,
  policy,
} from "./iam.ts";

export function ociPlugin(iamUrl: string, env: NodeJS.ProcessEnv): Plugin<OciClient> {
  return {
    name: "oci",
    version: "5.7.0",
    configKeys: [
      ...["auth", "tenancyOcid", "userOcid", "fingerprint", "region", "configFileProfile"],
      ...["privateKey", "privateKeyPath", "privateKeyPassword"],
      ...["disableAutoRetries", "retryDurationSeconds", "ignoreDefinedTags", "retriesConfigFile"],
      ...["dualStackEndpointEnabled", "realmSpecificServiceEndpointTemplateEnabled"],
    ],
    async configure(config) {
      const credentials = findCredentials(config, env);
      const iam = `${iamUrl}/regions/${encodeURIComponent(credentials.region)}/20160918`;
      return { credentials, iam, autoRetries: config.disableAutoRetries !== "true" };
    },
    resources: {
      "oci:Identity/domainsApp:DomainsApp": app,
      "oci:Identity/domainsUser:DomainsUser": user,
      "oci:Identity/domainsGroup:DomainsGroup": group,
      "oci:Identity/domainsGrant:DomainsGrant": grant,
      "oci:Identity/domainsIdentityPropagationTrust:DomainsIdentityPropagationTrust": trust,
      "oci:Identity/policy:Policy": policy,
    },
    functions: {
      "oci:Identity/getDomainsAppRoles:getDomainsAppRoles": getAppRoles,
      "oci:Identity/getDomainsIdentityPropagationTrusts:getDomainsIdentityPropagationTrusts": getTrusts,
      "oci:Identity/getDomainsApps:getDomainsApps": getApps,
      "oci:Identity/getDomainsUsers:getDomainsUsers": getUsers,
      "oci:Identity/getDomainsGroups:getDomainsGroups": getGroups,
      "oci:Identity/getCompartment:getCompartment": getCompartment,
      "oci:Identity/getCompartments:getCompartments": getCompartments,
      "oci:Identity/getPolicies:getPolicies": getPolicies,
      "oci:Identity/getDomains:getDomains": getDomains,
      "oci:Identity/getDomain:getDomain": getDomain,
      "oci:Identity/getRegionSubscriptions:getRegionSubscriptions": getRegionSubscriptions,
    },
  };
}
