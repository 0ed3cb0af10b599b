// The official provider writes an app or a user whole, so any update would undo a switch that the state has missed.
import * as pulumi from "@pulumi/pulumi";
import { switchedOff } from "../../protocol/admin/switched-off.ts";
import { error } from "../../protocol/findings.ts";
import type { Asker } from "../deployer/ask.ts";
import { peek } from "../pulumi/inputs.ts";
import { announce, describeFindings } from "../pulumi/report.ts";
import { stopRun } from "../pulumi/stop.ts";
import type { InDomain } from "../state/types.ts";
import { findInDomain, findInState } from "./search.ts";
import type { Wanted } from "./taken.ts";

type Switched = Wanted & { kind: "app" | "user" };
type Switch = Pick<InDomain, "active" | "description">;

/** As the domain has it now. One that is yet to be made is on. Where a preview cannot tell, nothing, which changes nothing. */
export async function switchNow(asker: Asker, { kind, name, idcsEndpoint }: Switched): Promise<Switch> {
  const [{ value: known }, { value: url }] = await Promise.all([peek(name), peek(idcsEndpoint)]);
  if (!known || !url || !(await findInState({ kind, name: known, idcsEndpoint: url }))) return { active: true };
  const found = await findInDomain(asker, { kind, name: known, idcsEndpoint: url });
  if (found) return found === "absent" ? { active: true } : { ...found, active: found.active !== false };
  if (pulumi.runtime.isDryRun()) return {};
  const message = `The domain does not say whether somebody has switched off this stack's ${kind}, and a write might switch it on again.`;
  const fix = "Check that the domain answers and that whoever deploys administers it. Then run this again.";
  throw stopRun(describeFindings(asker.subject, [error("lookup-failed", message, fix)]));
}

export async function warnOfSwitchedOff(
  { subject }: Asker,
  { kind, name }: Omit<Switched, "idcsEndpoint">,
): Promise<void> {
  const { value = "", secret } = await peek(name);
  announce(subject, [switchedOff(kind, secret ? "[secret]" : value)]);
}
