import { isFatal, type Path, type Problem } from "../args/problems.ts";
import type { IssuerOutline } from "../issuers/issuer.ts";
import { auditTrustArgs } from "../trust/audit.ts";
import type { FederationArgs } from "./args.ts";
import { trustArgsOf } from "./trust-args.ts";

/** The trust's own audit, run early so that its errors come with the others. It gives its warnings itself. */
export function auditDeclaredTrust(args: FederationArgs, outline: IssuerOutline): Problem[] {
  const userOf = (key: string): string => String(args.workloads[key]?.serviceUser?.sharedWith ?? key);
  const trust = trustArgsOf(args, outline, userOf);
  const pathOfRule = (key: string): Path => ["workloads", key, ...(args.workloads[key]?.match ? ["match"] : [])];
  const places: Record<PropertyKey, Path> = {
    clientClaimName: args.clientClaim ? ["clientClaim", "name"] : ["issuer"],
    clientClaimValues: ["clientClaim", "values"],
    publicKeyEndpoint: ["issuer", "jwksUrl"],
    subjectClaimName: ["subjectMapping", "claim"],
  };
  return auditTrustArgs({ ...trust, domain: args.domain, oauthClients: ["exchange"] }, pathOfRule)
    .filter(isFatal)
    .map((problem) => ({ ...problem, path: places[problem.path[0] ?? ""] ?? problem.path }));
}
