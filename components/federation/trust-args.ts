import type * as pulumi from "@pulumi/pulumi";
import type { IssuerRecord, WorkloadRecord } from "../issuers/issuer.ts";
import type { IdentityPropagationTrustArgs } from "../trust/args.ts";
import type { FederationArgs } from "./args.ts";

/** The part of an issuer's record that decides who gets in. */
export interface IssuerOutline extends Pick<IssuerRecord, "issuer" | "keys" | "recipient"> {
  workloads: Record<string, Pick<WorkloadRecord, "match">>;
}

/** The trust that a federation declares, but for its domain and clients. */
export function trustArgsOf(
  args: FederationArgs,
  { issuer, keys, recipient, workloads }: IssuerOutline,
  userIdOf: (key: string) => pulumi.Input<string>,
  nameOf: (key: string) => string = (key) => key,
): Omit<IdentityPropagationTrustArgs, "domain"> {
  const clientClaim = args.clientClaim ?? recipient;
  return {
    ...args.trust,
    issuer,
    ...keys,
    clientClaimName: clientClaim?.name,
    clientClaimValues: clientClaim?.values,
    allowImpersonation: !args.subjectMapping,
    subjectClaimName: args.subjectMapping?.claim,
    rules: args.subjectMapping
      ? undefined
      : Object.fromEntries(
          Object.entries(workloads).map(([key, { match }]) => [nameOf(key), { ...match, userId: userIdOf(key) }]),
        ),
    dangerouslyAllowAnySubject: args.dangerouslyAllowAnySubject,
  };
}
