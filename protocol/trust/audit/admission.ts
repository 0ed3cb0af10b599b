import { error, warning, type Finding } from "../../findings.ts";
import { quote } from "../../formats/text.ts";
import { isOwnerClaim, judgeOwner } from "../../platforms/owners.ts";
import type { Trust } from "../model.ts";
import { parseRule, type Rule } from "../rules.ts";
import { at, type TrustFinding } from "./finding.ts";
import { exactly, requirementsOf, waysIn, type Requirements } from "./requirements.ts";
import { auditMixedClaims, auditOverlaps, type PlacedRule } from "./overlaps.ts";
import { auditReach, judgeWays, safeForms } from "./reach.ts";
import { auditRecipient } from "./recipient.ts";
import { auditClaimName, auditMatchable, auditIssuer } from "./unmatchable.ts";

const RULES = "impersonationServiceUsers";
const MAX_PROPAGATED_CLAIMS = 3;

/** What has been judged elsewhere, with the same requirements. It is the part of an audit that grows with the workloads. */
export interface Judged {
  /** Whether the rule at this place has. For resource principals, it is the place of a value of the client claim. */
  rule?(index: number): boolean;
  overlaps?: boolean;
}

/** Judges whom a trust really admits: its rules and its client claim together. */
export function auditAdmission(trust: Trust, judged: Judged = {}): TrustFinding[] {
  const requirements = requirementsOf(trust);
  const subjects =
    trust.subjectType === "Resource" ? auditResource : trust.allowImpersonation ? auditRules : auditMapping;
  return [
    ...[...auditIssuer(trust.issuer)].map((finding) => at("issuer", finding)),
    ...subjects(trust, requirements, judged),
    ...auditRecipient(trust, requirements),
    ...auditIdle(trust),
  ];
}

/** Judges one test on a token, be it a rule of the trust or a workload's `match`. */
export function auditRule(requirements: Requirements, rule: Rule): Finding[] {
  const named = rule.claim === requirements.clientClaim?.name ? [] : auditClaimName(rule.claim);
  return [...auditReach(requirements, rule), ...auditMatchable(requirements, rule), ...named];
}

/** Restrictions that look as if they narrowed the trust, on a kind of trust where they may not. */
function* auditIdle({ subjectType, claimValidations, impersonationServiceUsers }: Trust): Generator<TrustFinding> {
  if (subjectType === "Resource" && impersonationServiceUsers?.length) {
    const message = "A trust for resource principals has no service users, so its rules restrict nothing.";
    yield at(RULES, error("trust-incomplete", message, "Put the conditions in claimValidations."));
  }
  if (subjectType !== "Resource" && claimValidations?.length) {
    const message =
      "Claim validations are known to be enforced for resource principals only, so they may not restrict this trust.";
    yield at(
      "claimValidations",
      warning("trust-not-judged", message, "Make sure that the rules and the client claim are enough without them."),
    );
  }
}

function* auditRules(trust: Trust, requirements: Requirements, judged: Judged): Generator<TrustFinding> {
  const listed = trust.impersonationServiceUsers;
  if (!listed && trust.id) {
    const message = "The rules are missing from this copy of the trust, so who can get in was not checked.";
    yield at(RULES, warning("trust-not-judged", message, "Read the trust with attributeSets=all."));
  } else if (!listed?.length) {
    yield at(
      RULES,
      error("rule-no-match", "Impersonation is on, but there is no rule.", "Add a rule for each workload."),
    );
  }

  const rules: PlacedRule[] = [];
  for (const [index, { rule: text, value: user }] of (listed ?? []).entries()) {
    const { rule, findings } = parseRule(text);
    yield* findings.map((finding) => at(RULES, finding, [index]));
    if (rule) rules.push({ ...rule, index, text, user });
    if (user.startsWith("ocid1.")) {
      const message = `The rule ${quote(text)} names its user by the OCID ${quote(user)}.`;
      yield at(
        RULES,
        error("user-id-is-ocid", message, "Use the user's `id` in the domain, which has 32 hex digits."),
        [index],
      );
    }
  }
  for (const rule of rules.filter(({ index }) => !judged.rule?.(index))) {
    yield* auditRule(requirements, rule).map((finding) => at(RULES, finding, [rule.index]));
  }
  if (!judged.overlaps) yield* auditOverlaps(rules, requirements);
  yield* auditMixedClaims(rules);
}

function* auditMapping(trust: Trust, requirements: Requirements): Generator<TrustFinding> {
  const { subjectClaimName: claim = "sub", subjectMappingAttribute: attribute = "userName" } = trust;
  if (trust.impersonationServiceUsers?.length) {
    const message = "The trust has rules, but they are not applied, since allowImpersonation is off.";
    yield at("allowImpersonation", error("trust-incomplete", message, "Set allowImpersonation to true."));
  }
  if (attribute !== "userName") {
    const message = `Subjects are mapped by ${quote(attribute)}. Only userName is known to work; externalId gives HTTP 500.`;
    yield at("subjectMappingAttribute", warning("subject-mapping-attribute", message, "Map by userName."));
  }
  for (const finding of auditClaimName(claim)) yield at("subjectClaimName", finding);
  const { platform, clientClaim } = requirements;
  // Not any owner's claim will do: another customer can register an organisation that is named like a user.
  const namesPerson = platform && ["sub", "email"].includes(claim) && isOwnerClaim(platform, claim);
  const listed =
    clientClaim &&
    judgeWays(
      platform,
      clientClaim.values.map((value) => [exactly(clientClaim.name, value)]),
    );
  const isUnknown = judgeOwner(platform, exactly(claim, "name")) === "unknown";
  if (platform?.shared && !namesPerson && !isUnknown && (listed ?? "open") === "open") {
    const message = `Other customers of ${platform.name} can put a domain user's name in the claim ${quote(claim)}.`;
    yield at("subjectClaimName", error("rule-too-wide", message, "Map the claim sub."));
  } else if (trust.clientClaimName !== claim) {
    const message =
      `ANY USER OF THE DOMAIN CAN BE IMPERSONATED, ADMINISTRATORS INCLUDED. A token becomes whichever user its claim ` +
      `${quote(claim)} names, whether or not that user is listed as a workload.`;
    const fix = `Unless you trust the issuer with every user, list those who may get in: make ${quote(claim)} the client claim, with their names as its values. The audience is then no longer checked.`;
    yield at("subjectClaimName", warning("subject-mapping-open", message, fix));
  }
}

function* auditResource(trust: Trust, requirements: Requirements, judged: Judged): Generator<TrustFinding> {
  const { claimPropagations = [] } = trust;
  if (!trust.allowImpersonation || !trust.impersonatingResource) {
    const message = "A trust for resource principals needs allowImpersonation and impersonatingResource.";
    yield at(
      "impersonatingResource",
      error("trust-incomplete", message, "Set both; the second is the exchange's res_type."),
    );
  }
  if (claimPropagations.length > MAX_PROPAGATED_CLAIMS || claimPropagations.some((name) => !name.startsWith("ext_"))) {
    const message = `The claims to propagate are ${quote(claimPropagations)}.`;
    const fix = `List at most ${MAX_PROPAGATED_CLAIMS}, each written ext_<claim>.`;
    yield at("claimPropagations", error("trust-incomplete", message, fix));
  }
  const { platform, clientClaim, validations } = requirements;
  for (const validation of validations) {
    const findings = [...auditMatchable(requirements, validation), ...auditClaimName(validation.claim)];
    yield* findings.map((finding) => at("claimValidations", finding));
  }
  if (clientClaim && clientClaim.name !== "aud") {
    // There are no rules, so each accepted value is a way in.
    for (const value of clientClaim.values.filter((_, index) => !judged.rule?.(index))) {
      const only = { ...requirements, clientClaim: { ...clientClaim, values: [value] } };
      yield* auditRule(only, exactly(clientClaim.name, value)).map((finding) => at("clientClaimValues", finding));
    }
    return;
  }
  const verdict = judgeWays(platform, waysIn(requirements, exactly("iss", "*")));
  if (verdict === "owned") return;
  const others = platform?.shared ? `Other customers of ${platform.name}` : "Other users and apps of this issuer";
  const message = `${others} ${verdict === "open" ? "can" : "may"} get a resource principal here; only policies limit what they can do with it.`;
  const report = verdict === "open" && platform?.shared ? error : warning;
  const fix = `${safeForms(platform)} Put it in claimValidations.`;
  yield at("claimValidations", report(verdict === "open" ? "rule-too-wide" : "rule-unjudged", message, fix));
}
