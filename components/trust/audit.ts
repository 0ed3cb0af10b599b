import { auditDeclared } from "../../protocol/trust/audit/declared.ts";
import type { TrustFinding } from "../../protocol/trust/audit/finding.ts";
import { ATTRIBUTES, type TrustSettings } from "../../protocol/trust/model.ts";
import { codesIn, isAcknowledged, RULE_WARNINGS } from "../args/acknowledge.ts";
import { ruleOf } from "../args/common.ts";
import { mapLeaves, valueAt } from "../args/parse.ts";
import type { Path, Problem } from "../args/problems.ts";
import { domainUrlOf } from "../domain-apps/access.ts";
import { isStandIn } from "../pulumi/inputs.ts";
import type { IdentityPropagationTrustArgs } from "./args.ts";
import type { Judgement } from "./judged.ts";

const KEY_SOURCES = ["publicKeyEndpoint", "publicCertificate"] as const;

/** Findings that rest on a value in these attributes are held back until it is known. */
const RESTS_ON: Partial<Record<TrustFinding["code"], string[]>> = {
  "rule-too-wide": ["clientClaimName", "clientClaimValues", "claimValidations", "subjectClaimName"],
  "rule-unjudged": ["issuer", "clientClaimName", "clientClaimValues", "claimValidations"],
  "rule-never-matches": ["clientClaimName", "clientClaimValues", "claimValidations"],
  "recipient-unchecked": ["claimValidations", "clientClaimName"],
  "audience-unchecked": ["clientClaimName"],
  "subject-mapping-open": ["clientClaimName", "subjectClaimName"],
  "subject-mapping-attribute": ["subjectMappingAttribute"],
  "trust-incomplete": ["claimPropagations"],
  "rule-no-match": ["rules", "allowImpersonation"],
};

/**
 * Audits a trust of which some values may be unknown, and places each finding at its arg. What cannot be judged yet
 * is judged when the values are known, at the latest before the trust is written.
 */
export function auditTrustArgs(
  args: IdentityPropagationTrustArgs,
  { pathOfRule = (key) => ["rules", key], judged }: { pathOfRule?: (key: string) => Path; judged?: Judgement } = {},
): Problem[] {
  const unknown = new Set<PropertyKey | undefined>();
  const texts = new Map<symbol, string>();
  const filled = mapLeaves(args, (leaf, path) => {
    if (!isStandIn(leaf)) return leaf;
    unknown.add(path[0]);
    // Distinct unknowns get distinct texts: two rules then lead to one user only if they were given the same one.
    const text = texts.get(leaf) ?? `unknown-${texts.size}`;
    texts.set(leaf, text);
    return path.length === 1 && /^oauthClients|Values$|ations$/.test(String(path[0])) ? [text] : text;
  });

  const rules = Object.entries(args.rules ?? {}).flatMap(([key, match]) => {
    const rule = ruleOf(match);
    return typeof rule === "string" ? [{ key, rule, value: String(valueAt(filled, ["rules", key, "userId"])) }] : [];
  });
  const settings = {
    ...Object.fromEntries(ATTRIBUTES.map((attribute) => [attribute, valueAt(filled, [attribute])])),
    ...Object.fromEntries(KEY_SOURCES.filter((key) => unknown.has(key)).map((key) => [key, undefined])),
    ...(isStandIn(args.claimValidations) && { claimValidations: [] }),
    impersonationServiceUsers: rules,
  } as unknown as TrustSettings;

  // Resource principals have no rules: the values of the client claim stand for them, and are part of the requirements.
  const covers = (index: number): boolean => !judged?.except?.has(rules[index]?.key ?? "");
  const domainUrl = domainUrlOf(args.domain);
  const findings = auditDeclared(settings, {
    domainUrl: typeof domainUrl === "string" ? domainUrl : undefined,
    shared: args.shared,
    allowAnySubject: Boolean(args.dangerouslyAllowAnySubject),
    keysComeLater: Boolean(args.discoverKeys) || KEY_SOURCES.some((key) => unknown.has(key)),
    judged: judged?.isFinal ? { rule: covers, overlaps: judged.overlaps } : undefined,
  });
  const wasSaid = (finding: TrustFinding): boolean =>
    Boolean(judged?.hasWarned) &&
    isAcknowledged({ ...finding, path: [] }, RULE_WARNINGS) &&
    (finding.rules ?? []).every(covers);
  return findings
    .filter((finding) => !wasSaid(finding))
    .filter(({ code }) => !RESTS_ON[code]?.some((attribute) => unknown.has(attribute)))
    .map(({ attribute, rules: indices, ...finding }) => {
      const key = rules[indices?.at(-1) ?? -1]?.key;
      return {
        ...finding,
        path: key ? pathOfRule(key) : [attribute === "impersonationServiceUsers" ? "rules" : attribute],
      };
    })
    .filter((problem) => !isAcknowledged(problem, codesIn(args.acknowledge)));
}
