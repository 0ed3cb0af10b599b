// The official provider writes an app or a user whole, so any update would undo a switch that the state has missed.
import { switchedOff } from "../../protocol/admin/switched-off.ts";
import type { Asker } from "../deployer/ask.ts";
import { peek } from "../pulumi/inputs.ts";
import { announce } from "../pulumi/report.ts";
import { findInDomain, findInState } from "./search.ts";
import type { Wanted } from "./taken.ts";

type Switched = Wanted & { kind: "app" | "user" };

/** As the domain has it now. True for one that is yet to be made; undefined, which changes nothing, if it does not say. */
export async function isActiveNow(asker: Asker, { kind, name, idcsEndpoint }: Switched): Promise<boolean | undefined> {
  const [{ value: known }, { value: url }] = await Promise.all([peek(name), peek(idcsEndpoint)]);
  if (!known || !url || !(await findInState({ kind, name: known, idcsEndpoint: url }))) return true;
  const found = await findInDomain(asker, { kind, name: known, idcsEndpoint: url });
  return found && (found === "absent" || found.active !== false);
}

export async function warnOfSwitchedOff(
  { subject }: Asker,
  { kind, name }: Omit<Switched, "idcsEndpoint">,
): Promise<void> {
  const { value = "", secret } = await peek(name);
  announce(subject, [switchedOff(kind, secret ? "[secret]" : value)]);
}
