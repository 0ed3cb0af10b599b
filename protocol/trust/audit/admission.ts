import { error, info, warning } from "../../findings.ts";
import { quote } from "../../formats/text.ts";
import type { Trust } from "../model.ts";
import { meets, parseRule, type Rule } from "../rules.ts";
import { at, type TrustFinding } from "./finding.ts";
import { auditOverlaps, type PlacedRule } from "./overlaps.ts";
import { GITHUB_ISSUER, isOwnerClaim, publicIssuerName, strangerCanMeet } from "./strangers.ts";

const RULES = "impersonationServiceUsers";
const RECIPIENT_CLAIMS = ["aud", "azp", "appid", "client_id", "cid"];
/** The same in every token of an issuer, so they bind nothing. */
const ISSUER_WIDE_CLAIMS = ["iss", "tid", "typ", "ver", "idp"];
/** Keycloak's default audience and Microsoft Graph's: nearly every token of the issuer can have them. */
const ISSUER_WIDE_AUDIENCE = /^(?:account|https:\/\/graph\.microsoft\.com\/?|00000003-0000-0000-c000-000000000000)$/;
const KUBERNETES_ISSUER =
  /kubernetes\.default|\/\/oidc\.eks\.|\/\/container\.googleapis\.com\/|\.prod-aks\.|\/b\/oidc\/o\//;
const GITHUB_ENTERPRISE = /\/\/token\.actions\.|\/_services\/token$/;
const MAX_PROPAGATED_CLAIMS = 3;

/** Judges whom a trust really admits: its rules and its client claim together. */
export function auditAdmission(trust: Trust): TrustFinding[] {
  const subjects =
    trust.subjectType === "Resource" ? auditResource : trust.allowImpersonation ? auditRules : auditMapping;
  return [...subjects(trust), ...auditRecipient(trust), ...auditIdle(trust)];
}

/** Restrictions that look as if they narrowed the trust, on a kind of trust where they may not. */
function* auditIdle({ subjectType, claimValidations, impersonationServiceUsers }: Trust): Generator<TrustFinding> {
  if (subjectType === "Resource" && impersonationServiceUsers?.length) {
    const message = "A trust for resource principals has no service users, so its rules restrict nothing.";
    yield at(RULES, error("trust-incomplete", message, "Put the conditions in claimValidations."));
  }
  if (subjectType !== "Resource" && claimValidations?.length) {
    const message =
      "Claim validations are known to be enforced for resource principals only, so they were not counted.";
    yield at("claimValidations", warning("trust-not-judged", message, "Rely on the rules and the client claim."));
  }
}

function* auditRules(trust: Trust): Generator<TrustFinding> {
  const listed = trust.impersonationServiceUsers;
  if (!listed && trust.id) {
    const message = "The rules are missing from this copy of the trust, so whom it admits was not judged.";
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
      yield at(RULES, error("user-id-is-ocid", message, "Use the user's SCIM id: its `id`, 32 hex digits."), [index]);
    }
  }
  for (const rule of rules) yield* auditReach(trust, rule);
  yield* auditOverlaps(rules);
}

function* auditReach(trust: Trust, rule: PlacedRule): Generator<TrustFinding> {
  const service = publicIssuerName(trust.issuer);
  if (service && strangerCanMeet(trust.issuer, rule) && !clientClaimKeepsStrangersOut(trust, rule)) {
    const message = `Anybody with an account on ${service} can get a token that meets the rule ${quote(rule.text)}.`;
    const fix = "Match an exact subject, or a prefix that includes the owner's whole name and the separator after it.";
    yield at(RULES, error("rule-too-wide", message, fix), [rule.index]);
  } else if (
    service &&
    /^job_workflow_ref[ :]/.test(`${rule.claim === "sub" ? rule.value : rule.claim} `) &&
    !clientClaimKeepsStrangersOut(trust, rule)
  ) {
    const message = `The rule ${quote(rule.text)} names a reusable workflow, which anybody can call if its repository is public.`;
    yield at(RULES, warning("rule-reusable-workflow", message, "Add repository_owner_id as the client claim."), [
      rule.index,
    ]);
  } else if (
    !service &&
    singlesNobodyOut(trust.issuer, rule) &&
    (!isRecipientBound(trust) || trust.clientClaimName === "aud")
  ) {
    const audience = isRecipientBound(trust) ? " who can get a token for this audience" : "";
    const message = `The rule ${quote(rule.text)} can be met by every user and application of the issuer${audience}.`;
    yield at(RULES, warning("rule-too-wide", message, "Match each workload's exact subject."), [rule.index]);
  }
}

function singlesNobodyOut(issuer: string, rule: Rule): boolean {
  if (GITHUB_ENTERPRISE.test(issuer)) return strangerCanMeet(GITHUB_ISSUER, rule);
  return rule.value === "*" || [...ISSUER_WIDE_CLAIMS, "aud"].includes(rule.claim);
}

function clientClaimKeepsStrangersOut(
  { issuer, clientClaimName: claim, clientClaimValues }: Trust,
  rule?: Rule,
): boolean {
  if (!claim || !clientClaimValues?.length) return false;
  const admitted = clientClaimValues.filter((value) => rule?.claim !== claim || meets(rule, value));
  return !admitted.some((value) => strangerCanMeet(issuer, { claim, operator: "eq", value }));
}

function* auditMapping(trust: Trust): Generator<TrustFinding> {
  const { issuer, subjectClaimName: claim = "sub", subjectMappingAttribute: attribute = "userName" } = trust;
  if (trust.impersonationServiceUsers?.length) {
    const message = "The trust has rules, but they are not applied, since allowImpersonation is off.";
    yield at("allowImpersonation", error("trust-incomplete", message, "Set allowImpersonation to true."));
  }
  if (attribute !== "userName") {
    const message = `Subjects are mapped by ${quote(attribute)}. Only userName is known to work; externalId gives HTTP 500.`;
    yield at("subjectMappingAttribute", warning("subject-mapping-attribute", message, "Map by userName."));
  }
  const service = publicIssuerName(issuer);
  // Not any owner's claim will do: a stranger can register an organisation that is named like a user.
  if (
    service &&
    !(["sub", "email"].includes(claim) && isOwnerClaim(issuer, claim)) &&
    !clientClaimKeepsStrangersOut(trust)
  ) {
    const message = `Anybody with an account on ${service} can put a domain user's name in the claim ${quote(claim)}.`;
    yield at("subjectClaimName", error("rule-too-wide", message, "Map the claim sub."));
  } else if (trust.clientClaimName !== claim) {
    const message = `A token becomes whichever domain user its claim ${quote(claim)} names, administrators included.`;
    const fix = `Make sure that only the issuer's administrators can set it, or list the allowed values in a client claim.`;
    yield at("subjectClaimName", warning("subject-mapping-open", message, fix));
  }
}

function* auditResource(trust: Trust): Generator<TrustFinding> {
  const { issuer, claimPropagations = [], claimValidations = [] } = trust;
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
  const service = publicIssuerName(issuer);
  const validated = claimValidations.some(
    ({ name, value }) => !strangerCanMeet(issuer, { claim: name, operator: "eq", value }),
  );
  if (service && !validated && !clientClaimKeepsStrangersOut(trust)) {
    const message = `Anybody with an account on ${service} can get a resource principal here; only policies stand in the way.`;
    yield at("claimValidations", error("rule-too-wide", message, "Validate a claim that names the owner."));
  }
}

function isRecipientBound({ clientClaimName: claim, clientClaimValues: values = [], ...trust }: Trust): boolean {
  // Claim validations are known to be enforced on resource trusts only.
  if (trust.subjectType === "Resource" && trust.claimValidations?.some(({ name }) => RECIPIENT_CLAIMS.includes(name))) {
    return true;
  }
  if (!claim || ISSUER_WIDE_CLAIMS.includes(claim)) return false;
  // A public issuer's claims are known: one that names neither a recipient nor an owner binds nothing.
  if (publicIssuerName(trust.issuer) && !RECIPIENT_CLAIMS.includes(claim)) return isOwnerClaim(trust.issuer, claim);
  return claim !== "aud" || !values.some((value) => ISSUER_WIDE_AUDIENCE.test(value));
}

function* auditRecipient(trust: Trust): Generator<TrustFinding> {
  const { clientClaimName: claim, clientClaimValues: values = [] } = trust;
  if (!isRecipientBound(trust)) {
    const cause = claim
      ? `The client claim ${quote(claim)} accepts what any token of the issuer has`
      : "No client claim is set";
    const message = `${cause}, so a token meant for another service is accepted too.`;
    const fix = "Bind the recipient: an audience of its own (aud), or azp for Keycloak.";
    yield at("clientClaimName", warning("recipient-unchecked", message, fix));
  } else if (claim && !RECIPIENT_CLAIMS.includes(claim)) {
    const message = `The client claim is ${quote(claim)}, so a token's audience stays unchecked.`;
    const fix =
      "Any service that gets such a token could replay it, given the exchange client's secret: keep that close.";
    yield at("clientClaimName", info("audience-unchecked", message, fix));
  }
  if (claim && values.length === 0) {
    const message = `The client claim ${quote(claim)} has no accepted value.`;
    yield at("clientClaimValues", error("client-claim-mismatch", message, "List the values in clientClaimValues."));
  }
  if (claim && claim !== claim.trim()) {
    const message = `The client claim's name ${quote(claim)} has a stray space.`;
    yield at("clientClaimName", error("client-claim-mismatch", message, "Remove the space."));
  }
  const forPods = trust.impersonationServiceUsers?.some(({ rule }) => rule.includes("system:serviceaccount:"));
  if (claim === "aud" && (forPods || KUBERNETES_ISSUER.test(trust.issuer))) {
    const message = "The client claim is aud, which Kubernetes sends as an array. OCI answers that with HTTP 500.";
    yield at("clientClaimName", error("client-claim-is-array", message, "Bind on sub, listing the exact subjects."));
  }
}
