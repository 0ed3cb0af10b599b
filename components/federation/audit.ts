import { quote } from "../../protocol/formats/text.ts";
import { codesIn, isAcknowledged, RULE_WARNINGS, type WarningCode } from "../args/acknowledge.ts";
import { isFatal, type Path, type Problem } from "../args/problems.ts";
import type { IssuerOutline } from "../issuers/issuer.ts";
import { isStandIn } from "../pulumi/inputs.ts";
import { auditTrustArgs } from "../trust/audit.ts";
import type { FederationArgs } from "./args.ts";
import { auditWorkloads, pathOfMatch } from "./audit-workloads.ts";
import { trustArgsOf } from "./trust-args.ts";

/**
 * Judges each workload, and runs the trust's own audit early so that its errors come with the others. Of the warnings,
 * those about rules are given here, where each can be acknowledged; the trust gives the rest itself.
 */
export function auditDeclaredTrust(args: FederationArgs, outline: IssuerOutline): Problem[] {
  const userOf = (key: string): string => String(args.workloads[key]?.serviceUser?.sharedWith ?? key);
  const trust = trustArgsOf(args, outline, userOf);
  const ofWorkloads = auditWorkloads(args, outline, trust);

  const places: Record<PropertyKey, Path> = {
    clientClaimName: args.clientClaim ? ["clientClaim", "name"] : ["issuer"],
    clientClaimValues: ["clientClaim", "values"],
    claimValidations: [args.clientClaim ? "clientClaim" : "issuer"],
    publicKeyEndpoint: ["issuer", "jwksUrl"],
    subjectClaimName: ["subjectMapping", "claim"],
  };
  const isOurs = (problem: Problem): boolean => isFatal(problem) || isAcknowledged(problem, RULE_WARNINGS);
  const said = new Set(ofWorkloads.map(({ message }) => message));
  const ofTrust = auditTrustArgs(
    { ...trust, domain: args.domain, oauthClients: ["exchange"] },
    { pathOfRule: (key) => pathOfMatch(args, key), judged: { isFinal: true } },
  )
    .filter((problem) => isOurs(problem) && !said.has(problem.message))
    .map((problem) => ({ ...problem, path: places[problem.path[0] ?? ""] ?? problem.path }));

  return [...ofWorkloads, ...ofTrust, ...auditAudience(args, trust)].flatMap((problem) =>
    unlessAcknowledged(args, problem),
  );
}

function auditAudience({ issuer, clientClaim }: FederationArgs, trust: ReturnType<typeof trustArgsOf>): Problem[] {
  const audience = "audience" in issuer ? issuer.audience : undefined;
  if (!clientClaim || typeof audience !== "string" || isStandIn(clientClaim.name)) return [];
  const { name, values } = clientClaim;
  if (name !== "aud" && trust.claimValidations?.some((one) => one.name === "aud")) return [];
  const mayHoldIt = !Array.isArray(values) || values.some((value) => value === audience || isStandIn(value));
  if (name === "aud" && mayHoldIt) return [];
  const message = `A trust checks one client claim, and clientClaim takes that place, so the audience ${quote(audience)} is ${name === "aud" ? "not accepted" : "not checked"}.`;
  const fix =
    name === "aud"
      ? "Add it to clientClaim.values, or set it to one of those."
      : "Remove audience, which has no effect.";
  return [{ path: ["issuer", "audience"], code: "audience-unchecked", level: "warning", message, fix }];
}

export function acknowledgedByAll({ workloads }: FederationArgs): WarningCode[] {
  const lists = Object.values(workloads).map(({ acknowledge }) => codesIn(acknowledge));
  return (lists[0] ?? []).filter((code) => lists.every((list) => list.includes(code)));
}

export function unlessAcknowledged(args: FederationArgs, problem: Problem): Problem[] {
  if (isFatal(problem)) return [problem];
  const workload = problem.path[0] === "workloads" ? args.workloads[String(problem.path[1])] : undefined;
  if (isAcknowledged(problem, workload ? codesIn(workload.acknowledge) : acknowledgedByAll(args))) return [];
  const how = `If this is intended, hide this message: add acknowledge: [${quote(problem.code)}] to ${workload ? "this" : "every"} workload.`;
  return [{ ...problem, fix: `${problem.fix} ${how}` }];
}

/** For a trust that judges all rules anew, and cannot tell whose each one is. */
export function acknowledgedByAny({ workloads }: FederationArgs): WarningCode[] {
  const byAny = Object.values(workloads).flatMap(({ acknowledge }) => codesIn(acknowledge));
  return RULE_WARNINGS.filter((code) => byAny.includes(code));
}
