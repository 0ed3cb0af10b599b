import { warning } from "../../protocol/findings.ts";
import type { Asker } from "../deployer/ask.ts";
import { announceBeforeWrite } from "../pulumi/report.ts";
import { perRun } from "../pulumi/run.ts";
import { madeByUs } from "../state/deployed.ts";
import { STOCK } from "../state/types.ts";
import { policiesOfTenancy } from "./existing.ts";

const POLICIES_IN_A_TENANCY = 100;
const NEAR = 80;

const thisRun = perRun(() => ({ declared: new Set<string>(), warned: false }));

/** Counts a policy of the program, by its name in OCI, and warns once in a run that adds one near the limit. */
export async function countPolicy(asker: Asker, name: string): Promise<void> {
  const run = thisRun();
  run.declared.add(name);
  const deployed = (await madeByUs(STOCK.policy)).map(({ outputs }) => outputs.name);
  if (deployed.includes(name)) return;
  const listed = await policiesOfTenancy(asker);
  const others = listed.filter((one) => !run.declared.has(one.name) && !deployed.includes(one.name)).length;
  if (run.warned || run.declared.size + others < NEAR) return;
  run.warned = true;
  const message =
    `A tenancy can have ${POLICIES_IN_A_TENANCY} policies, and OCI refuses any more. This program has ${run.declared.size}` +
    (others > 0 ? `, and the tenancy has at least ${others} others.` : ".");
  const fix =
    "No action is needed while there is room. Each workload with allow has a policy of its own. " +
    "Give those that need the same permissions one group with one " +
    'policy, and name it in their groups instead of allow. Or set principal: "resource", whose workloads share policies.';
  await announceBeforeWrite(asker.subject, [warning("policy-limit", message, fix)]);
}
