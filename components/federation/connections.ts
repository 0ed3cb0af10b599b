import * as pulumi from "@pulumi/pulumi";
import { isDeepStrictEqual } from "node:util";
import type { Connection, ResourceConnection } from "../../protocol/connection/connection.ts";
import { compact, mapValues } from "../../protocol/formats/json.ts";
import type { TokenSource } from "../../protocol/issuer/source.ts";
import { homeRegionOf } from "../deployer/home-region.ts";
import { defaultRegion, requireRegion } from "../domain/regions.ts";
import { after } from "../pulumi/inputs.ts";
import type { IdentityPropagationTrust } from "../trust.ts";
import type { FederationScope, Workload } from "./principals/principal.ts";

/** A connection for every workload. Without a user's OCID, nothing checks whom its token is for. */
export type CommonConnection = Omit<Connection, "userOcid"> | ResourceConnection;

/** The sources that a workload's platform provides. They hold no secret. */
const AMBIENT: TokenSource["kind"][] = ["github", "variable", "file"];

/** Each resolves only once the trust exists. */
export function createConnections(
  scope: FederationScope,
  workloads: Record<string, Workload>,
  trust: IdentityPropagationTrust,
): {
  connections: Record<string, pulumi.Output<Connection | ResourceConnection>>;
  common: pulumi.Output<CommonConnection | undefined>;
} {
  const { args, apps } = scope;
  const shared = pulumi.output({
    domainUrl: apps.domainUrl,
    region: regionOf(scope),
    issuer: trust.issuer,
    exchange: apps.exchange,
    objectStorageUrl: args.objectStorageUrl,
  });
  const connections = mapValues(workloads, ({ token, asksFor }) =>
    pulumi
      .all([shared, asksFor, token, trust.id])
      .apply(
        ([rest, principal, source]) =>
          compact({ ...principal, ...rest, token: source }) as Connection | ResourceConnection,
      ),
  );

  const all = Object.values(workloads);
  const asksFor = all[0]?.user ? { version: 1, tenancy: apps.tenancyOcid } : all[0]?.asksFor;
  // An issuer that makes resources gives most workloads a secret each, so there is no need to wait for all of those.
  const tokens = all.map(({ token, bringsOwnCredential }) =>
    bringsOwnCredential || !scope.issuerMakesResources ? token : undefined,
  );
  const common = tokens.includes(undefined)
    ? pulumi.output(undefined)
    : pulumi.output({ shared, asksFor, tokens, trust: trust.id }).apply(({ tokens: [token, ...others], ...known }) => {
        const isCommon = token && AMBIENT.includes(token.kind) && others.every((one) => isDeepStrictEqual(one, token));
        return isCommon ? (compact({ ...known.asksFor, ...known.shared, token }) as CommonConnection) : undefined;
      });
  return { connections, common };
}

/** A refusal waits for the apps' controls, without which the apps could not be destroyed. */
function regionOf({ args, asker, apps }: FederationScope): pulumi.Output<string | undefined> {
  return after(apps.controls, pulumi.output(args.region)).apply(async (asked) => {
    const regions = await apps.regions;
    if (asked) return requireRegion(asker, asked, regions);
    const { tenancyOcid } = apps;
    return (await defaultRegion(asker, regions)) ?? tenancyOcid.apply(async (id) => id && homeRegionOf(asker, id));
  }) as pulumi.Output<string | undefined>;
}
