// What keeps every token out. OCI's own refusal names no cause.
import { error, warning, type Finding } from "../../findings.ts";
import { quote, quoteAll } from "../../formats/text.ts";
import { recognise } from "../../platforms/find.ts";
import type { Platform } from "../../platforms/platform.ts";
import { canMeet } from "../../platforms/samples.ts";
import { isPlainClaimName, type Rule } from "../rules.ts";
import { conditionText, ruleText, waysIn, type Requirements } from "./requirements.ts";

export function* auditIssuer(issuer: string): Generator<Finding> {
  const { platform, misspelt } = recognise(issuer) ?? {};
  if (platform?.retires) {
    const message = `${platform.name} retires the issuer ${quote(issuer)} on ${platform.retires.on}.`;
    yield warning("trust-issuer-mismatch", message, platform.retires.fix);
  }
  if (!platform || !misspelt) return;
  const message = `Tokens of ${platform.name} name their issuer ${quote(misspelt.spelling)}, so none matches ${quote(issuer)}.`;
  yield (misspelt.certain ? error : warning)("trust-issuer-mismatch", message, `Write ${quote(misspelt.spelling)}.`);
}

export function* auditClaimName(name: string): Generator<Finding> {
  if (isPlainClaimName(name) || !/[./]/.test(name)) return;
  const message = `The claim name ${quote(name)} has a dot or a slash in it, and how OCI reads those is not documented.`;
  yield warning("rule-invalid", message, "Try a real token with `oci-wif check`. If OCI refuses it, match sub.");
}

export function* auditMatchable(requirements: Requirements, rule: Rule): Generator<Finding> {
  const shown = `the rule ${quote(ruleText(rule))}`;
  if (waysIn(requirements, rule).length === 0) {
    const required = requirements.validations.filter(({ claim }) => claim === rule.claim).map(({ value }) => value);
    const accepted = required.length > 0 ? required : (requirements.clientClaim?.values ?? []);
    const message = `No token can match ${shown}: the trust accepts only ${quoteAll(accepted)} in that claim.`;
    yield error("rule-never-matches", message, "Correct the one that is wrong: a token has to pass both.");
  }
  const hint = requirements.platform && flawIn(requirements.platform, rule);
  if (hint) {
    yield warning(
      "rule-never-matches",
      `${requirements.platform?.name} is not known to make a token that matches ${shown}.`,
      hint,
    );
  }
}

function flawIn({ slips = [], subjects }: Platform, rule: Rule): string | undefined {
  if (rule.operator === "co") return undefined;
  const slip = slips.find(([pattern]) => pattern.test(conditionText(rule)));
  if (slip || rule.claim !== "sub" || !subjects) return slip?.[1];
  if (subjects.some((form) => canMeet(rule, form))) return undefined;
  return `Its subjects have the form ${quote(subjects[0])}. Match a whole one, or its start followed by *.`;
}
