// A trust tells upper from lower case, and a policy may not. For resource principals, the policy decides who may do what.
import { error, type Finding } from "../../findings.ts";
import { quoteAll } from "../../formats/text.ts";
import type { TrustSettings } from "../model.ts";

export const testsIssuer = ({ subjectType, claimPropagations }: TrustSettings): boolean =>
  subjectType === "Resource" && Boolean(claimPropagations?.includes("ext_iss"));

function lookalikes(texts: string[]): string[][] {
  return [...Map.groupBy(new Set(texts), (text) => text.toLowerCase()).values()].filter(({ length }) => length > 1);
}

function overlap(what: string, texts: string[], fix: string): Finding {
  const message = `The ${what} ${quoteAll(texts)} differ only in case, so a policy for one may give its permissions to the other.`;
  return error("rule-overlap", message, fix);
}

export function auditLookalikeValues(trust: TrustSettings): Finding[] {
  const twins = testsIssuer(trust) ? lookalikes(trust.clientClaimValues ?? []) : [];
  return twins.map((values) => overlap("workloads", values, `Rename one at its issuer, or use principal: "user".`));
}

export function auditLookalikeIssuers(trusts: TrustSettings[]): Finding[] {
  const twins = lookalikes(trusts.filter(testsIssuer).map(({ issuer }) => issuer));
  return twins.map((issuers) =>
    overlap("issuers", issuers, `Use another domain for one of them, or principal: "user".`),
  );
}
