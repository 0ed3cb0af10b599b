import { error, warning, type Finding } from "../findings.ts";
import type { JsonObject } from "../formats/json.ts";
import { quote, quoteAll } from "../formats/text.ts";
import { templateFix, WORKFLOW_PART } from "../platforms/github.ts";
import type { ImpersonationRule, Trust } from "../trust/model.ts";
import { meets, parseRule } from "../trust/rules.ts";
import type { Outcome } from "./steps.ts";

const MOST_RULES_SHOWN = 12;

/** The rules that OCI should find met. A quoted one never is. */
export function rulesMet(trust: Trust, claims: JsonObject): ImpersonationRule[] {
  return (trust.impersonationServiceUsers ?? []).filter(({ rule: text }) => {
    const { rule, findings } = parseRule(text);
    return rule && !findings.some(({ code }) => code === "rule-quoted") && meets(rule, claims[rule.claim]);
  });
}

export function checkClaims(trust: Trust, claims: JsonObject): Outcome {
  const met = rulesMet(trust, claims);
  const subject =
    trust.subjectType === "Resource"
      ? checkValidations(trust, claims)
      : trust.allowImpersonation
        ? checkRules(trust, met, claims)
        : checkSubjectClaim(trust, claims);
  return { findings: [...subject, ...checkClientClaim(trust, claims)], detail: met[0] && quote(met[0].rule) };
}

/** The token's side of a comparison, with a look-alike claim if the exact one is absent. */
function evidence(claims: JsonObject, name: string): string {
  if (Object.hasOwn(claims, name)) {
    const kind = typeof claims[name] === "string" ? "" : ", which is not a string";
    return `the token's ${quote(name)} is ${quote(claims[name])}${kind}`;
  }
  const twin = Object.keys(claims).find((other) => other.trim().toLowerCase() === name.trim().toLowerCase());
  if (twin === undefined) return `the token has no claim ${quote(name)}`;
  const difference = twin.trim() === name.trim() ? "a stray space" : "case";
  return `the token has no claim ${quote(name)}, but has ${quote(twin)}, which differs by ${difference}`;
}

function checkRules(trust: Trust, met: ImpersonationRule[], claims: JsonObject): Finding[] {
  if (new Set(met.map(({ value }) => value)).size > 1) {
    const message = `The token matches rules for different users: ${quoteAll(met.map(({ rule }) => rule))}.`;
    const onOneClaim = new Set(met.map(({ rule }) => parseRule(rule).rule?.claim)).size === 1;
    return [
      (onOneClaim ? error : warning)(
        "rule-overlap",
        message,
        "Narrow the rules until only one matches: OCI does not promise which one wins.",
      ),
    ];
  }
  const rules = (trust.impersonationServiceUsers ?? []).flatMap(({ rule: text }) => {
    const claim = parseRule(text).rule?.claim;
    return claim ? [{ text, claim }] : [];
  });
  if (met.length > 0 || !trust.impersonationServiceUsers?.length) return [];

  const table = (shown: typeof rules): string => {
    const lines = shown
      .slice(0, MOST_RULES_SHOWN)
      .map(({ text, claim }) => `${quote(text)}: ${evidence(claims, claim)}`);
    const more = shown.length > lines.length ? [`and ${shown.length - lines.length} more`] : [];
    return [...lines, ...more].map((line) => `\n    ${line}`).join("");
  };
  const { absent = [], present = [] } = Object.groupBy(rules, ({ claim }) =>
    Object.hasOwn(claims, claim) ? "present" : "absent",
  );
  const findings: Finding[] = [];
  if (absent.length > 0) {
    const fix = "Have the issuer add the claim under exactly that name, or match on a claim that the token has.";
    findings.push(error("rule-claim-missing", `Rules test a claim that the token lacks:${table(absent)}`, fix));
  }
  if (present.length > 0 || absent.length === 0) {
    const [withIds] = /^repo:[^/@]+@\d+\/[^:]+/.exec(typeof claims.sub === "string" ? claims.sub : "") ?? [];
    const lacksIds = withIds !== undefined && !rules.some(({ text }) => text.includes(withIds));
    const subjects = rules.flatMap(({ text, claim }) => (claim === "sub" && parseRule(text).rule?.value) || []);
    const fix = lacksIds
      ? "This repository's subjects carry ids: name it as owner@id/name@id."
      : (workflowFix(subjects, claims) ?? "If this token should get in, correct the rule or add one for it.");
    findings.push(error("rule-no-match", `No rule matches the token:${table(present)}`, fix));
  }
  return findings;
}

/** For a token whose subject differs from an accepted one only in whether it names a workflow. */
function workflowFix(accepted: string[], claims: JsonObject): string | undefined {
  const [plain = "", workflow] = String(claims.sub).split(WORKFLOW_PART);
  if (workflow !== undefined && accepted.includes(plain)) {
    return `The repository's subject template names the workflow. If this job should get in, give its workload workflow: ${quote(workflow)}.`;
  }
  const template = accepted.some((subject) => subject.startsWith(plain + WORKFLOW_PART)) && templateFix(claims);
  return template ? `The trust wants a workflow in this subject, and ${template}` : undefined;
}

function checkSubjectClaim({ subjectClaimName = "sub" }: Trust, claims: JsonObject): Finding[] {
  if (typeof claims[subjectClaimName] === "string") return [];
  const message = `The trust maps ${quote(subjectClaimName)} to a user, and ${evidence(claims, subjectClaimName)}.`;
  return [error("rule-claim-missing", message, "Map a claim that the token has and that holds a string.")];
}

function checkValidations({ claimValidations = [] }: Trust, claims: JsonObject): Finding[] {
  return claimValidations
    .filter(({ name, value }) => claims[name] !== value)
    .map(({ name, value }) =>
      error(
        "rule-no-match",
        `The trust wants ${quote(value)}, and ${evidence(claims, name)}.`,
        "Correct the trust's claimValidations, or use the token that it was written for.",
      ),
    );
}

function checkClientClaim({ clientClaimName: name, clientClaimValues = [] }: Trust, claims: JsonObject): Finding[] {
  const value = name && claims[name];
  if (!name || (typeof value === "string" && clientClaimValues.includes(value))) return [];
  if (Array.isArray(value)) {
    const message = `The client claim ${quote(name)} is the array ${quote(value)}. OCI answers that with HTTP 500.`;
    return [
      error(
        "client-claim-is-array",
        message,
        "Use a claim that holds one string as the client claim, such as azp or sub.",
      ),
    ];
  }
  const message = `The trust accepts ${quoteAll(clientClaimValues)}, and ${evidence(claims, name)}.`;
  const fix =
    name === "sub"
      ? (workflowFix(clientClaimValues, claims) ??
        "This subject is not listed. If it should get in, declare it as a workload.")
      : "Ask the issuer for a token with an accepted value. Add this value to the trust only if it is yours alone.";
  return [error("client-claim-mismatch", message, fix)];
}
