import type * as azuread from "@pulumi/azuread";
import * as pulumi from "@pulumi/pulumi";
import { azuread as sdk, make } from "../../pulumi/stock.ts";
import { transformed } from "../../pulumi/transform.ts";
import type { EntraTransforms, EntraWorkloadArgs } from "./args.ts";

const WARN_DAYS_BEFORE_EXPIRY = 30;

export const ROTATION_ADVICE =
  "Leave secretVersion as it was, set the workload's generation one above the deployed one, and keepPrevious: true. " +
  "Remove keepPrevious once the workload has its new connection.";

interface Holder {
  name: string;
  client: azuread.Application;
  opts: pulumi.CustomResourceOptions;
  transform: EntraTransforms["password"];
}

/** A workload's secret, and with `keepPrevious` the one of the generation before. */
export function createSecrets(
  { name, client, opts, transform }: Holder,
  { generation = 0, keepPrevious, secretVersion, secretExpiresAt: endDate }: EntraWorkloadArgs,
): { password: azuread.ApplicationPassword; previousPassword?: azuread.ApplicationPassword } {
  const rotateWhenChanged =
    secretVersion === undefined ? undefined : { version: secretVersion as pulumi.Input<string> };
  const create = (number: number, more: pulumi.CustomResourceOptions = {}): azuread.ApplicationPassword => {
    const suffix = number === 0 ? "" : `#${number}`;
    const args = { applicationId: client.id, displayName: `oci-wif${suffix}`, endDate, rotateWhenChanged };
    return make(sdk().ApplicationPassword, ...transformed(transform, name + suffix, args, { ...opts, ...more }));
  };

  const password = create(generation);
  password.endDate.apply((end) => {
    if (!(Date.parse(end) - Date.now() < WARN_DAYS_BEFORE_EXPIRY * 86_400_000)) return;
    const fix = endDate === undefined ? ROTATION_ADVICE : `Move secretExpiresAt. ${ROTATION_ADVICE}`;
    void pulumi.log.warn(`The client secret of ${name} expires on ${end}.\n  Fix: ${fix}`, password);
  });
  if (!keepPrevious || generation === 0) return { password };
  // A new date is meant for the new secret. It would replace the one that workloads still hold.
  return { password, previousPassword: create(generation - 1, { ignoreChanges: ["endDate"] }) };
}
