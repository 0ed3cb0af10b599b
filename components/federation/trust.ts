import type { KnownWorkloads } from "../../protocol/access/read.ts";
import type { Part, Trust } from "../../protocol/access/setup.ts";
import { mapAsync } from "../../protocol/formats/json.ts";
import { mapLeaves } from "../args/parse.ts";
import { principalOf, type Values } from "../guard/values.ts";
import type { IssuerRecord } from "../issuers/issuer.ts";
import { definitionOf } from "../issuers/kinds.ts";
import { transformed } from "../pulumi/transform.ts";
import { IdentityPropagationTrust } from "../trust.ts";
import type { IdentityPropagationTrustArgs } from "../trust/args.ts";
import { checkIssuer } from "../trust/issuer.ts";
import { judgementAfter } from "../trust/judged.ts";
import { assumedTrust, declaredTrust, ruleOf } from "../trust/read.ts";
import { acknowledgedByAll, acknowledgedByAny } from "./audit.ts";
import { isCutOff, withoutCutOff } from "./cut-off.ts";
import type { FederationScope, Workload } from "./principals/principal.ts";
import { trustArgsOf } from "./trust-args.ts";

/** Gives the trust, and its args as a transform has left them. */
export function createTrust(
  scope: FederationScope,
  issuer: IssuerRecord,
  workloads: Record<string, Workload>,
): { trust: IdentityPropagationTrust; declared: IdentityPropagationTrustArgs } {
  const { names, args, apps, guard } = scope;
  const acknowledge = acknowledgedByAll(args);
  const own = trustArgsOf(
    args,
    issuer,
    (key) => workloads[key]?.user?.userId ?? "",
    (key) => names.keyOf(key),
  );
  const [child, whole, opts] = transformed<IdentityPropagationTrustArgs>(
    args.transform?.trust,
    names.own,
    {
      // A copy, since a transform may edit it in place.
      ...(mapLeaves(own, (leaf) => leaf) as typeof own),
      acknowledge,
      createdAs: scope.createdAs,
      domain: apps,
      description: names.description(),
      oauthClients: apps.clientIds,
      // A domain may drop a deleted app from its trusts, even if its successor has the same client id.
      triggers: apps.declared.exchange.map(({ appId }) => appId),
    },
    scope.afterApps,
  );
  const declared = withoutCutOff(scope, issuer, whole);
  const judged = judgementAfter(own, whole, !scope.issuerMakesResources);
  if (!judged && declared.acknowledge === acknowledge) acknowledge.push(...acknowledgedByAny(args));
  const trust = new IdentityPropagationTrust(child, declared, opts, { guard, judged });
  // Where the federation sets the issuer up, there is nothing to look at yet. A transform's Output may wait for a child.
  if (!scope.issuerMakesResources && (declared.issuer === own.issuer || typeof declared.issuer === "string")) {
    const context = {
      domainUrl: apps.domainUrl,
      path: ["issuer", "url"],
      named: definitionOf(args.issuer.kind)?.platform,
      offline: "publishKeys" in args.issuer && args.issuer.publishKeys?.jwks !== undefined,
    };
    guard.checks.start.push(checkIssuer(`Federation "${scope.name}"`, declared, context));
  }

  async function read(values: Values): Promise<Trust> {
    const byFirstKey = Object.entries(declared.rules ? {} : workloads)
      .filter(([key]) => !isCutOff(args, key))
      .map(([key, one]) => [names.keyOf(key), one] as const);
    const known: KnownWorkloads = await mapAsync(Object.fromEntries(byFirstKey), async ({ match, user }) => ({
      rule: await ruleOf(values, match),
      // A mapped user is looked up by a name that the issuer's resources may give.
      userId: user && (await (values.waits ? principalOf(values, user.userId) : values.text(user.userId))),
    }));
    const perWorkloadClaim = !args.clientClaim && issuer.recipient?.perWorkload ? issuer.recipient.name : undefined;
    return { ...(await declaredTrust(values, declared, apps.domainUrl, known)), perWorkloadClaim };
  }
  const assume = async (values: Values, deployed: Part | undefined): Promise<Partial<Part>> => ({
    trust: assumedTrust(await read(values.withoutWaiting), deployed),
  });
  const isLate = scope.issuerMakesResources || args.transform?.trust !== undefined;
  guard.declare({ read: async (values) => ({ trust: await read(values) }), ...(isLate && { assume }) });
  return { trust, declared };
}
