// The provider makes an app's owners exactly those that it is given, and removes its own caller unless listed.
import * as pulumi from "@pulumi/pulumi";
import { quote } from "../../../protocol/formats/text.ts";
import { peek } from "../../pulumi/inputs.ts";
import { warnBeforeWrite } from "../../pulumi/report.ts";
import { providersWillRun } from "../../pulumi/run.ts";
import { azuread as sdk } from "../../pulumi/stock.ts";
import { transformed, type Transform } from "../../pulumi/transform.ts";
import type { IssuerScope } from "../issuer.ts";
import type { EntraIssuerArgs } from "./args.ts";
import { deployedChildren } from "./existing.ts";

export interface OwnerScope extends IssuerScope {
  owners: EntraIssuerArgs["owners"];
  /** The object id of whoever runs Pulumi. */
  deployerId: pulumi.Output<string>;
}

/** `transformed`, for an app or a service principal. Unless the program names owners, its maker is the first one. */
export function withOwners<Args extends { owners?: unknown }>(
  { owners, deployerId, opts }: OwnerScope,
  transform: Transform<Args> | undefined,
  name: string,
  given: NoInfer<Args>,
  ignoreChanges: string[] = [],
): [string, Args, pulumi.CustomResourceOptions] {
  // A copy, since a transform may edit it in place.
  const initial = Array.isArray(owners) ? [...owners] : (owners ?? [deployerId]);
  const [, args, own] = transformed(transform, name, { ...given, owners: initial }, { ...opts, ignoreChanges });
  const isDefault = Array.isArray(args.owners) && args.owners.length === 1 && args.owners[0] === deployerId;
  return [name, args, isDefault ? { ...own, ignoreChanges: [...(own.ignoreChanges ?? []), "owners"] } : own];
}

/** Warns in the run that takes the apps from the deployer. One who never owned them, such as a drift job, is left in peace. */
export async function warnOfLockOut(scope: OwnerScope): Promise<void> {
  if (scope.owners === undefined || !providersWillRun()) return;
  const [{ value: owners }, { value: deployer }, apps] = await Promise.all([
    peek(pulumi.output(scope.owners)),
    peek(scope.deployerId),
    deployedChildren(scope, sdk().Application),
  ]);
  if (!owners || !deployer || owners.includes(deployer)) return;
  if (apps.length > 0 && !apps.some(({ outputs }) => [outputs.owners].flat().includes(deployer))) return;
  await warnBeforeWrite(
    "The account that runs Pulumi is not among issuer.owners. If it may only manage apps that it owns, this run locks it out.\n" +
      `  Fix: Add ${quote(deployer)} to issuer.owners, unless the account may manage all apps of the tenant.`,
    scope.parent,
  );
}
