import * as pulumi from "@pulumi/pulumi";
import type { CheckResult } from "../protocol/check/smoke.ts";
import type { Connection } from "../protocol/connection.ts";
import { isObject, mapValues } from "../protocol/json.ts";
import { adminArg, adminFor, type DomainAccessArgs } from "./admin.ts";
import { checkArgs } from "./args/check.ts";
import * as common from "./args/common.ts";
import * as is from "./args/fields.ts";
import { domainOrApps, domainUrlOf } from "./domain-apps.ts";
import { DynamicResource } from "./dynamic-resource.ts";

/** Options of the smoke check. */
export interface CheckOptions {
  /**
   * How long to wait for a change to take effect, where nothing else explains a refusal.
   * @default 90 for OCI, and 360 for Entra ID
   */
  timeoutSeconds?: pulumi.Input<number>;
}

/** One workload to prove. */
export interface CheckedWorkloadArgs {
  /** How it gets its JWT and exchanges it. */
  connection: pulumi.Input<Connection>;
  /** What its token meets. A token from a file, a variable or GitHub that does not is somebody else's, and is not used. */
  match?: common.MatchArgs;
  /** For a client assertion: whose token the issuer takes as one. */
  assertedBy?: { issuer: pulumi.Input<string>; subject: pulumi.Input<string> };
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

export const CHECK_OPTIONS_SHAPE = is.optional({ timeoutSeconds: is.wholeNumber(0, 3600) });

const workload = is.object({
  connection: is.programOnly((value) => isObject(value) && value.version === 1, "a connection of version 1"),
  match: common.match().optional(),
  assertedBy: is.object({ issuer: is.line(), subject: is.line() }).optional(),
});

const schema = is.object({
  domain: domainOrApps,
  admin: adminArg,
  workloads: is.map(workload, common.checkKey, "Name at least one workload."),
  ...CHECK_OPTIONS_SHAPE,
  ...is.optional({ trustActive: is.flag({ plain: false }), triggers: common.triggers }),
});

/**
 * The smoke check. For each workload it gets a JWT, checks token, keys and trust, exchanges the JWT, and signs a
 * request with the UPST. It runs in `up` whenever an input has changed, and fails it with the cause and the fix.
 *
 * @example
 * ```ts
 * import { ExchangeCheck, type Connection, type IdentityPropagationTrust } from "pulumi-oci-wif";
 *
 * declare const trust: IdentityPropagationTrust, connection: Connection;
 *
 * export const { results } = new ExchangeCheck("proof", {
 *   domain: connection.domainUrl,
 *   workloads: { deploy: { connection } },
 *   triggers: [trust.revision],
 * });
 * ```
 */
export class ExchangeCheck extends DynamicResource {
  /** Per workload: `passed` or `skipped`, with the reason. */
  declare readonly results: pulumi.Output<Record<string, CheckResult>>;

  constructor(name: string, given: ExchangeCheckArgs, opts: pulumi.CustomResourceOptions = {}) {
    const subject = `ExchangeCheck "${name}"`;
    const { args, concealed } = checkArgs(subject, given, { schema: () => schema });
    const { domain, workloads, ...rest } = args;
    const targets = mapValues(workloads, ({ match, ...target }) => ({
      ...target,
      rule: match && common.ruleOf(match),
    }));
    const props = {
      ...rest,
      domainUrl: domainUrlOf(domain),
      admin: adminFor(subject, args, opts),
      workloads: pulumi.secret(targets),
      concealed,
      results: undefined,
    };
    const own = { additionalSecretOutputs: ["admin", "workloads", "concealed"] };
    super("ExchangeCheck", "exchangeCheck", name, props, pulumi.mergeOptions(own, opts));
  }
}
