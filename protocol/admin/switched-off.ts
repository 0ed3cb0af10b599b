// What a person has switched off may have been compromised, so no run switches it on unasked.
import { warning, type Finding } from "../findings.ts";
import { quote } from "../formats/text.ts";

const ALSO_BY = {
  user: ", or set active: true on its workload if this stack made the user",
  app: "",
  trust: ", or set trust.active to true",
};

export type Switchable = keyof typeof ALSO_BY;

export function howToSwitchOn(kind: Switchable): string {
  return `Ask why before you undo that: it may have been compromised. If it is safe, activate it in OCI's console${ALSO_BY[kind]}.`;
}

export function switchedOff(kind: Switchable, name: string): Finding {
  const what = `The ${kind === "trust" ? "trust for" : kind} ${quote(name)}`;
  const message = `${what} was switched off outside this stack. It stays off, so whatever needs it is refused.`;
  return warning("switched-off", message, howToSwitchOn(kind));
}
