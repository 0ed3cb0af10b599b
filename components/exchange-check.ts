import * as pulumi from "@pulumi/pulumi";
import type { CheckResult } from "../protocol/check/smoke.ts";
import { mapValues } from "../protocol/formats/json.ts";
import * as common from "./args/common.ts";
import { validateArgs } from "./args/validate.ts";
import { askerOf } from "./deployer/ask.ts";
import { adminFor, endpointOf } from "./domain-apps/access.ts";
import { schema, type ExchangeCheckArgs } from "./exchange-check/args.ts";
import { DynamicResource } from "./pulumi/dynamic-resource.ts";

/**
 * The smoke check. For each workload it gets a JWT, checks it against the trust, exchanges it, and calls OCI with
 * the result. It runs in `up` whenever an input has changed, and a failure stops `up`.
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
    const { args, concealed } = validateArgs(subject, given, { schema: () => schema });
    const { domain: _domain, workloads, ...rest } = args;
    const targets = mapValues(workloads, ({ match, ...target }) => ({
      ...target,
      rule: match && common.textOfMatch(match),
    }));
    const props = {
      ...rest,
      domainUrl: endpointOf(askerOf(subject, opts), args, { type: "ExchangeCheck", name }),
      admin: adminFor(subject, args, opts),
      workloads: pulumi.secret(targets),
      concealed,
      results: undefined,
    };
    const own = { additionalSecretOutputs: ["admin", "workloads", "concealed"] };
    super("ExchangeCheck", "exchangeCheck", name, props, pulumi.mergeOptions(own, opts));
  }
}
