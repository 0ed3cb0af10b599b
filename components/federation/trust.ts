import type { Successor } from "../changes/endings.ts";
import { declaredUsers } from "../changes/grants.ts";
import { trustsGivingUp } from "../changes/moving-rules.ts";
import type { IssuerRecord } from "../issuers/issuer.ts";
import { waitingFor } from "../pulumi/inputs.ts";
import { transformed } from "../pulumi/transform.ts";
import { IdentityPropagationTrust } from "../trust.ts";
import type { IdentityPropagationTrustArgs } from "../trust/args.ts";
import { acknowledgedForTrust } from "./audit.ts";
import type { FederationScope } from "./scope.ts";
import { trustArgsOf } from "./trust-args.ts";
import type { Workload } from "../principals/principal.ts";

/** Gives the trust, and the federation as it is declared, for comparing with what is deployed. */
export function createTrust(
  scope: FederationScope,
  issuer: IssuerRecord,
  workloads: Record<string, Workload>,
): { trust: IdentityPropagationTrust; next: Successor } {
  const { names, args, apps } = scope;
  const [child, declared, opts] = transformed<IdentityPropagationTrustArgs>(
    args.transform?.trust,
    names.own,
    {
      ...trustArgsOf(
        args,
        issuer,
        (key) => workloads[key]?.user?.userId ?? "",
        (key) => names.keyOf(key),
      ),
      acknowledge: acknowledgedForTrust(args),
      createdAs: scope.createdAs,
      domain: apps,
      description: names.description(),
      oauthClients: apps.clientIds,
      // A domain may drop a deleted app from its trusts, even if its successor has the same client id.
      triggers: apps.declared.exchange.map(({ appId }) => appId),
    },
    scope.afterApps,
  );
  const next = describeSuccessor(scope, issuer, workloads, declared);
  const rivals = declared.shared ? trustsGivingUp(names.own, () => trust, next) : [];
  const policies = scope.order.then(({ beforeTrust }) => Promise.all(beforeTrust.flatMap((grant) => grant ?? [])));
  const first = Promise.all([rivals, policies]).then((lists) => lists.flat(2));
  const trust: IdentityPropagationTrust = new IdentityPropagationTrust(child, declared, waitingFor(opts, first));
  return { trust, next };
}

function describeSuccessor(
  { names, args, apps }: FederationScope,
  issuer: IssuerRecord,
  workloads: Record<string, Workload>,
  gate: IdentityPropagationTrustArgs,
): Successor {
  const entries = Object.entries(workloads).map(([key, { user, ...workload }]) => {
    // As declared to the trust, so that what a transform did to a rule counts too.
    const match = gate.rules?.[names.keyOf(key)] ?? workload.match;
    return [names.keyOf(key), { ...workload, key, match, user: user && declaredUsers.get(user.userId) }] as const;
  });
  return {
    gate,
    perWorkloadClaim: !args.clientClaim && issuer.recipient?.perWorkload ? issuer.recipient.name : undefined,
    domainUrl: apps.domainUrl,
    mapsSubjects: args.subjectMapping !== undefined,
    deletesCredentials: issuer.deletesCredentials ?? false,
    workloads: Object.fromEntries(entries),
  };
}
