// A workload with `active: false` keeps all that it has, but for its place in the trust.
import * as pulumi from "@pulumi/pulumi";
import type { IssuerRecord } from "../issuers/issuer.ts";
import type { IdentityPropagationTrustArgs } from "../trust/args.ts";
import type { FederationArgs } from "./args.ts";
import type { FederationScope } from "./principals/principal.ts";

export const isCutOff = ({ workloads }: FederationArgs, key: string): boolean => workloads[key]?.active === false;

/** Applied after any transform, so that none can undo it. */
export function withoutCutOff(
  { args, names }: FederationScope,
  issuer: IssuerRecord,
  trust: IdentityPropagationTrustArgs,
): IdentityPropagationTrustArgs {
  const all = Object.entries(issuer.workloads).map(([key, { match }], index) => ({ key, match, index }));
  const off = all.filter(({ key }) => isCutOff(args, key));
  if (off.length === 0) return trust;

  const keys = off.map(({ key }) => names.keyOf(key));
  const rules = trust.rules && Object.entries(trust.rules).filter(([key]) => !keys.includes(key));
  // OCI takes no trust that admits nobody. In a shared one, the other stacks' workloads remain.
  if ((rules?.length ?? all.length - off.length) === 0 && !trust.shared) return { ...trust, active: false };
  if (rules) return { ...trust, rules: Object.fromEntries(rules) };

  const ofRecipient = issuer.recipient?.perWorkload ? issuer.recipient.values : [];
  const values = off.flatMap(({ match, index }) => [match.equals, ofRecipient[index]]);
  const listed = trust.clientClaimValues ?? [];
  const clientClaimValues = Array.isArray(listed)
    ? listed.filter((value) => !values.includes(value))
    : pulumi.output({ listed, values }).apply((known) => known.listed.filter((value) => !known.values.includes(value)));
  return { ...trust, clientClaimValues };
}
