// The existing groups that a service user joins.
import type { GetDomainsGroupsResult } from "@pulumi/oci/identity/index.js";
import * as pulumi from "@pulumi/pulumi";
import { groupsNotFound, isSameGroupName } from "../../protocol/admin/groups.ts";
import { equalsFilter } from "../../protocol/admin/scim.ts";
import { InvalidArgsError } from "../args/problems.ts";
import type { Asker } from "../deployer/ask.ts";
import type { Guard } from "../guard/guard.ts";
import { askBeforeWrites } from "../policies/stalls.ts";
import type { StoredAdmin } from "../providers/credentials.ts";
import { foundAndDropped, membershipsRemain, type MembershipsState } from "../providers/memberships.ts";
import { DynamicResource, dynamicType } from "../pulumi/dynamic-resource.ts";
import { eventually, peek, type Peeked } from "../pulumi/inputs.ts";
import { announce } from "../pulumi/report.ts";
import { perRun } from "../pulumi/run.ts";
import { identity } from "../pulumi/stock.ts";
import { madeByUs, readDeployed, type DeployedResource } from "../state/deployed.ts";
import { handOver, type Claimant } from "../state/hand-over.ts";
import { STOCK } from "../state/types.ts";

export const MEMBERSHIPS = dynamicType("GroupMemberships");

type GroupNames = pulumi.Input<pulumi.Input<string>[]>;

export interface Joining {
  domainUrl: pulumi.Input<string>;
  admin: pulumi.Input<StoredAdmin>;
  userId: pulumi.Input<string>;
  userName: pulumi.Input<string>;
  groups: GroupNames;
  concealed: pulumi.Input<string[]> | undefined;
}

/** See `providers/memberships.ts`. */
class GroupMemberships extends DynamicResource {
  constructor(name: string, inputs: pulumi.Inputs, opts: pulumi.CustomResourceOptions) {
    const additionalSecretOutputs = ["admin", "concealed", "joined"];
    const props = { ...inputs, joined: undefined };
    super("GroupMemberships", "memberships", name, props, { ...opts, additionalSecretOutputs });
  }
}

/** The names of the groups that `allow` makes in this run. */
export const groupsOfAllow: () => pulumi.Input<string>[] = perRun(() => []);

export function joinGroups(asker: Asker, claimant: Claimant, joining: Joining, guard: Guard): void {
  const { name, parent } = claimant;
  const judged = namesIn(joining.groups).then(async (names) => {
    await refuseGroupsOfAllow(asker, names);
    await Promise.all(names.map(({ input }) => handOverGroup(claimant, input)));
    if (pulumi.runtime.isDryRun()) await warnOfMissing(asker, claimant, joining, names);
    return guard.before("memberships", name);
  });
  const inputs = { ...joining, joinedByStack: joinedByStack(joining.userId) };
  const resource = new GroupMemberships(name, inputs, guard.watching({ parent, dependsOn: eventually(judged) }));
  guard.register({ kind: "memberships", name, inputs, resource });
}

type Name = Peeked<string> & { input: pulumi.Input<string> };

export async function namesIn(groups: GroupNames): Promise<Name[]> {
  const list = await peek(groups);
  // A list that is not known stands for a name that is not.
  const inputs = list.value ?? [groups as unknown as pulumi.Input<string>];
  const names = await Promise.all(inputs.map(async (input) => ({ ...(await peek(input)), input })));
  return names.map((name) => ({ ...name, secret: name.secret || list.secret }));
}

/** The official resource owns all members of such a group, and would remove this one again. */
async function refuseGroupsOfAllow({ subject }: Asker, names: Name[]): Promise<void> {
  // By then the rest of the program has declared its groups.
  await readDeployed();
  const made = groupsOfAllow().filter((name) => typeof name === "string");
  const problems = names.flatMap(({ value }, index) => {
    if (!value || !made.some((name) => isSameGroupName(name, value))) return [];
    const message =
      "It names a group that allow makes in this program. Such a group can hold only the user that it was made for.";
    return {
      path: ["groups", index],
      message,
      fix: "Repeat that allow here, or name a group that was made elsewhere.",
    };
  });
  if (problems.length > 0) throw new InvalidArgsError(subject, problems);
}

async function handOverGroup(claimant: Claimant, name: pulumi.Input<string>): Promise<void> {
  const deployed = (await madeByUs(STOCK.group)).map(({ outputs }) => outputs.displayName ?? "");
  handOver(
    claimant,
    name,
    (find, given) =>
      find(identity().DomainsGroup, "displayName", deployed.find((one) => isSameGroupName(one, given)) ?? given),
    ({ displayName }) => `the group ${String(displayName)}, without its policy`,
  );
}

/** A list of one or none. Undefined where OCI does not say. */
export async function findGroup(
  asker: Asker,
  idcsEndpoint: string,
  name: string,
): Promise<GetDomainsGroupsResult["groups"] | undefined> {
  const groupFilter = equalsFilter("displayName", name);
  const found = await askBeforeWrites(asker, `${groupFilter} at ${idcsEndpoint}`, (opts) =>
    identity().getDomainsGroups({ idcsEndpoint, groupFilter }, opts),
  );
  return found?.groups;
}

/** Only warns, since the same program may make the group. `up` refuses one that is still missing. */
async function warnOfMissing(asker: Asker, claimant: Claimant, { domainUrl }: Joining, names: Name[]): Promise<void> {
  const [{ value: idcsEndpoint }, last] = await Promise.all([peek(domainUrl), deployedAt(claimant)]);
  const missing = names.map(async ({ value, secret }) => {
    if (!idcsEndpoint || !value || last?.outputs.groups.includes(value)) return [];
    return (await findGroup(asker, idcsEndpoint, value))?.length === 0 ? [secret ? "[secret]" : value] : [];
  });
  const absent = (await Promise.all(missing)).flat();
  if (absent.length > 0) announce(asker.subject, [groupsNotFound(absent).finding]);
}

/** With the groups that `allow` made for the user, which may be handed over with it in them. */
async function joinedByStack(userId: pulumi.Input<string>): Promise<string[]> {
  const [deployed, made, { value: id }] = await Promise.all([readDeployed(), madeByUs(STOCK.group), peek(userId)]);
  const memberships = deployed.all<MembershipsState>(MEMBERSHIPS).filter(({ outputs }) => outputs.userId === id);
  const groups = [
    ...memberships.flatMap(({ outputs }) => outputs.joined),
    ...made.map(({ outputs }) => outputs).filter(({ members }) => members?.some(({ value }) => value === id)),
  ];
  return [...new Set(groups.flatMap((group) => group.id ?? []))];
}

async function deployedAt({ parent, name }: Claimant): Promise<DeployedResource<MembershipsState> | undefined> {
  const deployed = await readDeployed();
  if (deployed.all(MEMBERSHIPS).length === 0) return undefined;
  return deployed.child((await peek(parent.urn)).value ?? "", MEMBERSHIPS, name);
}

/** Says in the preview which of the groups that leave the program the user stays in. */
export async function warnOfRemaining({ subject }: Asker, claimant: Claimant, groups: GroupNames = []): Promise<void> {
  const last = await deployedAt(claimant);
  if (!last) return;
  const names = await namesIn(groups);
  if (names.some(({ known }) => !known)) return;
  const dropped = foundAndDropped(
    last.outputs,
    names.map(({ value = "" }) => value),
  );
  announce(subject, membershipsRemain(last.outputs.userName, dropped), last.outputs.concealed ?? []);
}
