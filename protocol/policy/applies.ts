// Whether a statement is about somebody. What they then ask for is not judged: a test of that may always hold.
import type { Condition, Operand, Statement, Subject } from "./tree.ts";

/** Ordered, so that `all` is the least of its parts and `any` the greatest. */
export const [NO, MAYBE, YES] = [0, 1, 2] as const;
export type Answer = number;

/** A user or a resource principal. All is in lower case, and what is missing is not known. */
export interface Holder {
  groups: { name: string; id?: string }[];
  /** The name of its domain. */
  domain?: string;
  /** Null for a variable that its requests lack. */
  valueOf(variable: string): string | null | undefined;
}

const ABOUT_THE_CALLER = /^request\.(?:principal|user|groups|domain|instance)\./;
const answer = (holds: boolean): Answer => (holds ? YES : NO);

export function appliesTo(holder: Holder, { subjects, condition }: Statement): Answer {
  const named = subjects.reduce<Answer>((most, subject) => Math.max(most, names(subject, holder)), NO);
  return named !== NO && condition
    ? Math.min(
        named,
        admits(condition, ABOUT_THE_CALLER, (name) => holder.valueOf(name)),
      )
    : named;
}

function names({ kind, id, name, domain = "default" }: Subject, holder: Holder): Answer {
  if (kind !== "group") return answer(kind === "any-user" || kind === "any-group");
  const { groups } = holder;
  if (id) return groups.some((one) => one.id === id) ? YES : groups.some((one) => !one.id) ? MAYBE : NO;
  if (!groups.some((one) => one.name === name)) return NO;
  return holder.domain === undefined ? MAYBE : answer(holder.domain === domain);
}

/** `isJudged` picks the variables that `valueOf` is asked for. A test of any other may always hold. */
export function admits(condition: Condition, isJudged: RegExp, valueOf: Holder["valueOf"]): Answer {
  if (condition.kind === "unjudged") return MAYBE;
  if (condition.kind !== "test") {
    const parts = condition.parts.map((part) => admits(part, isJudged, valueOf));
    return Math[condition.kind === "all" ? "min" : "max"](...parts);
  }
  const { operator, operands } = condition;
  const own = operands.filter(({ kind, value }) => kind === "variable" && isJudged.test(value));
  if (own.length === 0) return YES;
  const values = own.map(({ value }) => valueOf(value));
  if (values.includes(null)) return NO;

  const [[value], [first, ...rest]] = [values, operands];
  if (typeof value !== "string" || first !== own[0]) return MAYBE;
  const equal = Math.max(...rest.map((operand) => matches(value, operand)));
  if (operator === "=" || operator === "in") return equal;
  return operator === "!=" || operator === "not in" ? YES - equal : MAYBE;
}

/** Oracle documents a `*` at either end of a pattern, and no more. */
function matches(value: string, operand: Operand): Answer {
  const wanted = operand.value.toLowerCase();
  if (operand.kind === "text") return answer(value === wanted);
  const [, before, core, after] = (operand.kind === "pattern" && /^(\*?)([^*\\]*)(\*?)$/.exec(wanted)) || [];
  if (core === undefined) return MAYBE;
  if (before) return answer(after ? value.includes(core) : value.endsWith(core));
  return answer(after ? value.startsWith(core) : value === core);
}
