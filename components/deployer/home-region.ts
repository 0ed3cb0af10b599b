import type { ProviderArgs } from "@pulumi/oci/provider.js";
import * as pulumi from "@pulumi/pulumi";
import { messageOf } from "../../protocol/errors.ts";
import { error, formatFinding, warning } from "../../protocol/findings.ts";
import { compact, mapValues, parseJson } from "../../protocol/formats/json.ts";
import { quote } from "../../protocol/formats/text.ts";
import { peek } from "../pulumi/inputs.ts";
import { announce } from "../pulumi/report.ts";
import { providersWillRun } from "../pulumi/run.ts";
import { identity, ociProvider, make } from "../pulumi/stock.ts";
import { stopRun } from "../pulumi/stop.ts";
import { madeByUs, readDeployed } from "../state/deployed.ts";
import { STOCK } from "../state/types.ts";
import { askOnce, type Asker } from "./ask.ts";
import { findDeployer } from "./signature.ts";

/** The provider's settings besides who signs in and where. Pulumi holds all but the first as JSON. */
const BEHAVIOUR = [
  "retriesConfigFile",
  "disableAutoRetries",
  "retryDurationSeconds",
  "ignoreDefinedTags",
  "dualStackEndpointEnabled",
  "realmSpecificServiceEndpointTemplateEnabled",
] satisfies (keyof ProviderArgs)[];

const PERMISSION = `"inspect tenancies in tenancy"`;

export interface Subscription {
  regionName: string;
  isHomeRegion: boolean;
}

/** The regions that the tenancy uses. Undefined without the permission to ask. */
export async function regionsOfTenancy(asker: Asker, tenancyId: string): Promise<Subscription[] | undefined> {
  const found = await askOnce(asker, `regions of ${tenancyId}`, (opts) =>
    identity().getRegionSubscriptions({ tenancyId }, opts),
  );
  return found?.regionSubscriptions;
}

export async function homeRegionOf(asker: Asker, tenancyId: string): Promise<string | undefined> {
  const regions = await regionsOfTenancy(asker, tenancyId).catch((failure) => {
    const message = `The tenancy's home region could not be looked up. ${messageOf(failure)}`;
    const fix = `Check that the tenancy subscribes to the OCI provider's region, and that whoever deploys may ${PERMISSION}.`;
    throw stopRun(`${asker.subject}: ${formatFinding(error("lookup-failed", message, fix))}`);
  });
  return regions?.find(({ isHomeRegion }) => isHomeRegion)?.regionName;
}

/**
 * OCI takes policy writes in the tenancy's home region alone. Where the deployer works in another, this makes a
 * second provider with the same settings; otherwise it gives undefined, and no second plugin has to start.
 * It is a promise, since Pulumi searches whatever an Output holds, and a resource leads to all the others.
 */
export async function homeRegionProvider(
  asker: Asker,
  { name, parent }: { name: string; parent: pulumi.Resource },
  tenancyOfDomain: pulumi.Input<string>,
): Promise<pulumi.ProviderResource | undefined> {
  const { tenancy, region, settings } = await findDeployer(asker.provider);
  // The deployer's tenancy comes first because a first preview knows it.
  const tenancyId = tenancy ?? (await peek(tenancyOfDomain)).value;
  if (!tenancyId) return undefined;
  const child = `${name}-home-region`;
  const home = (await homeRegionOf(asker, tenancyId)) ?? (await deployedRegion(child));
  if (!home && providersWillRun() && !((await wasDeployedFrom(region)) && (await madeByUs(STOCK.policy)).length > 0)) {
    const message =
      `Whoever deploys is not allowed to look up the tenancy's home region. Policies are sent to ` +
      `${region ? quote(region) : "the OCI provider's region"}, and unless that is the home region OCI refuses them with 403.`;
    const fix = `Allow whoever deploys to ${PERMISSION}, or set oci:region to the home region. No action is needed if that is set already.`;
    announce(asker.subject, [warning("lookup-failed", message, fix)]);
  }
  if (!home || home === region) return undefined;
  const credentials = mapValues(settings as Record<string, string>, (value) => pulumi.secret(value));
  return make(
    ociProvider().Provider,
    child,
    { ...(await behaviourOf(asker)), ...credentials, region: home },
    { parent },
  );
}

const deployedProviders = async (): Promise<{ name: string; outputs: { region?: string } }[]> =>
  (await readDeployed()).all<{ region?: string }>("pulumi:providers:oci");

/** What an earlier run found out, perhaps as somebody with more permissions. */
async function deployedRegion(name: string): Promise<string | undefined> {
  return (await deployedProviders()).find((one) => one.name === name)?.outputs.region;
}

/** Whether the last run had an OCI provider in this region, or one that took its region from elsewhere. */
export async function wasDeployedFrom(region: string | undefined): Promise<boolean> {
  return (await deployedProviders()).some(({ outputs }) => (outputs.region ?? region) === region);
}

async function behaviourOf({ provider }: Asker): Promise<ProviderArgs> {
  const entries = BEHAVIOUR.map(async (key) => {
    const given: unknown = provider ? Reflect.get(provider, key) : pulumi.runtime.allConfig()[`oci:${key}`];
    const { value } = await peek(given);
    return [key, typeof value === "string" && key !== "retriesConfigFile" ? (parseJson(value) ?? value) : value];
  });
  return compact(Object.fromEntries(await Promise.all(entries)) as ProviderArgs);
}
