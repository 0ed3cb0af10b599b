// The grants with which their holder can get more than was granted, by Oracle's reference for IAM.
import { warning, type Finding } from "../findings.ts";
import { VERBS, type Grant, type Verb } from "./tree.ts";

/** A verb on a type, or any of the permissions that are its dangerous part. */
type Need = [verb: Verb, type: string, ...permissions: string[]];

const USE_GROUPS: Need = ["use", "groups", "group_update"];
const WAYS: [outcome: string, ...needs: Need[]][] = [
  ["write policies", ["manage", "policies", "policy_create", "policy_update"]],
  ["add an API key to any user", ["manage", "users", "user_apikey_add"]],
  ["join any group", ["use", "users", "user_update"], USE_GROUPS],
  ["change who is in a dynamic group", ["use", "dynamic-groups", "dynamic_group_update"]],
  ["map outsiders into any group", ["manage", "identity-providers", "identity_provider_update"], USE_GROUPS],
  ["administer an identity domain", ["manage", "domains"]],
];

export interface HeldGrant {
  grant: Grant;
  /** How a message names it. */
  label: string;
  /** Whether it is known to reach the compartment of the holder's domain. One about the tenancy always does. */
  reachesDomain?: boolean;
}

/** `all-resources` in one compartment is all there is to get there, unless the domain lives in it. */
function meets({ grant: { action, place }, reachesDomain }: HeldGrant, [verb, type, ...permissions]: Need): boolean {
  if ("permissions" in action) return action.permissions.some((one) => permissions.includes(one));
  const isAll = action.type === "all-resources" && (place.kind === "tenancy" || reachesDomain === true);
  return (action.type === type || isAll) && VERBS.indexOf(action.verb) >= VERBS.indexOf(verb);
}

/** A warning for each way, with the grants that open it. One that needs the same grants as another is left out. */
export function escalationsIn<T extends HeldGrant>(
  held: T[],
  holder: string,
  hasDeny = false,
): { through: T[]; finding: Finding }[] {
  const found: { through: T[]; finding: Finding }[] = [];
  for (const [outcome, ...needs] of WAYS) {
    const meeting = needs.map((need) => held.filter((one) => meets(one, need)));
    const through = [...new Set(meeting.flat())];
    const isSaid = (one: T): boolean => found.some((earlier) => earlier.through.includes(one));
    if (meeting.some((all) => all.length === 0) || through.every(isSaid)) continue;
    const isSure = meeting.every((all) => all.some(({ grant }) => !grant.condition));
    const limits = [...(isSure ? [] : ["a condition"]), ...(hasDeny ? ["a deny statement"] : [])].join(" or ");
    const message =
      `${holder} holds ${through.map(({ label }) => label).join(" and ")}. With that it can ${outcome}, ` +
      `and so raise its own access${limits && `, unless ${limits} prevents it`}.`;
    const fix =
      "Grant the workload only the resource types that it needs, in a compartment. If others rely on the same " +
      "statement or group, leave it as it is and give the workload one of its own.";
    found.push({ through, finding: warning("access-escalates", message, fix) });
  }
  return found;
}
