// Which part of the old setup each part of the new one continues. It never guesses: a wrong pair gives a harmful Fix.
import { callersOf, permissionsIn, Reach, type Callers, type Permission } from "./reach.ts";
import type { Grant, Part, Principal, Setup, Trust } from "./setup.ts";

export type Side = "before" | "after";
export type Both<T> = Record<Side, T>;

/** A component on both sides of a run. A new one has no `before`, and one that has left the program no `after`. */
export interface Pair extends Partial<Both<Part>> {
  /** The later of the two. */
  part: Part;
  /** Its trust is one resource on both sides. Otherwise the old one lasts until the run's end. */
  keepsTrust: boolean;
  callers: Both<PairedCallers[]>;
  grants: GrantPair[];
}

export type PairedCallers = Callers & { pair: Pair };

export interface GrantPair extends Partial<Both<Grant>> {
  /** The later of the two. */
  grant: Grant;
  permissions: Both<Permission[]>;
}

/** Both setups, ready for questions. */
export interface Sides extends Both<Reach<PairedCallers>> {
  pairs: Pair[];
  /** The parts whose deployed grants give a principal anything. */
  grantors: Map<Principal, { pair: Pair }[]>;
}

export function pairUp(before: Setup, after: Setup): Sides {
  const [deployed, declared] = [new Map(before.map((part) => [part.id, part])), new Set(after.map(({ id }) => id))];
  const left = new Set(before.filter(({ id }) => !declared.has(id)));
  const kept = after.map((part) => {
    const former = deployed.get(part.id) ?? formerSelf(part, [...left]);
    if (former) left.delete(former);
    return pairOf(part, former, part);
  });
  const pairs = [...kept, ...[...left].map((part) => pairOf(part, part, undefined))];
  const reach = (side: Side): Reach<PairedCallers> =>
    new Reach(
      pairs.flatMap(({ callers }) => callers[side]),
      pairs.flatMap(({ grants }) => grants.flatMap(({ permissions }) => permissions[side])),
    );
  const granted = pairs.flatMap((pair) =>
    pair.grants.flatMap(({ permissions }) => permissions.before.map(({ principal }) => ({ principal, pair }))),
  );
  return {
    pairs,
    before: reach("before"),
    after: reach("after"),
    grantors: Map.groupBy(granted, ({ principal }) => principal),
  };
}

function pairOf(part: Part, before: Part | undefined, after: Part | undefined): Pair {
  const keepsTrust = Boolean(
    after?.trust && (after.id === before?.id || after.aliases?.includes(before?.stateName ?? "")),
  );
  const pair: Pair = {
    part,
    before,
    after,
    keepsTrust,
    callers: { before: [], after: [] },
    grants: pairGrants(before, after),
  };
  for (const side of ["before", "after"] as const) {
    pair.callers[side] = callersOf(pair[side]?.trust, after?.trust?.perWorkloadClaim).map((one) => ({ ...one, pair }));
  }
  return pair;
}

/** A grant under another name is another resource, so the old one lasts until the run's end. */
function pairGrants(before: Part | undefined, after: Part | undefined): GrantPair[] {
  const byName = (part?: Part): Map<string, Grant> =>
    new Map(part?.grants.map((one) => [`${one.kind} ${one.name}`, one]));
  const [old, now] = [byName(before), byName(after)];
  return [...new Map([...old, ...now])].map(([key, grant]) => ({
    grant,
    before: old.get(key),
    after: now.get(key),
    permissions: { before: permissionsIn(old.get(key)), after: permissionsIn(now.get(key)) },
  }));
}

export const isSamePlace = (a: Trust, b: Trust): boolean => a.domain === b.domain && a.issuer === b.issuer;

/** Among the parts that the program does not declare, the one that this one was before a rename. */
export function formerSelf(part: Pick<Part, "kind" | "aliases" | "trust">, left: Part[]): Part | undefined {
  const ofKind = left.filter(({ kind }) => kind === part.kind);
  const aliased = ofKind.find(({ stateName }) => part.aliases?.includes(stateName));
  const { trust } = part;
  if (aliased || !trust) return aliased;
  const rulesOf = ({ rules }: Trust): string => JSON.stringify(rules.map(({ rule }) => rule).sort());
  // A domain has one trust for an issuer, and that has each rule once. So no program can have both of these.
  const inTheWay = ofKind.filter(
    ({ trust: old }) => old && isSamePlace(old, trust) && (!old.shared || rulesOf(old) === rulesOf(trust)),
  );
  return inTheWay.length === 1 ? inTheWay[0] : undefined;
}

/** The parts that a change of this one may concern: by a principal, by its issuer, or as its former self. */
export function relatedTo(own: Part[], setup: Setup): Part[] {
  const principalsOf = ({ trust, grants }: Part): string[] => [
    ...(trust?.rules ?? []).map(({ principal }) => principal),
    ...grants.flatMap(({ members = [], statements }) => [
      ...members,
      ...statements.flatMap((one) => one.principal ?? []),
    ]),
  ];
  const principals = new Set(own.flatMap(principalsOf));
  const isNear = (other: Part, { trust, aliases }: Part): boolean =>
    Boolean(aliases?.includes(other.stateName) || (trust && trust.issuer === other.trust?.issuer));
  return setup.filter(
    (other) =>
      own.every(({ id }) => id !== other.id) &&
      (own.some((part) => isNear(other, part)) || principalsOf(other).some((one) => principals.has(one))),
  );
}
