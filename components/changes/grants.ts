// What service users may do, by the state and by the program.
import type * as pulumi from "@pulumi/pulumi";
import { grantIn } from "../../protocol/trust/policies.ts";
import type { Grant } from "../../protocol/trust/write/order.ts";
import type { MembershipsState } from "../providers/memberships.ts";
import { dynamicType } from "../pulumi/dynamic-resource.ts";
import { readDeployed } from "./deployed.ts";
import { STOCK } from "./same-resource.ts";

export const SERVICE_USER = "oci-wif:index:ServiceUser";
export const MEMBERSHIPS = dynamicType("GroupMemberships");
/** After a `ServiceUser`'s name, it stands for the grant that its `groups` are. */
export const OF_GROUPS = " (groups)";

/** Whether the `ServiceUser` of this name is one of that federation's. */
export const isUserOf = (federation: string, name: string): boolean =>
  name.slice(0, name.lastIndexOf(".")) === federation;

/** Resources that give permissions, and that are written before or after the trust. */
export interface Held {
  /** Holds them back until these resources are done. */
  holdBack(until: Promise<pulumi.Resource[]>): void;
}

/** A service user as the program declares it, known before anything is written. */
export interface DeclaredUser extends Held {
  /** Its component's name in the state. */
  name: string;
  /** The SCIM id; for a user that is yet to be made, a text that equals no other. */
  id(): Promise<string>;
  grant(): Promise<Grant | undefined>;
  /** What its `groups` give. */
  membership?(): Promise<Grant | undefined>;
  /** Its policy, once declared. */
  policy?: Promise<pulumi.Resource>;
  memberships?: Promise<pulumi.Resource>;
}

/** By the `userId` output of each `ServiceUser`, which is how a trust's rule names it. */
export const declaredUsers = new WeakMap<object, DeclaredUser>();

/** What each deployed `ServiceUser` lets its user do, by the component's name. */
export async function deployedGrants(): Promise<Map<string, Grant & { urn: string }>> {
  const deployed = await readDeployed();
  const entries = deployed.all<{ allow?: string[] }>(SERVICE_USER).flatMap(({ urn, name, outputs }) => {
    const group = deployed.child<{ members?: { value: string }[] }>(urn, STOCK.group, name)?.outputs;
    const policy = deployed.child<{ statements: string[]; compartmentId: string }>(urn, STOCK.policy, name)?.outputs;
    const userId = group?.members?.[0]?.value;
    if (!userId || !policy) return [];
    const statements = outputs.allow ?? policy.statements.map(grantIn);
    return [[name, { urn, userId, statements, scope: scopeOf(policy.compartmentId) }] as const];
  });
  const joined = deployed.all<MembershipsState>(MEMBERSHIPS).map(({ urn, name, outputs }) => {
    const groups = [...outputs.groups, ...outputs.joined.map((group) => group.name)];
    return [name + OF_GROUPS, { urn, ...inGroups(outputs.userId, groups) }] as const;
  });
  return new Map([...entries, ...joined]);
}

/** What a group allows is not ours to know, so each is a statement that no other covers. */
export function inGroups(userId: string, groups: string[]): Grant {
  return { userId, statements: [...new Set(groups)].sort().map((name) => `act as a member of ${name}`), scope: "" };
}

export function scopeOf(compartmentId = ""): string {
  return compartmentId.startsWith("ocid1.tenancy.") ? "" : compartmentId;
}
