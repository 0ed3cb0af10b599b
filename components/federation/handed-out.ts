// What a federation's connections hold: for the guard to compare with the last run's, and for the next run.
import * as pulumi from "@pulumi/pulumi";
import { readCredential } from "../../protocol/access/read.ts";
import { isUnknown, type Connection, type Part } from "../../protocol/access/setup.ts";
import { mapAsync, mapValues } from "../../protocol/formats/json.ts";
import { textOfMatch } from "../args/common.ts";
import { principalOf, unknownFor, type Values } from "../guard/values.ts";
import type { IssuerRecord } from "../issuers/issuer.ts";
import { peek } from "../pulumi/inputs.ts";
import { PLANNED_NAME } from "../pulumi/names.ts";
import type { FederationState } from "../state/types.ts";
import { ruleOf } from "../trust/read.ts";
import { isCutOff } from "./cut-off.ts";
import type { FederationScope, Workload } from "./principals/principal.ts";

const tokensOf = ({ token, previousToken }: Workload): Workload["token"][] =>
  previousToken ? [token, previousToken] : [token];

/** Tells the guard, and gives the record to store. */
export function declareConnections(
  { names, args, apps, guard }: FederationScope,
  issuer: IssuerRecord,
  workloads: Record<string, Workload>,
  { hasRules }: { hasRules: boolean },
): pulumi.Output<FederationState["handedOut"]> {
  const byFirstKey = Object.fromEntries(
    Object.entries(workloads).map(([key, one]) => [names.keyOf(key), { ...one, key }]),
  );

  /** Ids and secrets are known only once the resources that have them are `written`. */
  async function read(values: Values, written: boolean): Promise<Partial<Part>> {
    const { name, named, exchange, secretVersion, existingSecret, adminClientId } = apps.declared;
    // Outside a preview, an id is not known only if the run has skipped its resource, which then stays as it is.
    const idOf = async (input: pulumi.Input<string>): Promise<string | undefined> => {
      const id = await values.text(input);
      return isUnknown(id) && !pulumi.runtime.isDryRun() ? undefined : id;
    };
    const exchangeApps = exchange.map(async ({ clientId, appId }) => ({
      clientId: await (written || existingSecret ? values : values.withoutWaiting).text(clientId),
      id: written ? await idOf(appId) : undefined,
      secretVersion: await values.optional(secretVersion),
      ...(existingSecret && { existing: true, secret: await values.text(existingSecret) }),
    }));
    const connectionOf = async (workload: Workload & { key: string }): Promise<Connection> => {
      const { key, user, rotationAdvice, bringsOwnCredential } = workload;
      const cutOff = isCutOff(args, key) ? await ruleOf(values.withoutWaiting, workload.match) : undefined;
      if (!written) {
        return { key, cutOff, user: user && !args.subjectMapping ? await principalOf(values, user.userId) : undefined };
      }
      const credentials = tokensOf(workload).map(async (token) => {
        const { value } = await peek(token);
        return value ? readCredential(value) : unknownFor(token);
      });
      return {
        key,
        cutOff,
        user: user && (await idOf(user.userId)),
        credentials: bringsOwnCredential ? undefined : await Promise.all(credentials),
        rotationAdvice,
      };
    };
    return {
      connections: {
        names: { project: names.project, stack: names.stack, name: names.own },
        exchangeApps: await Promise.all(exchangeApps),
        appsOwner: args.domain === apps ? { name, named, planned: PLANNED_NAME.test(name) } : undefined,
        adminApp: adminClientId,
        deletesCredentials: issuer.deletesCredentials,
        workloads: await mapAsync(byFirstKey, connectionOf),
      },
    };
  }
  guard.declare({ read: (values) => read(values, false), confirm: (values) => read(values, true) });

  const record = mapValues(byFirstKey, (workload) => ({
    tokens: tokensOf(workload),
    ...(!hasRules &&
      !isCutOff(args, workload.key) && { rule: textOfMatch(workload.match), userId: workload.user?.userId }),
  }));
  return pulumi.secret(record);
}
