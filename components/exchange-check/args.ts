import * as pulumi from "@pulumi/pulumi";
import type { Connection, ResourceConnection } from "../../protocol/connection/connection.ts";
import { isObject } from "../../protocol/formats/json.ts";
import * as common from "../args/common.ts";
import * as is from "../args/fields.ts";
import { adminArg, domainOrApps, type DomainAccessArgs } from "../domain-apps/access.ts";

/** Options of the smoke check. */
export interface CheckOptions {
  /**
   * How long to retry while a change may still be taking effect.
   * @default 90; 360 for Entra ID and other regions
   */
  timeoutSeconds?: pulumi.Input<number>;
}

/** One workload to check. */
export interface CheckedWorkloadArgs {
  /** How it gets its JWT and exchanges it. */
  connection: pulumi.Input<Connection | ResourceConnection>;
  /** The workload's rule. If the JWT from a file, a variable or GitHub does not match it, the exchange is skipped. */
  match?: common.MatchArgs;
  /** With a federated credential: the token that the workload shows to Entra ID. */
  assertedBy?: { issuer: pulumi.Input<string>; subject: pulumi.Input<string> };
  /**
   * `false` skips it, for a workload that is cut off on purpose.
   * @default true
   */
  active?: boolean;
}

/** Args of `ExchangeCheck`. */
export interface ExchangeCheckArgs extends DomainAccessArgs, CheckOptions {
  /** The workloads, by name. */
  workloads: Record<string, CheckedWorkloadArgs>;
  /**
   * `false` skips every workload, for a trust that is switched off on purpose.
   * @default true
   */
  trustActive?: pulumi.Input<boolean>;
  /** When one of these changes, the check runs again. Pass the trust's `revision`. */
  triggers?: pulumi.Input<unknown>[];
}

export const CHECK_OPTIONS_SHAPE = is.optional({
  timeoutSeconds: is.wholeNumber(0, 3600),
}) satisfies is.KeysOf<CheckOptions>;

const assertedBy = is.object({ issuer: is.line(), subject: is.line() });
export const workload = is.object({
  connection: is.programOnly(
    (value) => isObject(value) && (value.version === 1 || value.version === 2),
    "a connection of version 1 or 2",
  ),
  match: common.spacedMatch.optional(),
  active: is.flag().optional(),
  assertedBy: (assertedBy satisfies is.KeysOf<CheckedWorkloadArgs["assertedBy"]>).optional(),
}) satisfies is.KeysOf<CheckedWorkloadArgs>;

export const schema = is.object({
  domain: domainOrApps,
  admin: adminArg,
  workloads: is.map(workload, common.validateKey, "Name at least one workload."),
  ...CHECK_OPTIONS_SHAPE,
  ...is.optional({ trustActive: is.flag({ plain: false }), triggers: common.triggers }),
}) satisfies is.KeysOf<ExchangeCheckArgs>;
