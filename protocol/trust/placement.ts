// A tenancy takes 100 policies of 50 statements, so workloads share them. Each policy is written by a request of its
// own, and any may be the last of a run: a statement that moved to another policy could be in neither.
import { plainSpelling } from "./policies.ts";

export const STATEMENTS_PER_POLICY = 50;

export interface Placed {
  /** Whom it is for. */
  holder: string;
  grant: string;
}

export interface PolicyContents<T extends Placed = Placed> {
  /** Tells the policy from the others, for good. */
  number: number;
  /** Its compartment. */
  scope: string;
  statements: T[];
}

/** Leaves each statement in the policy that has it, and puts a new one beside its holder's others where there is room. */
export function placeStatements<T extends Placed & { scope: string }>(
  deployed: PolicyContents[],
  wanted: T[],
): PolicyContents<T>[] {
  const policies = deployed.map(({ number, scope, statements: before }) => ({
    number,
    scope,
    before,
    statements: [] as T[],
  }));
  const hasRoom = ({ statements }: PolicyContents): boolean => statements.length < STATEMENTS_PER_POLICY;
  const put = (all: T[], fits: (policy: (typeof policies)[number], one: T) => boolean): T[] =>
    all.filter(
      (one) =>
        !policies
          .find((policy) => policy.scope === one.scope && hasRoom(policy) && fits(policy, one))
          ?.statements.push(one),
    );

  const has =
    (spell: (grant: string) => string) =>
    ({ before }: (typeof policies)[number], one: T): boolean =>
      before.some(({ holder, grant }) => holder === one.holder && spell(grant) === spell(one.grant));
  // Two spellings of one grant may be in two policies, so only what is in none to the letter counts as respaced.
  const added = put(put(wanted, has(String)), has(plainSpelling));
  const homeless = put(added, ({ before }, one) => before.some(({ holder }) => holder === one.holder));
  for (const one of homeless) {
    if (put([one], () => true).length === 0) continue;
    const number = Math.max(0, ...policies.map((policy) => policy.number)) + 1;
    policies.push({ number, scope: one.scope, before: [], statements: [one] });
  }
  // In the program's order, so that the next run finds nothing to change.
  const position = new Map(wanted.map((one, index) => [one, index]));
  return policies
    .filter(({ statements }) => statements.length > 0)
    .map(({ number, scope, statements }) => ({
      number,
      scope,
      statements: statements.toSorted((a, b) => (position.get(a) ?? 0) - (position.get(b) ?? 0)),
    }));
}
