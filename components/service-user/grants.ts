// What a service user may do, as the program declares it.
import type { DomainsGroupArgs } from "@pulumi/oci/identity/index.js";
import type * as pulumi from "@pulumi/pulumi";
import { readGroupPolicy, readMemberships, scopeOf } from "../../protocol/access/read.ts";
import { isNewUser, type Grant, type Part, type Principal } from "../../protocol/access/setup.ts";
import { grantIn } from "../../protocol/trust/policies.ts";
import type { Piece } from "../guard/guard.ts";
import { principalOf, unknownFor, type Values } from "../guard/values.ts";
import type { DeclaredPolicy } from "../policies/policy.ts";
import { peek } from "../pulumi/inputs.ts";
import { madeByUs } from "../state/deployed.ts";
import { STOCK } from "../state/types.ts";
import type { ServiceUserArgs } from "./args.ts";
import type { UserScope } from "./user.ts";

/** The children that give a user its permissions, as any transform has left them. */
export interface Granting {
  /** The component's name in the state. */
  name: string;
  userId: pulumi.Input<string>;
  members?: DomainsGroupArgs["members"];
  policy?: DeclaredPolicy;
}

export function declareGrants({ guard, workload }: UserScope, args: ServiceUserArgs, granting: Granting): void {
  const { name, userId, policy } = granting;

  async function readPolicy(values: Values, { statements, compartmentId }: DeclaredPolicy): Promise<Grant> {
    const members = await membersOf(values, granting);
    const scope = scopeOf(await values.optional(compartmentId));
    if (statements === undefined) {
      const allowed = (await values.list(args.allow)).map((text) => ({ text }));
      return { kind: "policy", name, scope, members, statements: allowed };
    }
    const texts = await ((await groupWaits(values, granting)) ? values.withoutWaiting : values).list(statements);
    values.secrets.push(...texts.filter((text) => values.secrets.includes(text)).map(grantIn));
    return readGroupPolicy(name, members, { compartmentId: scope, statements: texts });
  }

  async function readGroups(values: Values): Promise<Partial<Part>> {
    const groups = await values.list(args.groups);
    return { grants: groups.length > 0 ? [readMemberships(name, await principalOf(values, userId), groups)] : [] };
  }

  function declare(kind: Grant["kind"], read: Piece["read"], isLate?: boolean): void {
    const assume = async (_values: Values, deployed: Part | undefined): Promise<Partial<Part>> => ({
      grants: deployed?.grants.flatMap((one) =>
        one.kind === kind && one.name === name ? { ...one, isPending: true } : [],
      ),
    });
    guard.declare({ read, ...(isLate && { assume }) });
  }

  // A mapped user's name, and whatever a transform gives, may come from resources that wait for the first verdict.
  const isLate = workload?.mapped || policy?.statements !== undefined || args.transform?.group !== undefined;
  if (policy) declare("policy", async (values) => ({ grants: [await readPolicy(values, policy)] }), isLate);
  declare("memberships", readGroups, workload?.mapped && args.groups !== undefined);
}

async function membersOf(values: Values, { members = [] }: Granting): Promise<Principal[]> {
  const listed = (await peek(members)).value ?? [];
  return Promise.all(
    listed.map(async (one) => principalOf(values, (await peek(one)).value?.value ?? unknownFor(members))),
  );
}

/**
 * A transform's statements are made from the group's OCID. So the verdict can wait for them, or the group for the
 * verdict, but not both. The group has to where its members change.
 */
export async function groupWaits(values: Values, granting: Granting): Promise<boolean> {
  const members = await membersOf(values, granting);
  const deployed = (await madeByUs(STOCK.group)).find(({ name }) => name === granting.name)?.outputs;
  // No rule leads to a new user until the trust is written, so its new group need not wait.
  if (granting.policy?.statements === undefined) return deployed !== undefined || !members.every(isNewUser);
  const had = deployed?.members?.map(({ value }) => value) ?? [];
  return deployed !== undefined && members.some((member) => !had.includes(member));
}
