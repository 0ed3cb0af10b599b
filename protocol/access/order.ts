// A trust and each grant are written by requests of their own, and any of them may be the last of a run. Access is
// what some trust and some grant give together, so it is enough to judge each old one with each new one.
import { error, type Finding } from "../findings.ts";
import { quote } from "../formats/text.ts";
import { isSamePlace, type GrantPair, type Pair, type PairedCallers, type Side, type Sides } from "./pair.ts";
import { permissionsIn, permit, reachAll, type Callers, type Permission } from "./reach.ts";
import { isNewUser, type Grant, type Part } from "./setup.ts";

export type WriteKind = "trust" | "group" | Grant["kind"];

/** A write that changes access. Any other waits for nothing. */
export interface Write {
  id: string;
  /** The writes that it waits for. */
  after: string[];
  /** Those among them without which it would give too much. */
  needs: string[];
  /** It takes something away. */
  revokes: boolean;
}

export const writeId = ({ id }: Pick<Part, "id">, kind: WriteKind, name = ""): string => `${id} ${kind} ${name}`;

/** Callers who would get a permission that neither program gives them. */
export interface Excess {
  callers: PairedCallers;
  permission: Permission;
}

export interface Order {
  writes: Write[];
  /** Why no order is safe. */
  refusals: Finding[];
  /** What tokens that are already issued would gain, once for each grant. */
  ofIssuedTokens: Excess[];
  /** The other parts whose own change bears on this order. */
  concerns: string[];
}

/** One write of a grant, or with no `id` its deletion, which Pulumi makes last. */
interface Step extends Record<Side, Permission[]> {
  id: string | undefined;
  gains: Permission[];
  revokes: boolean;
}

/** One write has to come before the other, or else there is an excess. */
interface Need extends Excess {
  holder: Pair;
  grant: Grant;
  step: Step;
  first: "trust" | "grant";
}

export function orderWrites(sides: Sides): Map<Pair, Order> {
  const steps = new Map(sides.pairs.map((pair) => [pair, pair.grants.map((one) => stepsOf(pair, one))]));
  const needs = sides.pairs.flatMap((holder) =>
    holder.grants.flatMap(({ grant }, index) =>
      (steps.get(holder)?.[index] ?? []).flatMap((step) => [
        ...excesses(sides, "after", step.before).map((one): Need => ({ ...one, holder, grant, step, first: "grant" })),
        ...excesses(sides, "before", step.after).map((one): Need => ({ ...one, holder, grant, step, first: "trust" })),
      ]),
    ),
  );
  const own = new Map(sides.pairs.map((pair): [Pair, Need[]] => [pair, []]));
  for (const need of needs) for (const pair of new Set([need.holder, need.callers.pair])) own.get(pair)?.push(need);
  return new Map([...own].map(([pair, its]) => [pair, orderPart(sides, pair, steps.get(pair) ?? [], its)]));
}

/** What these have that those lack, for the same principal. */
function beyond(these: Permission[], those: Permission[]): Permission[] {
  const held = Map.groupBy(those, ({ principal }) => principal);
  return these.filter((one) => !permit(held.get(one.principal) ?? [], one));
}

/** A policy names its group, so the group's members change first. */
function stepsOf({ part }: Pair, { grant, before, after, permissions }: GrantPair): Step[] {
  if (!after) return [stepOf(undefined, permissions.before, permissions.after)];
  const between = before?.members ? permissionsIn({ ...before, members: after.members }) : permissions.before;
  return [
    stepOf(writeId(part, "group", grant.name), permissions.before, between),
    stepOf(writeId(part, grant.kind, grant.name), between, permissions.after),
  ].filter(({ gains, revokes }) => revokes || gains.length > 0);
}

function stepOf(id: Step["id"], before: Permission[], after: Permission[]): Step {
  return { id, before, after, gains: beyond(after, before), revokes: beyond(before, after).length > 0 };
}

/** Who gets too much where the trusts of one side meet these permissions. */
function excesses(sides: Sides, side: Side, permissions: Permission[]): Excess[] {
  const isGiven = ({ callers, permission }: Excess): boolean =>
    reachAll([sides.before, sides.after], callers, (principal, setup) => permit(setup.heldBy(principal), permission));
  return permissions
    .flatMap((permission) => sides[side].becoming(permission.principal).map((callers) => ({ callers, permission })))
    .filter((one) => !isGiven(one));
}

function orderPart(sides: Sides, pair: Pair, grants: Step[][], needs: Need[]): Order {
  const trustId = writeId(pair.part, "trust");
  const byStep = Map.groupBy(needs, ({ step }) => step);
  const comesFirst = (step: Step, first: Need["first"]): boolean =>
    Boolean(byStep.get(step)?.some((need) => need.first === first));

  const torn = new Set<Step>();
  const writes = grants.flatMap((steps) =>
    steps.flatMap((step, index): Write[] => {
      const precedesTrust = steps.slice(index).some((later) => comesFirst(later, "grant"));
      if (precedesTrust && comesFirst(step, "trust")) steps.forEach((one) => torn.add(one));
      // The trust may hold a rule that the state does not know of, and its write takes that away.
      const isCautious = pair.after?.trust && !precedesTrust && step.gains.some((one) => !isNewUser(one.principal));
      const earlier = steps.slice(0, step.gains.length > 0 ? index : 0).flatMap(({ id }) => id ?? []);
      const needed = [...earlier, ...(comesFirst(step, "trust") ? [trustId] : [])];
      const after = [...new Set([...needed, ...(isCautious ? [trustId] : [])])];
      return step.id ? [{ id: step.id, after, needs: needed, revokes: step.revokes }] : [];
    }),
  );

  const [added, dropped] = [changedCallers(sides, pair, "after"), changedCallers(sides, pair, "before")];
  const inTheWay = holdersOfNewRules(sides, pair);
  if (pair.after?.trust && added.length + dropped.length > 0) {
    const needed = grants.flat().flatMap((step) => (step.id && comesFirst(step, "grant") ? step.id : []));
    // Of two that swap rules, neither can go first. Their own writes then refuse it.
    const givers = inTheWay.filter((other) => other.after?.trust && !holdersOfNewRules(sides, other).includes(pair));
    const after = [...needed, ...givers.map(({ part }) => writeId(part, "trust"))];
    const revokes = dropped.length > 0 && (pair.after.trust.holdsRules || !pair.after.trust.active);
    writes.push({ id: trustId, after, needs: needed, revokes });
  }

  // The program decides what one component's resources wait for in another, and Pulumi deletes last.
  const cannotBeMet = ({ holder, callers, step, first }: Need): boolean =>
    holder !== callers.pair || torn.has(step) || (first === "grant" ? !step.id : !holder.keepsTrust);
  const moved = new Set([...added, ...dropped].map(({ principal }) => principal));
  const concerned = [
    ...inTheWay,
    ...grants.flat().flatMap((step) => step.gains.flatMap((one) => sides.before.becoming(one.principal).map(pairOf))),
    ...[...moved].flatMap((principal) => sides.grantors.get(principal)?.map(pairOf) ?? []),
  ];
  return {
    writes,
    refusals: oncePerGrant(needs.filter(cannotBeMet)).map(refusal),
    ofIssuedTokens: oncePerGrant(needs.filter(({ holder, first }) => holder === pair && first === "trust")),
    concerns: [...new Set(concerned)].flatMap((other) => (other === pair ? [] : other.part.id)),
  };
}

const pairOf = ({ pair }: { pair: Pair }): Pair => pair;

function oncePerGrant(needs: Need[]): Need[] {
  return [...Map.groupBy(needs, ({ grant }) => grant.name).values()].flatMap((same) => same.slice(0, 1));
}

/** The callers on one side who do not all become the same principal on the other. */
function changedCallers(sides: Sides, pair: Pair, side: Side): Callers[] {
  const other = sides[side === "before" ? "after" : "before"];
  return pair.callers[side].filter((one) => !reachAll([other], one, (principal) => principal === one.principal));
}

/** The other parts that were deployed with a rule in a shared trust that this one now adds. OCI must not hold both. */
function holdersOfNewRules(sides: Sides, taker: Pair): Pair[] {
  const wanted = taker.after?.trust;
  if (!wanted?.shared) return [];
  const had = new Set(taker.callers.before.map(({ rule }) => rule));
  const rivals = taker.callers.after.flatMap((one) => (had.has(one.rule) ? [] : sides.before.overlapping(one)));
  return [...new Set(rivals.map(pairOf))].filter(
    (other) => other !== taker && other.before?.trust?.shared && isSamePlace(other.before.trust, wanted),
  );
}

const TWO_RUNS = {
  user:
    "Make the change in two runs. First only take away: remove the old entries from allow and groups, and remove or narrow the " +
    "old rules. Then add the new rules, statements and groups, ideally an hour later, when earlier OCI tokens have expired.",
  resource:
    "Make the change in two runs. First only remove the old statements from allow. Then make the rest of the change.",
};

function refusal({ holder, grant, callers, permission }: Need): Finding {
  const isForUser = grant.members !== undefined || grant.kind === "memberships";
  const both = isForUser
    ? `who becomes the user of ${quote(grant.name)} and what that user may do`
    : "which tokens the trust accepts and what they may do";
  const message =
    `This run changes both ${both}. Between the two writes, or if the second fails, tokens that match ` +
    `${quote(callers.rule)} could ${quote(permission.text)}, which neither the old nor the new program allows.`;
  const gone = [holder, callers.pair].find(({ after }) => !after)?.part.name;
  const ofGone =
    `${quote(gone)} leads to the same user, and this run would delete it last. Keep the user's rules, allow and groups ` +
    `as they are, and change those in an earlier or a later run. If the program still has ${quote(gone)}, declare it ` +
    "before this component; outside TypeScript, put it in dependsOn.";
  const ofPending =
    `${quote(holder.part.name)} waits for this component, so what its transform leaves of that is not known in time. ` +
    "Remove its dependsOn for this run.";
  const fix = gone ? ofGone : grant.isPending ? ofPending : TWO_RUNS[isForUser ? "user" : "resource"];
  return error("access-in-between", message, fix);
}
