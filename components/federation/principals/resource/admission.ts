// A trust for resource principals has no rules. It has one claim with a list of values, and claims with one value each.
import type * as pulumi from "@pulumi/pulumi";
import { RECIPIENT_CLAIMS } from "../../../../protocol/trust/audit/recipient.ts";
import { propagationsFor } from "../../../../protocol/trust/resource-statements.ts";
import type { IssuerOutline, Recipient } from "../../../issuers/issuer.ts";
import { derive } from "../../../pulumi/inputs.ts";
import type { IdentityPropagationTrustArgs } from "../../../trust/args.ts";
import type { FederationArgs } from "../../args.ts";

/** The same in every stack, so that they can share a trust. This is a stored format. */
export const RESOURCE_TYPE = "workload";

/** The list names the workloads, and single values the audience and any second condition. */
export function admission(args: FederationArgs, issuer: IssuerOutline): Partial<IdentityPropagationTrustArgs> {
  const matches = Object.values(issuer.workloads).map(({ match }) => match);
  const claim = matches[0]?.claim ?? "sub";
  const recipient = args.clientClaim ?? issuer.recipient;
  const isPerWorkload = !args.clientClaim && issuer.recipient?.perWorkload;
  // A subject belongs to one client. Any client could be made to send another claim, so then the clients are listed.
  const listed =
    recipient && isPerWorkload && claim !== "sub"
      ? recipient
      : { name: claim, values: matches.map(({ equals, contains }) => equals ?? contains) };
  const single = recipient && !isPerWorkload && recipient.name !== claim ? recipient : undefined;
  return {
    subjectType: "Resource",
    allowImpersonation: true,
    impersonatingResource: RESOURCE_TYPE,
    clientClaimName: listed.name,
    clientClaimValues: listed.values,
    claimValidations:
      single &&
      [single, ...audienceBeside(args, issuer, claim)].map(({ name, values }) => ({ name, value: firstOf(values) })),
    claimPropagations: derive([claim], propagationsFor),
  };
}

/** A client claim that says whom a token is for takes the audience's place. Any other is checked beside it. */
function audienceBeside(args: FederationArgs, { recipient }: IssuerOutline, listed: unknown): Recipient[] {
  const isSecond = args.clientClaim && !RECIPIENT_CLAIMS.some((name) => name === args.clientClaim?.name);
  // With the switch, a trust without an audience is valid as it stands, and one could shut its workloads out.
  if (!isSecond || args.dangerouslyAllowAnySubject || listed === "aud") return [];
  return recipient?.name === "aud" && recipient.values.length === 1 ? [recipient] : [];
}

function firstOf(values: pulumi.Input<pulumi.Input<string>[]>): pulumi.Input<string> {
  return (Array.isArray(values) ? values[0] : derive([values], ([first]) => first)) as pulumi.Input<string>;
}
