import type { OAuthClient } from "../exchange/token-endpoint.ts";
import type { TokenSource } from "../issuer/source.ts";

/** All that one workload needs to get an OCI token. It holds secrets, but no administrator's credential. */
export interface Connection {
  version: 1;
  domainUrl: string;
  tenancy: string;
  region: string;
  issuer: string;
  /** The OCID of the user that the workload becomes. */
  userOcid: string;
  /** The exchange app's credentials. The app has no role, so they give no access without a JWT. */
  exchange: OAuthClient;
  token: TokenSource;
  /** Present only where it cannot be worked out from the domain and the region. */
  objectStorageUrl?: string;
}

/** The connection of a workload that becomes a resource principal. Its version keeps an older `oci-wif` from using it. */
export interface ResourceConnection extends Omit<Connection, "version" | "userOcid"> {
  version: 2;
  /** The type of resource principal to ask OCI for. */
  resourceType: string;
}
