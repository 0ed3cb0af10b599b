// OCI's policy language as plain data. OCI ignores case, so all is in lower case but for each `text` and `value`.

export const VERBS = ["inspect", "read", "use", "manage"] as const;
export type Verb = (typeof VERBS)[number];

export interface Statement {
  /** Such as `allow`, `deny`, `endorse` or `deny admit`. */
  effect: string;
  subjects: Subject[];
  /** Missing where it is about another tenancy, or cannot be read. */
  grant?: Grant;
  /** Also where the rest of the grant is missing, since it may say whom the statement is about. */
  condition?: Condition;
  /** All that follows "to". */
  grantText: string;
}

export interface Subject {
  kind: "any-user" | "any-group" | "group" | "dynamic-group" | "service";
  id?: string;
  /** Missing for the Default domain. */
  domain?: string;
  name?: string;
}

/** A statement from its verb on. */
export interface Grant {
  action: { verb: Verb; type: string } | { permissions: string[] };
  place: Place;
  condition?: Condition;
  /** As it was written, up to any `where`. */
  text: string;
}

/** A path starts at the policy's own compartment. */
export type Place = { kind: "tenancy" } | { kind: "id"; id: string } | { kind: "path"; names: string[] };

export interface Operand {
  kind: "text" | "pattern" | "variable";
  value: string;
}

export type Condition = {
  /** As it was written, and where it starts. */
  text: string;
  at: number;
} & (
  | { kind: "all" | "any"; parts: Condition[] }
  | { kind: "test"; operator: string; operands: Operand[] }
  | { kind: "unjudged" }
);

/** Something that OCI is sure to refuse. The fix holds none of the text, which may be secret. */
export interface Mistake {
  at: number;
  problem: string;
  fix: string;
}

export const isMistake = (result: object): result is Mistake => "problem" in result;

/** The parts of a condition that are in no form that we know. */
export function unjudgedIn(condition: Condition | undefined): Condition[] {
  if (condition?.kind === "unjudged") return [condition];
  return condition && "parts" in condition ? condition.parts.flatMap(unjudgedIn) : [];
}
