import type * as pulumi from "@pulumi/pulumi";
import type { IssuerOutline } from "../issuers/issuer.ts";
import type { IdentityPropagationTrustArgs } from "../trust/args.ts";
import type { FederationArgs } from "./args.ts";
import { principalOf } from "./principals/kinds.ts";

/** The trust that a federation declares, but for its domain and clients. */
export function trustArgsOf(
  args: FederationArgs,
  outline: IssuerOutline,
  userIdOf: (key: string) => pulumi.Input<string>,
  nameOf: (key: string) => string = (key) => key,
): Omit<IdentityPropagationTrustArgs, "domain"> {
  return {
    ...args.trust,
    issuer: outline.issuer,
    ...outline.keys,
    ...principalOf(args).admission(args, outline, { userIdOf, nameOf }),
    dangerouslyAllowAnySubject: args.dangerouslyAllowAnySubject,
  };
}
