// The types of what our components leave in the state, and the outputs that are read back. These are stored formats.
import type { TokenSource } from "../../protocol/issuer/source.ts";

export const FEDERATION = "oci-wif:index:Federation";
export const SERVICE_USER = "oci-wif:index:ServiceUser";
export const PUBLISHED_KEYS = "PublishedKeys";

export const STOCK = {
  app: "oci:Identity/domainsApp:DomainsApp",
  grant: "oci:Identity/domainsGrant:DomainsGrant",
  user: "oci:Identity/domainsUser:DomainsUser",
  group: "oci:Identity/domainsGroup:DomainsGroup",
  policy: "oci:Identity/policy:Policy",
};

/** The outputs that our resources in a domain have, as far as they say which one it is. */
export interface InDomain {
  id?: string;
  active?: boolean;
  idcsEndpoint?: string;
  domainUrl?: string;
  domainOcid?: string;
  tenancyOcid?: string;
  name?: string;
  clientId?: string;
  userName?: string;
  displayName?: string;
  members?: { value: string }[];
  description?: string;
  grantee?: { value?: string };
}

/** What a workload's connections hold that its resources do not tell. */
export interface HandedOut {
  /** Its credentials at the issuer that work, the newest first. */
  tokens?: TokenSource[];
  /** Where the trust has no rules: what its token meets, and whom it becomes. */
  rule?: string;
  userId?: string;
}

/** Pulumi stores these even when a run has skipped or failed the children, so they never say who gets in. */
export interface FederationState {
  access?: Record<string, { rule: string }>;
  /** By the key that each workload was first deployed under. */
  handedOut?: Record<string, HandedOut>;
  /** It had `retainOnDelete`, which then holds for all that the next run deletes. */
  retained?: boolean;
}
