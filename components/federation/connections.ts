import * as pulumi from "@pulumi/pulumi";
import type { Connection } from "../../protocol/connection/connection.ts";
import { compact, mapValues } from "../../protocol/formats/json.ts";
import { homeRegionOf } from "../deployer/home-region.ts";
import type { IdentityPropagationTrust } from "../trust.ts";
import type { FederationScope } from "./scope.ts";
import type { Workload } from "./users.ts";

/** Each resolves only once the trust exists. */
export function createConnections(
  { args, parent, deployer, apps }: FederationScope,
  workloads: Record<string, Workload>,
  trust: IdentityPropagationTrust,
): Record<string, pulumi.Output<Connection>> {
  const { tenancyOcid } = apps.nodes.exchangeApp;
  const region =
    args.region ??
    pulumi
      .output(deployer.then((found) => found.region))
      .apply((known) => known ?? tenancyOcid.apply((id) => homeRegionOf(id, parent)));
  const shared = pulumi.output({
    domainUrl: apps.domainUrl,
    region,
    issuer: trust.issuer,
    exchange: apps.exchange,
    objectStorageUrl: args.objectStorageUrl,
  });
  return mapValues(workloads, ({ token, user }) =>
    pulumi
      .all([shared, user.tenancy, user.userOcid, token, trust.id])
      .apply(
        ([rest, tenancy, userOcid, source]) =>
          compact({ version: 1, ...rest, tenancy, userOcid, token: source }) as Connection,
      ),
  );
}
