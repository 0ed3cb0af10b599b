import { quote } from "../formats/text.ts";
import type { FirstNames } from "./setup.ts";

/** The project and the stack that the program runs in. */
export type Stack = Omit<FirstNames, "name">;

const KEYS = ["project", "stack", "name"] as const;

export const isSameNames = (a: FirstNames, b: FirstNames): boolean => KEYS.every((key) => a[key] === b[key]);

/** The line that gives a component the names that it was deployed under. */
export function createdAsLine(deployed: FirstNames, now: Partial<FirstNames>): string {
  const differing = KEYS.filter((key) => deployed[key] !== now[key]).map((key) => `${key}: ${quote(deployed[key])}`);
  return differing.length > 0 ? `createdAs: { ${differing.join(", ")} }` : "createdAs: {}";
}
