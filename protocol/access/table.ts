// Who gains and who loses what, judged by meaning: a new key, user or spelling for the same access is no change.
import { printable, redact } from "../formats/text.ts";
import { isExact } from "../trust/rules.ts";
import { keyIn } from "./endings.ts";
import type { Pair, Side, Sides } from "./pair.ts";
import { permit, Reach, type Callers, type Permission } from "./reach.ts";
import { showUnknown, subjectOf, type Part, type Trust } from "./setup.ts";

export interface Table {
  code: "access-widens" | "access-narrows";
  /** `=` is what a workload is left with in place of something that it had. */
  rows: { sign: "+" | "-" | "="; workloads: string[]; text: string }[];
  gaining: string[];
  losing: string[];
  /** Those who sign in with other tokens than before. */
  entering: string[];
}

/** Callers of this part's trust; or, with `elsewhere`, somebody who gets its permissions in another way. */
type Holder = Callers & { elsewhere?: boolean };

interface View {
  trust: Trust | undefined;
  holders: Holder[];
  byKey: Map<string, Holder>;
  reach: Reach<Holder>;
}

/** Something that a workload has on one side. */
interface Fact {
  workload: string;
  text: string;
  /** The other side does not give as much. */
  isMore: boolean;
  isPermission?: true;
}

export function tableOf(sides: Sides, pair: Pair): Table | undefined {
  if (!pair.after && pair.before?.keptBy) return undefined;
  const others = holdersElsewhere(sides, pair);
  const [before, after] = (["before", "after"] as const).map((side): View => {
    const off = new Set(side === "before" ? pair.after?.switchesOn : []);
    const holders = [...pair.callers[side], ...others[side]].filter(({ principal }) => !off.has(principal));
    const byKey = new Map(holders.map((one) => [one.workload, one]));
    const trust = pair.callers[side].length > 0 ? pair[side]?.trust : undefined;
    return { trust, holders, byKey, reach: new Reach(holders, sides[side]) };
  }) as [View, View];

  const [has, had] = [factsOf(after, before, "after"), factsOf(before, after, "before")];
  const [gaining, losing] = [has, had].map(
    (facts) => new Set(facts.flatMap((one) => (one.isMore ? one.workload : []))),
  );
  const changed = new Set([...(gaining ?? []), ...(losing ?? [])]);
  if (changed.size === 0) return undefined;

  const named = (keys: Iterable<string> = []): string[] =>
    [...keys].map((key) => keyIn([pair.after, pair.before], key));
  const rowsOf = (sign: "+" | "-" | "=", facts: Fact[]): Table["rows"] =>
    [
      ...Map.groupBy(
        facts.filter(({ workload }) => changed.has(workload)),
        ({ text }) => text,
      ),
    ].map(([text, same]) => {
      return { sign, workloads: named(new Set(same.map(({ workload }) => workload))), text };
    });
  const rows = [
    ...rowsOf(
      "+",
      has.filter(({ isMore }) => isMore),
    ),
    ...rowsOf("-", had),
    ...rowsOf(
      "=",
      has.filter(({ isMore }) => !isMore),
    ),
  ];
  return {
    code: gaining?.size ? "access-widens" : "access-narrows",
    rows,
    gaining: named(gaining),
    losing: named(losing),
    entering: named(new Set(has.flatMap((one) => (one.isPermission ? [] : one.workload)))),
  };
}

/** A `ServiceUser` that stands alone, or the workloads of other trusts that become one of this part's users. */
function holdersElsewhere(sides: Sides, pair: Pair): Record<Side, Holder[]> {
  const holder = (workload: string, principal = ""): Holder => {
    return { workload, rule: workload, principal, issuer: "", conditions: [], parsed: undefined, elsewhere: true };
  };
  const granted = (side: Side): string[] =>
    pair.grants.flatMap(({ permissions }) => permissions[side].map(({ principal }) => principal));
  if (pair.part.kind === "ServiceUser") {
    // The program gives its group one member. Any other in the state was put there by hand.
    const [now] = granted("after");
    const then = granted("before").find((one) => one === now) ?? granted("before")[0];
    return { before: [holder(pair.part.name, then)], after: [holder(pair.part.name, now)] };
  }
  const holders = [...new Set([...granted("before"), ...granted("after")])]
    .flatMap((principal) => sides.after.becoming(principal))
    .filter((callers) => callers.pair !== pair)
    .map(({ pair: { part }, workload, principal }) => holder(`${part.name}.${keyIn([part], workload)}`, principal));
  return { before: holders, after: holders };
}

/** What this side has that the other lacks, or has in another form. */
function factsOf(own: View, other: View, side: Side): Fact[] {
  return own.holders.flatMap((holder) => {
    const { workload, rule, principal } = holder;
    const [ways, same] = [other.reach.withRuleOver(holder), other.byKey.get(workload)];
    const fact = (text: string, isMore: boolean, differs = false): Fact[] =>
      isMore || differs ? [{ workload, text, isMore }] : [];
    const signIn = fact(`signs in with ${rule}`, ways.length === 0, same !== undefined && same.rule !== rule);
    const ofApps = (own.trust?.droppedApps ?? []).flatMap((app) => fact(`signs in through the app ${app}`, true));
    if (side === "before" && !same && ways.length === 0) return [...signIn, ...ofApps];

    // Where the callers are others, the line above says that they gain or lose all that the workload has.
    const there = (ways.length > 0 ? ways : same ? [same] : []).flatMap((one) => other.reach.heldBy(one.principal));
    const isSpelt = ({ plain, scope }: Permission): boolean =>
      !same || other.reach.heldBy(same.principal).some((one) => one.plain === plain && one.scope === scope);
    const held = own.reach.heldBy(principal).flatMap((one) => fact(describe(one), !permit(there, one), !isSpelt(one)));
    return [
      ...signIn,
      ...ofApps,
      ...(holder.elsewhere || !own.trust || (side === "before" && !other.trust)
        ? []
        : factsOfTrust(holder, own.trust, other.trust)),
      ...held.map((one): Fact => ({ ...one, isPermission: true })),
    ];
  });
}

const describe = ({ text, scope }: Permission): string => (scope ? `${text} (in a policy of ${scope})` : text);

function factsOfTrust({ workload, conditions, parsed }: Holder, own: Trust, other: Trust | undefined): Fact[] {
  const fact = (tokens: string, isMore = true): Fact => ({ workload, text: `signs in with tokens ${tokens}`, isMore });
  const ofValues = conditions.flatMap(({ claim, values }) => {
    const there = other?.conditions.find((one) => one.claim === claim)?.values;
    const added = values.filter((value) => !there?.includes(value));
    return added.map((value) => fact(`whose ${claim} is ${value}`, !other || there !== undefined));
  });
  const isTested = (claim: string): boolean =>
    [parsed?.claim, own.perWorkloadClaim, other?.perWorkloadClaim].includes(claim) &&
    (claim !== parsed?.claim || isExact(parsed));
  const untested = (other?.conditions ?? []).filter(
    ({ claim }) => !isTested(claim) && own.conditions.every((one) => one.claim !== claim),
  );
  return [
    ...(own.issuer === other?.issuer ? [] : [fact(`from ${own.issuer}`)]),
    ...ofValues,
    ...untested.map(({ claim }) => fact(`of any ${claim}`)),
    ...own.keys.filter((key) => !other?.keys.includes(key)).map((key) => fact(`signed by ${key}`)),
    ...(own.gives === "mapped user" && other?.gives !== own.gives
      ? [fact("that may name any user of the domain")]
      : []),
  ];
}

const WIDEST_COLUMN = 24;
const MOST_NAMES_FOR_ALL = 3;

/** The table as a run shows it. A secret is taken out word by word here, since it may be too short for `redact`. */
export function formatTable(
  part: Part,
  { code, rows, gaining, losing }: Table,
  secrets: string[],
  cause?: string,
): string {
  const [noun, hidden] = [part.kind === "ServiceUser" ? "user" : "workload", new Set(secrets)];
  const count = ({ length }: string[], verb: string, isFirst: boolean): string =>
    `${length}${isFirst ? ` ${noun}${length === 1 ? "" : "s"}` : ""} ${verb}${length === 1 ? "s" : ""}`;
  const summary =
    gaining.length === 0
      ? `${count(losing, "lose", true)} access`
      : `${count(gaining, "gain", true)} access${losing.length > 0 ? `, and ${count(losing, "lose", false)} some` : ""}`;

  const everybody = new Set(part.trust?.rules.map(({ workload }) => keyIn([part], workload)));
  const isAll = (keys: string[]): boolean =>
    keys.length > MOST_NAMES_FOR_ALL && keys.length === everybody.size && keys.every((key) => everybody.has(key));
  const show = (text: string): string => {
    const words = (hidden.has(text) ? [text] : text.split(" ")).map((word) => (hidden.has(word) ? "[secret]" : word));
    return printable(
      showUnknown(
        redact(
          words.join(" "),
          secrets.filter((one) => text.includes(one)),
        ).replace(/\s+/g, " "),
      ),
      Infinity,
    );
  };
  const labels = rows.map(({ workloads }) =>
    isAll(workloads) ? `all ${workloads.length}` : workloads.map(show).join(", "),
  );
  const width = Math.max(0, ...labels.map(({ length }) => length).filter((length) => length <= WIDEST_COLUMN));
  const lines = rows.map(({ sign, text }, index) => `  ${sign} ${labels[index]?.padEnd(width)}  ${show(text)}`);
  return [`[${code}] ${subjectOf(part)}: ${summary}.${cause ? ` ${cause}` : ""}`, ...lines].join("\n");
}
