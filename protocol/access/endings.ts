// What makes connections that were handed out stop working. Each function looks at one part of a connection.
import { warning, type Finding } from "../findings.ts";
import { quote, quoteAll } from "../formats/text.ts";
import { endingsOfApps } from "./apps.ts";
import { createdAsLine, isSameNames, type Stack } from "./first-names.ts";
import type { Pair } from "./pair.ts";
import { callersOf, includeConditions, Reach, type Callers } from "./reach.ts";
import { isUnknown, type Ending, type Connection, type Part, type Trust } from "./setup.ts";

/** A federation or a trust that is deployed, and that the program still has. */
interface Kept extends Record<"before" | "after", Part & { trust: Trust }> {
  /** The workloads that it was deployed with. The trust's own rules count, whatever the component has stored. */
  all: string[];
}

const BESIDE =
  "To move without downtime, deploy a second federation beside this one, and remove this one once it is unused.";

export function findEndings({ before, after }: Pair, stack: Stack): Ending[] {
  if (!before?.trust) return [];
  const all = workloadsOf(before);
  if (!after?.trust) {
    const names = before.connections?.names ?? { ...stack, name: before.stateName };
    const avoid = `If it was only renamed, add \`${createdAsLine(names, stack)}\` to its args.`;
    const cause = `the program no longer declares this ${before.connections ? "federation" : "trust"}`;
    return before.keptBy ? [] : [{ of: "trust", workloads: all, cause, avoid }];
  }
  const kept = { before, after, all } as Kept;
  const general = [...endingsOfTrust(kept), ...endingsOfKeys(kept)];
  const [apps, users] = [endingsOfApps(before, after, stack, all), endingsOfUsers(kept)];
  const [rules, credentials] = [endingsOfRules(kept), endingsOfCredentials(kept)];
  const renamed = endingOfRename(kept, [...apps, ...users, ...credentials], stack);
  if (renamed) return [renamed, ...general];
  return general.some(({ of }) => of === "trust") ? general : [...general, ...apps, ...users, ...rules, ...credentials];
}

function workloadsOf({ trust, connections }: Part): string[] {
  const inTrust = (trust?.rules ?? []).flatMap(({ workload, stray }) => (stray ? [] : workload));
  return [...new Set([...Object.keys(connections?.workloads ?? {}), ...inTrust])];
}

function endingsOfTrust({ before: { trust: old }, after: { trust: now }, all }: Kept): Ending[] {
  const ends = (cause: string, avoid: string): Ending[] => [{ of: "trust", workloads: all, cause, avoid }];
  if (old.domain !== now.domain) return ends(`the domain is no longer ${quote(old.domain)}`, BESIDE);
  if ((old.gives === "resource") !== (now.gives === "resource")) {
    const avoid =
      `To keep them, leave principal: "${old.gives === "resource" ? "resource" : "user"}". An issuer cannot have both ` +
      "kinds in a domain, so a move without downtime needs a second domain.";
    return ends("principal changes, and a connection asks for one kind of token", avoid);
  }
  if (old.active && !now.active)
    return ends(
      "the trust is switched off",
      "They work again once neither trust.active nor every workload's active is false.",
    );
  return old.issuer === now.issuer
    ? []
    : ends(`tokens of the issuer ${quote(old.issuer)} are no longer accepted`, BESIDE);
}

/** A trust that stands alone hands nothing out under a key, so only its rules count. */
function endingsOfKeys({ after, all }: Kept): Ending[] {
  if (!after.connections) return [];
  const [had, has] = [new Set(all), new Set(workloadsOf(after))];
  const added = Object.entries(after.connections.workloads).filter(([first]) => !had.has(first));
  const where = added.length === 1 ? `workloads.${added[0]?.[1].key}` : "it under its new key";
  const avoid = (first: string): string =>
    added.length > 0
      ? `If it was only renamed, add \`createdAs: ${quote(first)}\` to ${where}.`
      : "To keep it, declare it again.";
  return all
    .filter((first) => !has.has(first))
    .map((first) => ({
      of: "workload",
      workloads: [first],
      cause: "it is no longer among the workloads",
      avoid: avoid(first),
    }));
}

type Reason = Pick<Ending, "cause" | "avoid">;

function forEachKept(
  { before, after }: Kept,
  of: Ending["of"],
  look: (old: Connection, now: Connection) => Reason | undefined,
): Ending[] {
  const declared = new Map(Object.entries(after.connections?.workloads ?? {}));
  return Object.entries(before.connections?.workloads ?? {}).flatMap(([first, old]) => {
    const now = declared.get(first);
    const reason = now && look(old, now);
    return reason ? { of, workloads: [first], ...reason } : [];
  });
}

function endingsOfUsers(kept: Kept): Ending[] {
  const cause = "they name the old service user, and the workload becomes another";
  const avoid = "To keep the user, leave serviceUser as it was. One that was deleted by hand cannot be brought back.";
  return forEachKept(kept, "user", (old, now) =>
    old.user && now.user && old.user !== now.user ? { cause, avoid } : undefined,
  );
}

function endingsOfCredentials(kept: Kept): Ending[] {
  return forEachKept(kept, "credential", ({ credentials: issued }, { credentials: working, rotationAdvice }) => {
    const stays = (one = ""): boolean => Boolean(working?.includes(one));
    // Where the state has no record, a credential that is about to change is one that a preview does not know.
    if (!working || (issued ? issued.every(stays) : !working.some(isUnknown))) return undefined;
    if (stays(issued?.[0])) {
      const cause = "those that hold the previous generation's secret lose it";
      return { cause, avoid: "Leave keepPrevious: true until every workload has the newest connection." };
    }
    const cause = "their client or secret at the issuer is replaced";
    return { cause, avoid: rotationAdvice ?? "To keep it, leave the workload's args as they were." };
  });
}

function endingsOfRules({ before, after }: Kept): Ending[] {
  const callers = ({ trust }: Kept["before"]): Callers[] =>
    callersOf({ ...trust, active: true }, after.trust.perWorkloadClaim);
  const [declared, now] = [new Set(workloadsOf(after)), new Reach(callers(after))];
  const isForUsers = after.trust.gives !== "resource";
  return callers(before).flatMap((old): Ending[] => {
    if (old.stray || (after.connections && !declared.has(old.workload))) return [];
    const isItsOwn = ({ workload, principal }: Callers): boolean =>
      !after.connections || workload === old.workload || principal === old.principal;
    const wider = now.withRuleOver(old).filter(isItsOwn);
    if (includeConditions(wider, old)) return [];
    const ends = (cause: string, avoid: string): Ending[] => [{ of: "rule", workloads: [old.workload], cause, avoid }];
    if (after.connections?.workloads[old.workload]?.cutOff) {
      return ends("active is false", "They work again once it is removed.");
    }
    if (wider.length > 0) {
      const avoid = isForUsers
        ? `To accept both for a while, list both in ${after.connections ? "clientClaim.values" : "clientClaimValues"}.`
        : "Resource principals have one audience at a time: to keep them, leave it as it was.";
      return ends("tokens with the old audience (client claim) are no longer accepted", avoid);
    }
    const second = isForUsers ? "serviceUser.sharedWith" : "the same allow, if it is on the same claim";
    const how = after.connections
      ? `add the new rule as a second workload with ${second}`
      : "keep the old rule beside the new";
    return ends(
      `not every token that matches ${quote(old.rule)} is accepted any more`,
      `To accept both for a while, ${how}.`,
    );
  });
}

/** All that new names end has one cause, and one Fix. */
function endingOfRename({ before, after }: Kept, endings: Ending[], stack: Stack): Ending | undefined {
  const [old, now] = [before.connections?.names, after.connections?.names];
  if (!old || !now || isSameNames(old, now) || endings.length === 0) return undefined;
  const ofApps = endings.filter(({ of }) => of === "name");
  const avoid = [
    `To keep them, add \`${createdAsLine(old, { ...stack, name: after.name })}\` to the args of ${quote(after.name)}.`,
    ...ofApps.slice(0, 1).map((one) => one.avoid),
    ...(old.stack === stack.stack ? [] : ["Where other stacks run this program, add it for this stack alone."]),
    ...(after.aliases?.includes(before.stateName)
      ? []
      : [`To have new names instead, add the option \`aliases: [{ name: ${quote(before.stateName)} }]\`.`]),
  ];
  const cause = `it was deployed as ${quote(`${old.project}/${old.stack}/${old.name}`)}, and its apps and users are named after that`;
  return {
    of: "name",
    workloads: [...new Set(endings.flatMap((one) => one.workloads))],
    cause,
    avoid: avoid.join(" "),
  };
}

const HAND_OUT = "If this is intended, give the workloads their new connections after `pulumi up`.";
const IF_IT_FAILS =
  "Should this run fail, `pulumi stack output` may still give the old ones: run `pulumi up` again until it succeeds, " +
  "with check: false if the smoke check is what fails.";

/** The key of the workload that was first deployed under this one, in the first of these parts that has it. */
export function keyIn(parts: (Part | undefined)[], first: string): string {
  const all = parts.map((part) => part?.connections?.workloads ?? {});
  return all.find((workloads) => Object.hasOwn(workloads, first))?.[first]?.key ?? first;
}

/** One warning for each cause. */
export function warnOfEndings(
  part: Part,
  endings: Ending[],
  { isPreview, was }: { isPreview: boolean; was?: Part },
): Finding[] {
  const { connections } = part;
  return [...Map.groupBy(endings, ({ cause, avoid }) => `${cause} ${avoid}`).values()].flatMap((same) => {
    const keys = [...new Set(same.flatMap(({ workloads }) => workloads))].map((first) => keyIn([part, was], first));
    const [{ cause, avoid }] = same as [Ending];
    if (keys.length === 0) return [];
    const fix = [avoid, ...(connections ? [HAND_OUT] : []), ...(connections && !isPreview ? [IF_IT_FAILS] : [])];
    return warning(
      "connections-end",
      `The connections of ${quoteAll(keys, Infinity)} stop working, because ${cause}.`,
      fix.join(" "),
    );
  });
}
