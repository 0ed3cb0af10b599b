import { error, warning, type Finding } from "../findings.ts";
import { quote, quoteAll } from "../formats/text.ts";
import { parseJwt } from "../issuer/jwt.ts";
import type { Trust } from "../trust/model.ts";

export function resourceTypeOf(trust: Trust | undefined): string | undefined {
  return trust?.subjectType === "Resource" ? trust.impersonatingResource : undefined;
}

/** Whether the trust gives what the connection asks for: a user, or a resource principal of its type. */
export function checkPrincipal(trust: Trust, asked: { userOcid?: string; resourceType?: string }): Finding[] {
  const given = resourceTypeOf(trust);
  if (given === asked.resourceType || (asked.userOcid ?? asked.resourceType) === undefined) return [];
  const describe = (type?: string): string => (type ? `a resource principal of the type ${quote(type)}` : "a user");
  const message = `The connection asks for ${describe(asked.resourceType)}, and the trust gives ${describe(given)}.`;
  return [error("principal-mismatch", message, "Export the connection from the stack again.")];
}

/** A policy can test only the claims that OCI has copied from the JWT into its own token. */
export function checkPropagated(propagated: string[], jwt: string, token: string): Finding[] {
  const [sent, issued] = [parseJwt(jwt).claims, parseJwt(token).claims];
  const lost = propagated.filter((name) => name.slice(4) in sent && issued[`var_${name}`] === undefined);
  if (lost.length === 0) return [];
  const message = `OCI's token does not show the claims ${quoteAll(lost)}, so a policy that tests them may allow nothing.`;
  return [
    warning(
      "claim-not-propagated",
      message,
      `Try a call that the policy allows. If it works, no action is needed. If it fails, use principal: "user".`,
    ),
  ];
}
