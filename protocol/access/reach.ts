// What a set of tokens can do in one setup. Whatever is not sure counts as not allowed.
import { grantCovers, plainSpelling } from "../trust/policies.ts";
import { covers, isExact, overlap, parseRule, type Rule } from "../trust/rules.ts";
import { isUnknown, type Condition, type Grant, type Principal, type Trust, type TrustRule } from "./setup.ts";

/** The tokens that one rule lets in. */
export interface Callers extends TrustRule {
  issuer: string;
  conditions: Condition[];
  /** Missing where the rule is not known, or cannot be read. */
  parsed: Rule | undefined;
}

export interface Permission {
  principal: Principal;
  text: string;
  /** The same for every spelling. */
  plain: string;
  scope: string;
}

export const readRule = (rule: string): Rule | undefined => (isUnknown(rule) ? undefined : parseRule(rule).rule);

/** Whom a trust lets in. `ignored` is a claim with a value for each workload. */
export function callersOf(trust: Trust | undefined, ignored?: string): Callers[] {
  if (!trust?.active) return [];
  const all = trust.conditions.filter(({ claim }) => claim !== ignored);
  const lists = all.map(({ claim, values }) => ({ claim, values: new Set(values), isSure: !values.some(isUnknown) }));
  return trust.rules.flatMap((one) => {
    const parsed = readRule(one.rule);
    // A condition on an exact rule's own claim either shuts its one value out, or adds nothing.
    const own = parsed && isExact(parsed) ? parsed : undefined;
    if (lists.some(({ claim, values, isSure }) => claim === own?.claim && isSure && !values.has(own.value))) return [];
    return { ...one, issuer: trust.issuer, conditions: all.filter(({ claim }) => claim !== own?.claim), parsed };
  });
}

export function permissionsIn(grant: Grant | undefined): Permission[] {
  const { statements = [], members = [], scope = "" } = grant ?? {};
  return statements.flatMap(({ text, principal }) => {
    const plain = plainSpelling(text);
    return (principal === undefined ? members : [principal]).map((one) => ({ principal: one, text, plain, scope }));
  });
}

/** Whether these surely permit all that `wanted` does, whoever holds them. */
export function permit(held: Permission[], wanted: Permission): boolean {
  return held.some(({ plain, scope }) =>
    plain === wanted.plain && scope === wanted.scope
      ? true
      : !isUnknown(plain + wanted.plain) && grantCovers(plain, wanted.plain, { sameScope: scope === wanted.scope }),
  );
}

function includesRule(wide: Callers, narrow: Callers): boolean {
  return wide.rule === narrow.rule || Boolean(wide.parsed && narrow.parsed && covers(wide.parsed, narrow.parsed));
}

/** Whether each token of `narrow` meets the conditions of one of `wide`. They may share the values of a claim out. */
export function includeConditions(wide: Callers[], { conditions }: Pick<Callers, "conditions">): boolean {
  const isMet = ({ claim, values }: Condition): boolean =>
    conditions.some(
      (own) => own.claim === claim && (own.values === values || own.values.every((value) => values.includes(value))),
    );
  if (wide.some((one) => one.conditions.every(isMet))) return true;
  const several = conditions.find(({ values }) => values.length > 1);
  const rest = conditions.filter((one) => one !== several);
  if (!several || wide.length < 2) return false;
  return several.values.every((value) =>
    includeConditions(wide, { conditions: [...rest, { claim: several.claim, values: [value] }] }),
  );
}

/** Callers and permissions, with lookups that take no longer for more workloads where rules are exact. */
export class Reach<C extends Callers = Callers> {
  readonly #byRule: Map<string, C[]>;
  readonly #byPrincipal: Map<Principal, C[]>;
  readonly #wildcards: C[];
  readonly #permissions: Map<Principal, Permission[]>;

  constructor(callers: C[], permissions: Permission[] | Reach = []) {
    this.#byRule = Map.groupBy(callers, ({ rule }) => rule);
    this.#byPrincipal = Map.groupBy(callers, ({ principal }) => principal);
    this.#wildcards = callers.filter(({ parsed }) => parsed && !isExact(parsed));
    this.#permissions =
      permissions instanceof Reach ? permissions.#permissions : Map.groupBy(permissions, ({ principal }) => principal);
  }

  becoming(principal: Principal): C[] {
    return this.#byPrincipal.get(principal) ?? [];
  }

  heldBy(principal: Principal): Permission[] {
    return this.#permissions.get(principal) ?? [];
  }

  /** Those with a rule on the same claim that one token can match together with this one. */
  overlapping({ rule, parsed }: Callers): C[] {
    if (!parsed) return [];
    const rivals = isExact(parsed) ? this.#wildcards : [...this.#byRule.values()].flat();
    const others = rivals.filter((one) => one.parsed?.claim === parsed.claim && overlap(one.parsed, parsed));
    return [...(this.#byRule.get(rule) ?? []), ...others];
  }

  /** Those whose rule includes this one, whatever their issuer and conditions. */
  withRuleOver(callers: Callers): C[] {
    const wider = this.#wildcards.filter((one) => one.rule !== callers.rule && includesRule(one, callers));
    return [...(this.#byRule.get(callers.rule) ?? []), ...wider];
  }
}

/** Whether every one of these callers, in one setup or another, becomes a principal that passes the test. */
export function reachAll(
  setups: Reach[],
  callers: Callers,
  test: (principal: Principal, setup: Reach) => boolean,
): boolean {
  const ways = setups.flatMap((setup) =>
    setup.withRuleOver(callers).filter(({ issuer, principal }) => issuer === callers.issuer && test(principal, setup)),
  );
  return includeConditions(ways, callers);
}
