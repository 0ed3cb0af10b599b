// A trust's rules and a user's permissions are written by separate requests, and any of them may be the last of a run.
import { grantCovers } from "../policies.ts";
import { covers, parseRule } from "../rules.ts";

/** A set of tokens. */
export interface Callers {
  issuer: string;
  /** The client claim, where it is the same for all rules. */
  recipient?: { name: string; values: string[] };
  rule: string;
}

export interface Admission {
  callers: Callers;
  userId: string;
}

/** What one group lets its member do. */
export interface Grant {
  userId: string;
  /** Policy statements from the verb on. */
  statements: string[];
  /** The compartment that names in the statements are relative to. Empty for the tenancy. */
  scope: string;
}

/** One grant before and after a run. What is deleted, or `lingers`, stays in force until the run's end. */
export interface GrantChange {
  from?: Grant;
  to?: Grant;
  lingers?: boolean;
}

export interface AccessChange<Change extends GrantChange> {
  admitted: { from: Admission[]; to: Admission[] };
  grants: Change[];
}

/** Callers who would get a statement that neither program gives them. */
export interface Excess {
  rule: string;
  statement: string;
}

export type Order = "any" | "grant first" | "trust first" | Excess;

export function includesCallers(wide: Callers, narrow: Callers): boolean {
  const sameRecipients =
    !wide.recipient ||
    (wide.recipient.name === narrow.recipient?.name &&
      narrow.recipient.values.every((value) => wide.recipient?.values.includes(value)));
  if (wide.issuer !== narrow.issuer || !sameRecipients) return false;
  if (wide.rule === narrow.rule) return true;
  const [outer, inner] = [wide, narrow].map(({ rule }) => parseRule(rule).rule);
  return outer !== undefined && inner !== undefined && covers(outer, inner);
}

/** The first thing that `grant` would add to what these callers have before or after the change. */
function excessOf(change: AccessChange<GrantChange>, admissions: Admission[], grant: Grant): Excess | undefined {
  for (const { callers } of admissions.filter(({ userId }) => userId === grant.userId)) {
    const given = (["from", "to"] as const).flatMap((side) => {
      const reached = change.admitted[side].filter((other) => includesCallers(other.callers, callers));
      return change.grants
        .flatMap((one) => one[side] ?? [])
        .filter(({ userId }) => reached.some((admission) => admission.userId === userId));
    });
    const isGiven = (statement: string): boolean =>
      given.some(({ scope, statements }) =>
        statements.some((held) => grantCovers(held, statement, { sameScope: scope === grant.scope })),
      );
    const statement = grant.statements.find((one) => !isGiven(one));
    if (statement) return { rule: callers.rule, statement };
  }
  return undefined;
}

/** Which has to be written first, the grant or the trust; or, if neither order is safe, who would get too much. */
export function orderOf(change: AccessChange<GrantChange>, { from, to, lingers }: GrantChange): Order {
  // A group's member and its policy change one after the other.
  const mixed =
    from && to
      ? [
          { ...from, userId: to.userId },
          { ...to, userId: from.userId },
        ]
      : [];
  const under = (admissions: Admission[], grants: (Grant | undefined)[]): Excess | undefined =>
    grants.map((grant) => grant && excessOf(change, admissions, grant)).find(Boolean);

  const unavoidable = under(change.admitted.to, lingers || !to ? [from] : []);
  const ifTrustFirst = under(change.admitted.to, [from, ...mixed]);
  const ifGrantFirst = under(change.admitted.from, [...mixed, to]);
  if (unavoidable) return unavoidable;
  if (ifTrustFirst && ifGrantFirst) return ifTrustFirst;
  return ifTrustFirst ? "grant first" : ifGrantFirst ? "trust first" : "any";
}

/** A token stays its user's until it expires, so those issued under an old rule get whatever that user is given. */
export function gainOfIssuedTokens(change: AccessChange<GrantChange>, { to }: GrantChange): Excess | undefined {
  return to && excessOf(change, change.admitted.from, to);
}
