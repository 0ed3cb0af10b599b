import { recognise } from "../../platforms/find.ts";
import type { Platform } from "../../platforms/platform.ts";
import type { Trust } from "../model.ts";
import { meets, type Rule } from "../rules.ts";

/** What a token has to pass besides a rule. */
export interface Requirements {
  platform: Platform | undefined;
  clientClaim?: { name: string; values: string[] };
  /** Those that are known to be enforced. */
  validations: Rule[];
}

export const exactly = (claim: string, value: string): Rule => ({ claim, operator: "eq", value });

/** `assumed` is the platform that a program names, for an installation whose address does not tell. */
export function requirementsOf(trust: Trust, assumed?: Platform): Requirements {
  const { clientClaimName: name, clientClaimValues: values = [], claimValidations = [] } = trust;
  return {
    platform:
      recognise(trust.issuer)?.platform ?? assumed ?? recognise(trust.issuer, trust.publicKeyEndpoint)?.platform,
    clientClaim: name && values.length > 0 ? { name, values } : undefined,
    validations: trust.subjectType === "Resource" ? claimValidations.map((one) => exactly(one.name, one.value)) : [],
  };
}

/** The ways in by a rule: each is a list of conditions that one token meets together. None if they contradict it. */
export function waysIn({ clientClaim, validations }: Requirements, rule: Rule): Rule[][] {
  if (validations.some(({ claim, value }) => claim === rule.claim && !meets(rule, value))) return [];
  if (!clientClaim) return [[rule, ...validations]];
  const { name, values } = clientClaim;
  return name === rule.claim
    ? values.filter((value) => meets(rule, value)).map((value) => [exactly(name, value), ...validations])
    : values.map((value) => [rule, exactly(name, value), ...validations]);
}

/** A condition as `claim:value`, the way that subjects are written, so that one pattern finds it in either. */
export function conditionText({ claim, operator, value }: Rule): string {
  const text = operator === "co" ? `*${value}*` : value;
  return claim === "sub" ? text : `${claim}:${text}`;
}

export const ruleText = ({ claim, operator, value }: Rule): string => `${claim} ${operator} ${value}`;
