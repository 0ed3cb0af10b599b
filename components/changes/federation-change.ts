// Judges a federation against the one that is deployed: orders its writes, and says what ends and what remains.
import * as pulumi from "@pulumi/pulumi";
import { warning, type Finding } from "../../protocol/findings.ts";
import { mapValues } from "../../protocol/formats/json.ts";
import { quote, quoteAll } from "../../protocol/formats/text.ts";
import type { Admission, Callers } from "../../protocol/trust/write/order.ts";
import { textOfMatch, type MatchArgs } from "../args/common.ts";
import { peek } from "../pulumi/inputs.ts";
import { namesIn, type Names } from "../pulumi/names.ts";
import { announce, createdAsLine, type Ending } from "./announce.ts";
import { endingsOfApps, type DeclaredApps } from "./app-changes.ts";
import { assumedCallers, declaredCallers, deployedAdmissions, isActive } from "./callers.ts";
import type { Successor } from "./endings.ts";
import * as find from "./endings.ts";
import { isUserOf } from "./grants.ts";
import { refuseMixingWithLeaving } from "./leaving.ts";
import { claimLeftOver, type FederationState, type Predecessor } from "./predecessor.ts";
import { describePolicy, remainsUnderMapping, remainsUnderOptions } from "./remains.ts";
import { findWriteOrder, planWriteOrder, type TrustChange, type WriteOrder } from "./write-order.ts";

export interface FederationChange {
  /** The federation's name in the program. */
  name: string;
  names: Names;
  opts: pulumi.ComponentResourceOptions;
  last: Predecessor | undefined;
  next: Successor;
  apps: DeclaredApps;
  /** The texts among its args that are secret. */
  concealed: pulumi.Input<string[]> | undefined;
}

export const subjectOf = (name: string): string => `Federation ${quote(name)}`;

export async function secretsOf({ last, concealed }: FederationChange): Promise<string[]> {
  return [...(last?.secrets ?? []), ...((await peek(concealed)).value ?? [])];
}

export async function orderWrites(change: FederationChange): Promise<WriteOrder> {
  const { gate, perWorkloadClaim } = change.next;
  const trust = trustChangeOf(change, (match) => declaredCallers(gate, match, perWorkloadClaim));
  await refuseMixingWithLeaving(trust, change.last);
  return planWriteOrder(trust);
}

/** Throws where no order is safe, whatever the issuer's resources turn out to be. It waits for none of them. */
export async function refuseEarly(change: FederationChange): Promise<void> {
  const { last, next } = change;
  // A mapped user is looked up by a name that those resources may give.
  if (!last || next.mapsSubjects) return;
  const callersOf = (match: MatchArgs, key: string): Promise<Callers> =>
    assumedCallers(next.gate, match, { trust: last.trust, rule: last.workloads[key]?.rule }, next.perWorkloadClaim);
  await findWriteOrder(trustChangeOf(change, callersOf));
}

function trustChangeOf(
  change: FederationChange,
  callersOf: (match: MatchArgs, key: string) => Promise<Callers>,
): TrustChange {
  const { last, next, names } = change;
  const workloads = Object.entries(next.workloads).flatMap(([key, { match, user }]) =>
    user ? { key, match, user } : [],
  );
  const admit = async ({ key, match, user }: (typeof workloads)[number]): Promise<Admission> => ({
    callers: await callersOf(match, key),
    userId: await user.id(),
  });
  return {
    subject: subjectOf(change.name),
    users: [...new Set(workloads.map(({ user }) => user))],
    from: last ? deployedAdmissions(last, next.perWorkloadClaim) : [],
    to: async () => ((await isActive(next.gate)) ? Promise.all(workloads.map(admit)) : []),
    isDeleted: (name) => isUserOf(last?.name ?? names.own, name),
    formerName: (name) => `${last?.name ?? names.own}${name.slice(names.own.length)}`,
    canOrder: true,
    secrets: () => secretsOf(change),
  };
}

/** Each warning is given as soon as its cause is known, so that a run which fails later has still given it. */
export async function announceChange(change: FederationChange, order: Promise<WriteOrder>): Promise<void> {
  const { name, names, last, next } = change;
  if (!last) return;
  const say = async (findings: Finding[]): Promise<void> =>
    announce(subjectOf(name), findings, await secretsOf(change));
  const ofTrust = await find.endingsOfTrust(last, next);
  const keys = find.endingsOfKeys(last, next);
  const [apps, users, rules, credentials] = [
    endingsOfApps(last.trust, change.apps),
    find.endingsOfUsers(last, next),
    find.endingsOfRules(last, next),
    find.endingsOfCredentials(last, next),
  ];

  const first = namesIn(last.trust.owner.label);
  const groups = [
    Promise.resolve([...ofTrust, ...keys]),
    ...(ofTrust.length > 0 ? [] : [apps, users, rules, credentials]),
  ];
  if (first && last.trust.owner.label !== names.label()) {
    const avoid = `To keep them, add \`${createdAsLine(first, name)}\` to the args of ${quote(name)}.`;
    const inDomain = [...(await apps), ...(await users)];
    const ended = inDomain.flatMap(({ workloads }) => workloads ?? Object.keys(last.workloads));
    // The credentials wait for the issuer's resources, which may fail on a name that the old ones still hold.
    const endsAll = Object.keys(last.workloads).every((key) => ended.includes(key));
    const ofRename = [...inDomain, ...(endsAll ? [] : await credentials)];
    const ofApps = (await apps).filter((one) => change.apps.name !== name && one.avoid.includes("createdAs"));
    const note =
      first.stack === pulumi.getStack() ? [] : ["Where other stacks run this program, add it for this stack alone."];
    if (last.name !== names.own && !change.opts.aliases?.length) {
      note.push(`To have new names instead, add the option \`aliases: [{ name: ${quote(last.name)} }]\`.`);
    }
    const renamed = {
      workloads: ofRename.every((one) => one.workloads) ? ofRename.flatMap((one) => one.workloads ?? []) : undefined,
      cause: `it was deployed as ${quote(last.trust.owner.label)}, and its apps and users are named after that`,
      avoid: [avoid, ...ofApps.slice(0, 1).map((one) => one.avoid), ...note].join(" "),
    };
    await say(toFindings(last, next, [...(ofRename.length > 0 ? [renamed] : []), ...ofTrust, ...keys]));
    if (ofRename.length === 0) await say(toFindings(last, next, await rules));
  } else {
    await Promise.all(groups.map(async (endings) => say(toFindings(last, next, await endings))));
  }

  await say(remainsUnderMapping(last, next, [...keys, ...(await rules)]));
  const option = last.retained || change.opts.retainOnDelete ? "retainOnDelete" : change.opts.protect && "protect";
  if (option) await say(remainsUnderOptions(await listRevoked(change, last, await order, await credentials), option));
}

async function listRevoked(
  { next, apps }: FederationChange,
  { trust }: Predecessor,
  { changes }: WriteOrder,
  credentials: Ending[],
): Promise<string[]> {
  const moved =
    trust.domainUrl !== (await peek(next.domainUrl)).value ||
    (trust.shared && trust.issuer !== (await peek(next.gate.issuer)).value);
  const secrets = next.deletesCredentials ? credentials.flatMap(({ workloads = [] }) => workloads) : [];
  const admin = trust.admin.managed && trust.admin.clientId !== apps.adminClientId ? trust.admin.clientId : undefined;
  return [
    ...changes.filter(({ from, to }) => from && from.scope !== to?.scope).map(({ name }) => describePolicy(name)),
    ...secrets.map((key) => `the old credential of ${quote(keyIn(next, key))} at its issuer`),
    ...(moved ? [`this stack's rules in the trust for ${quote(trust.issuer)}`] : []),
    ...(admin ? [`the admin app ${quote(admin)}`] : []),
  ];
}

const HAND_OUT = "If this is intended, give the workloads their new connections after `pulumi up`.";
const IF_IT_FAILS =
  "Should this run fail, `pulumi stack output` may still give the old ones: run `pulumi up` again until it succeeds, " +
  "with check: false if the smoke check is what fails.";

/** The key that the program now has for the workload that was first deployed under this one. */
const keyIn = (next: Successor | undefined, first: string): string => next?.workloads[first]?.key ?? first;

function toFindings(last: Predecessor, next: Successor | undefined, endings: Ending[]): Finding[] {
  return [...Map.groupBy(endings, ({ cause, avoid }) => `${cause} ${avoid}`).values()].flatMap((same) => {
    const keys = [...new Set(same.flatMap(({ workloads }) => workloads ?? Object.keys(last.workloads)))].map((key) =>
      keyIn(next, key),
    );
    const [{ cause, avoid }] = same as [Ending];
    if (keys.length === 0) return [];
    const message = `The connections of ${quoteAll(keys, Infinity)} stop working, because ${cause}.`;
    const fix = [avoid, HAND_OUT, ...(pulumi.runtime.isDryRun() ? [] : [IF_IT_FAILS])].join(" ");
    return warning("connections-end", message, fix);
  });
}

/** A federation that has left the program runs no code, so one that stays speaks for it. */
export async function announceLeftOver(): Promise<void> {
  for (const last of await claimLeftOver()) {
    const cause = "the program no longer declares this federation";
    const avoid = `If it was only renamed, add \`createdAs: { name: ${quote(last.name)} }\` to its args.`;
    await announce(subjectOf(last.name), toFindings(last, undefined, [{ cause, avoid }]), last.secrets);
  }
}

/** What the next run needs to know of this one. */
export function recordOf(
  { workloads, gate }: Successor,
  userIdOf: (key: string) => pulumi.Input<string> | undefined,
): pulumi.Output<FederationState["handedOut"]> {
  const record = mapValues(workloads, ({ key, token, previousToken, match }) => ({
    tokens: previousToken ? [token, previousToken] : [token],
    ...(!gate.rules && { rule: textOfMatch(match), userId: userIdOf(key) }),
  }));
  return pulumi.secret(record);
}
