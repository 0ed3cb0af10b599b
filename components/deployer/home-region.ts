import * as pulumi from "@pulumi/pulumi";
import { mapValues } from "../../protocol/formats/json.ts";
import { peek } from "../pulumi/inputs.ts";
import { identity, ociProvider } from "../pulumi/stock.ts";
import type { Deployer } from "./signature.ts";

/**
 * OCI takes policy writes in the tenancy's home region alone. Where the deployer works in another, this makes a
 * second provider with the same credentials; otherwise it gives undefined, and no second plugin has to start.
 * It is a promise, since Pulumi searches whatever an Output holds, and a resource leads to all the others.
 */
export async function homeRegionProvider(
  name: string,
  parent: pulumi.Resource,
  deployer: Promise<Deployer>,
  tenancyOfDomain: pulumi.Input<string>,
): Promise<pulumi.ProviderResource | undefined> {
  const { tenancy, region, settings } = await deployer;
  // The deployer's tenancy comes first because a first preview knows it.
  const home = await homeRegionOf(tenancy ?? (await peek(tenancyOfDomain)).value, parent);
  if (!home || home === region) return undefined;
  const credentials = mapValues(settings as Record<string, string>, (value) => pulumi.secret(value));
  return new (ociProvider().Provider)(`${name}-home-region`, { ...credentials, region: home }, { parent });
}

export async function homeRegionOf(
  tenancyId: string | undefined,
  parent: pulumi.Resource,
): Promise<string | undefined> {
  if (!tenancyId) return undefined;
  // A lookup that is answered with 404 comes back empty, whatever its type says.
  const found = await identity().getRegionSubscriptions({ tenancyId }, { parent });
  return found?.regionSubscriptions?.find(({ isHomeRegion }) => isHomeRegion)?.regionName;
}
