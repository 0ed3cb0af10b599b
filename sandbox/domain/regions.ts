// The domains of the tenancy, and the regions that each works in.
import { authenticateSignature } from "./authentication.ts";
import { DOMAIN_NAME, type Context } from "./context.ts";
import { apiError, field, invented, type DomainRequest, type Json } from "./http.ts";

export function subscribedRegions({ options }: Context): string[] {
  return [...new Set([options.region, options.homeRegion, ...options.replicaRegions, ...options.subscribedRegions])];
}

/** The Default domain is copied to every region of the tenancy, and a secondary one only where asked. */
function replicasOf(context: Context): string[] {
  const { name, replicaRegions, homeRegion } = context.options;
  return (name ? replicaRegions : subscribedRegions(context)).filter((region) => region !== homeRegion);
}

/** The emulated domain; and if that is a secondary one, a Default domain at which nothing answers. */
export function listDomains(context: Context): Json[] {
  const { tenancy, url, options } = context;
  const common = { compartmentId: tenancy, homeRegion: options.homeRegion, lifecycleState: "ACTIVE" };
  const own = {
    ...common,
    id: context.domainOcid,
    displayName: options.name ?? DOMAIN_NAME,
    url,
    homeRegionUrl: url.replace("127.0.0.1", "localhost"),
    // Assumed: the Default domain does not list its replicas.
    replicaRegions: options.name ? replicasOf(context).map((region) => ({ region, state: "REPLICATION_ENABLED" })) : [],
    type: options.name ? "SECONDARY" : "DEFAULT",
    licenseType: options.limits.apps ? "free" : "premium",
  };
  const nowhere = { url: "https://default.invalid:443", homeRegionUrl: "https://default.home.invalid:443" };
  const standard = {
    ...common,
    ...nowhere,
    id: "ocid1.domain.oc1..default",
    displayName: DOMAIN_NAME,
    type: "DEFAULT",
  };
  return options.name ? [standard, own] : [own];
}

// Assumed: where the domain is not replicated, or a user has not arrived yet, its token gets 401.
export function requireReplica(context: Context, request: DomainRequest, region: string): void {
  const caller = authenticateSignature(context, request);
  if (region === context.options.homeRegion || caller.kind === "deployer" || caller.kind === "reader") return;
  const created = Date.parse(String(field(context.store.get("Users", caller.id)?.meta, "created")));
  const isOnItsWay = Date.now() - created < context.options.replicationDelayMs;
  if (isOnItsWay || !replicasOf(context).includes(region)) {
    throw apiError(401, "NotAuthenticated", invented("The required information was not provided or was incorrect."));
  }
}
