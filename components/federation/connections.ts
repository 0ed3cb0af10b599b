import * as pulumi from "@pulumi/pulumi";
import type { Connection, ResourceConnection } from "../../protocol/connection/connection.ts";
import { compact, mapValues } from "../../protocol/formats/json.ts";
import { homeRegionOf } from "../deployer/home-region.ts";
import { defaultRegion, requireRegion } from "../domain/regions.ts";
import type { FederationScope, Workload } from "../principals/principal.ts";
import { after } from "../pulumi/inputs.ts";
import type { IdentityPropagationTrust } from "../trust.ts";

/** Each resolves only once the trust exists. */
export function createConnections(
  scope: FederationScope,
  workloads: Record<string, Workload>,
  trust: IdentityPropagationTrust,
): Record<string, pulumi.Output<Connection | ResourceConnection>> {
  const { args, apps } = scope;
  const shared = pulumi.output({
    domainUrl: apps.domainUrl,
    region: regionOf(scope),
    issuer: trust.issuer,
    exchange: apps.exchange,
    objectStorageUrl: args.objectStorageUrl,
  });
  return mapValues(workloads, ({ token, asksFor }) =>
    pulumi
      .all([shared, asksFor, token, trust.id])
      .apply(
        ([rest, principal, source]) =>
          compact({ ...principal, ...rest, token: source }) as Connection | ResourceConnection,
      ),
  );
}

/** A refusal waits for the apps' controls, without which the apps could not be destroyed. */
function regionOf({ args, asker, apps }: FederationScope): pulumi.Output<string | undefined> {
  return after(apps.controls, pulumi.output(args.region)).apply(async (asked) => {
    const regions = await apps.regions;
    if (asked) return requireRegion(asker, asked, regions);
    const { tenancyOcid } = apps.nodes.exchangeApp;
    return (await defaultRegion(asker, regions)) ?? tenancyOcid.apply(async (id) => id && homeRegionOf(asker, id));
  }) as pulumi.Output<string | undefined>;
}
