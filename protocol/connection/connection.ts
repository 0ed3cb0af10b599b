import type { OAuthClient } from "../exchange/token-endpoint.ts";
import type { TokenSource } from "../issuer/source.ts";

/** All that one workload needs to get a UPST, and nothing of the administrator's or of another workload's. */
export interface Connection {
  version: 1;
  domainUrl: string;
  tenancy: string;
  region: string;
  issuer: string;
  /** The user that the workload becomes. */
  userOcid: string;
  /** The client that makes the exchange. It holds no role. */
  exchange: OAuthClient;
  token: TokenSource;
  /** Present only where it cannot be worked out from the domain and the region. */
  objectStorageUrl?: string;
}

/** The connection of a workload that becomes a resource principal. Its version keeps an older `oci-wif` from using it. */
export interface ResourceConnection extends Omit<Connection, "version" | "userOcid"> {
  version: 2;
  /** What the trust wants the exchange to ask for. */
  resourceType: string;
}
