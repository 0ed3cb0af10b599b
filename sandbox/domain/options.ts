import { COMMERCIAL_REGIONS } from "./commercial-regions.ts";

/** How the emulated identity domain behaves. Limits and delays are off unless asked for. */
export interface DomainOptions {
  /** `"free"` turns on both of the Free tier's limits. */
  tier?: "free";
  /** Each limit alone, overriding `tier`: two apps, and the request rates. `policies` is the 100 of any tenancy. */
  limits?: { apps?: boolean; rates?: boolean; policies?: boolean };
  /** Added to every request. */
  latencyMs?: number;
  /** How late new apps, new grants and changes to a trust take effect. Reads show them at once. */
  propagationDelayMs?: number;
  /** The life of a client-credentials token. Default 3600. */
  adminTokenSeconds?: number;
  /** The life of a resource principal's token, where the exchange asks for none. Default 1200. */
  resourceTokenSeconds?: number;
  /** The deployer's region. Default `us-ashburn-1`. */
  region?: string;
  /** The only region that takes policy writes. Default: the deployer's. */
  homeRegion?: string;
  /**
   * More regions that the tenancy subscribes to. Default: none if another option names a region, and otherwise every
   * commercial one, so that a stack works with its own `oci:region`.
   */
  subscribedRegions?: string[];
  /** Makes it a secondary domain of this name. Default: it is the Default domain. */
  name?: string;
  /** Where a secondary domain works besides the home region. The Default domain works in the deployer's region too. */
  replicaRegions?: string[];
  /** How long a new user takes to reach the regions outside the home region. */
  replicationDelayMs?: number;
  /** The compartments that exist, as paths such as `apps:dev`. Default: a policy may name any, and none is listed. */
  compartments?: string[];
  /** What the deployer may not look up. */
  hidden?: ("domains" | "tenancies" | "compartments")[];
  /** The beginnings of URLs that the domain cannot reach, as OCI cannot reach a private issuer. */
  unreachable?: string[];
  /** What a PUT does to the attributes of a trust that it leaves out. Default `"kept"`. */
  omittedOnPut?: "kept" | "cleared";
  /** The status for a stale `If-Match`; Oracle lists both. Default 409. */
  staleVersionStatus?: 409 | 412;
  /** Gives apps an OCID as their `id`, as has been reported. */
  appIdsAreOcids?: boolean;
}

export type Settings = Required<Omit<DomainOptions, "tier" | "limits" | "name" | "compartments">> &
  Pick<DomainOptions, "name" | "compartments"> & { limits: { apps: boolean; rates: boolean; policies?: boolean } };

export function withDefaults(options: DomainOptions): Settings {
  const free = options.tier === "free";
  const region = options.region ?? "us-ashburn-1";
  const namesRegion = options.region ?? options.homeRegion ?? options.replicaRegions;
  return {
    limits: {
      apps: options.limits?.apps ?? free,
      rates: options.limits?.rates ?? free,
      policies: options.limits?.policies,
    },
    latencyMs: options.latencyMs ?? 0,
    propagationDelayMs: options.propagationDelayMs ?? 0,
    adminTokenSeconds: options.adminTokenSeconds ?? 3600,
    resourceTokenSeconds: options.resourceTokenSeconds ?? 1200,
    region,
    homeRegion: options.homeRegion ?? region,
    subscribedRegions: options.subscribedRegions ?? (namesRegion ? [] : [...COMMERCIAL_REGIONS]),
    name: options.name,
    replicaRegions: options.replicaRegions ?? [],
    replicationDelayMs: options.replicationDelayMs ?? 0,
    compartments: options.compartments,
    hidden: options.hidden ?? [],
    unreachable: options.unreachable ?? [],
    omittedOnPut: options.omittedOnPut ?? "kept",
    staleVersionStatus: options.staleVersionStatus ?? 409,
    appIdsAreOcids: options.appIdsAreOcids ?? false,
  };
}
