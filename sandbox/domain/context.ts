import type { Credentials } from "./credentials.ts";
import type { HostedIssuers } from "./hosted-issuers.ts";
import type { Settings } from "./options.ts";
import type { Store } from "./store.ts";

/** One that the deployer has made. */
export interface Bucket {
  name: string;
  compartmentId: string;
  publicAccessType: string;
  freeformTags: unknown;
  /** By name, in base64. */
  objects: Record<string, string>;
}

/** What every handler of one domain shares. */
export interface Context {
  url: string;
  tenancy: string;
  domainOcid: string;
  options: Settings;
  store: Store;
  credentials: Credentials;
  hostedIssuers: HostedIssuers;
  buckets: Map<string, Bucket>;
}

export const DOMAIN_NAME = "Default";
export const IDCS_APP_ID = "IDCSAppId";
export const ADMINISTRATOR_ROLE = "Identity Domain Administrator";
export const ORACLE_SCHEMA = "urn:ietf:params:scim:schemas:oracle:idcs:";
export const USER_EXTENSION = `${ORACLE_SCHEMA}extension:user:User`;

/** Writes up to this moment have taken effect. */
export function settledAt(context: Context): number {
  return Date.now() - context.options.propagationDelayMs;
}
