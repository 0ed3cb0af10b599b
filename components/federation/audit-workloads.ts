// Judges each workload by who it is and what it may do, whether or not the trust gets a rule for it.
import type { Finding } from "../../protocol/findings.ts";
import { isOwnerClaim } from "../../protocol/platforms/owners.ts";
import { auditRule } from "../../protocol/trust/audit/admission.ts";
import { asDeclared } from "../../protocol/trust/audit/declared.ts";
import { exactly, requirementsOf, type Requirements } from "../../protocol/trust/audit/requirements.ts";
import { auditBreadth } from "../../protocol/trust/audit/reach.ts";
import { auditClaimName, auditMatchable, auditIssuer } from "../../protocol/trust/audit/unmatchable.ts";
import { canChange } from "../../protocol/trust/policies.ts";
import type { Rule } from "../../protocol/trust/rules.ts";
import type { MatchArgs } from "../args/common.ts";
import { valueAt } from "../args/parse.ts";
import type { Path, Problem } from "../args/problems.ts";
import type { IssuerDefinition, IssuerOutline } from "../issuers/issuer.ts";
import { definitionOf } from "../issuers/kinds.ts";
import type { FederationArgs } from "./args.ts";
import type { trustArgsOf } from "./trust-args.ts";

type DeclaredTrust = ReturnType<typeof trustArgsOf>;

const isText = (value: unknown): value is string => typeof value === "string";
const textsIn = (list: unknown): string[] => (Array.isArray(list) ? list.filter(isText) : []);

export function pathOfMatch({ workloads }: FederationArgs, key: string): Path {
  return ["workloads", key, ...(workloads[key]?.match ? ["match"] : [])];
}

/** What rests on a value that is not known yet is judged once it is, before anything is written. */
export function auditWorkloads(args: FederationArgs, outline: IssuerOutline, trust: DeclaredTrust): Problem[] {
  const definition = definitionOf(args.issuer.kind);
  const gateFor = knownRequirements(trust, definition?.platform);
  const placed = (path: Path, findings: Iterable<Finding>): Problem[] =>
    [...findings].map((finding) => ({ ...asDeclared(finding, args.dangerouslyAllowAnySubject === true), path }));

  function auditMatch(key: string, match: MatchArgs): Problem[] {
    const rule = knownRule(match);
    if (!rule) return [];
    const [path, requirements] = [pathOfMatch(args, key), gateFor(rule)];
    if (!requirements) return placed(path, auditClaimName(rule.claim));
    // With subject mapping a match keeps nobody out, which the trust's own audit says.
    const reach = args.subjectMapping ? auditMatchable(requirements, rule) : auditRule(requirements, rule);
    return placed(path, [...reach, ...auditBreadth(requirements, rule, powersOf(args, key))]);
  }

  /** Whoever gets the token that the workload shows to its issuer is the workload. */
  function auditAssertion(key: string, arg: string): Problem[] {
    const path = ["workloads", key, arg];
    const [issuer, subject] = ["issuer", "subject"].map((name) => valueAt(args, [...path, name]));
    if (!isText(issuer)) return [];
    const spelling = placed([...path, "issuer"], auditIssuer(issuer));
    if (!isText(subject)) return spelling;
    const [requirements, rule] = [requirementsOf({ issuer }), exactly("sub", subject)];
    // An exact subject that the platform never makes lets nobody in, so that is all there is to say.
    const flaws = [...auditMatchable(requirements, rule)];
    const findings =
      flaws.length > 0
        ? flaws
        : [...auditRule(requirements, rule), ...auditBreadth(requirements, rule, powersOf(args, key))];
    return [...spelling, ...placed([...path, "subject"], findings)];
  }

  return Object.entries(outline.workloads).flatMap(([key, { match }]) => [
    ...auditMatch(key, match),
    ...(definition?.assertionArg ? auditAssertion(key, definition.assertionArg) : []),
  ]);
}

function knownRule({ claim, equals, contains }: Partial<MatchArgs> = {}): Rule | undefined {
  const value = equals ?? contains;
  return isText(claim) && isText(value) ? { claim, operator: equals === undefined ? "co" : "eq", value } : undefined;
}

/** Gives the trust's requirements for a rule, unless one that bears on that rule is not known. */
function knownRequirements(
  trust: DeclaredTrust,
  assumed: IssuerDefinition["platform"],
): (rule: Rule) => Requirements | undefined {
  const { issuer, publicKeyEndpoint: keyUrl, subjectType, clientClaimValues: values = [] } = trust;
  const name = trust.clientClaimName;
  const validations = trust.claimValidations ?? [];
  const claimValidations = validations.flatMap((one) =>
    isText(one.name) && isText(one.value) ? [{ name: one.name, value: one.value }] : [],
  );
  if ((!isText(issuer) && !assumed) || (name !== undefined && !isText(name))) return () => undefined;

  const valuesKnown = Array.isArray(values) && values.every(isText);
  const requirements = requirementsOf(
    {
      issuer: isText(issuer) ? issuer : "",
      publicKeyEndpoint: isText(keyUrl) ? keyUrl : undefined,
      subjectType,
      claimValidations,
      ...(valuesKnown && { clientClaimName: name, clientClaimValues: values }),
    },
    assumed,
  );
  const unknown = [
    ...(valuesKnown ? [] : [name]),
    ...validations.flatMap((one) => (isText(one.value) ? [] : [one.name])),
  ];
  // Whatever its value, an audience keeps nobody out, unless the platform makes it the owner's name.
  const isIdle = (claim: unknown, rule: Rule): boolean =>
    claim === "aud" && rule.claim !== "aud" && !(requirements.platform && isOwnerClaim(requirements.platform, "aud"));
  return (rule) => (unknown.every((claim) => isIdle(claim, rule)) ? requirements : undefined);
}

/** What the workload's user may change. */
function powersOf({ workloads }: FederationArgs, key: string): string[] {
  const sharedWith = workloads[key]?.serviceUser?.sharedWith;
  const holder = workloads[isText(sharedWith) ? sharedWith : key];
  const isAdministrator = textsIn(holder?.groups).some((name) => /^administrators$/i.test(name));
  return [...(isAdministrator ? ["membership of Administrators"] : []), ...textsIn(holder?.allow).filter(canChange)];
}
