import { error, warning } from "../../findings.ts";
import { quote } from "../../formats/text.ts";
import { fixedPrefix, isExact, lowered, meets, overlap, type Rule } from "../rules.ts";
import { at, type TrustFinding } from "./finding.ts";
import type { Requirements } from "./requirements.ts";

export interface PlacedRule extends Rule {
  index: number;
  text: string;
  user: string;
}

const pair = (a: PlacedRule, b: PlacedRule): string =>
  `The rules ${quote(a.text)} and ${quote(b.text)} lead to different users`;
const groupByClaim = (rules: PlacedRule[]): PlacedRule[][] => [...Map.groupBy(rules, ({ claim }) => claim).values()];

/** Finds rules on one claim that one token could meet, and that lead to different users. */
export function* auditOverlaps(rules: PlacedRule[], requirements: Requirements): Generator<TrustFinding> {
  for (const group of groupByClaim(rules)) {
    for (const [a, b] of overlapsOnOneClaim(group, requirements)) {
      const message = `${pair(a, b)}, and one token can match both. OCI does not promise which wins.`;
      const fix = "Narrow one of them, or give both the same user.";
      yield at("impersonationServiceUsers", error("rule-overlap", message, fix), [a.index, b.index]);
    }
  }
}

/** Whether one token can meet rules on different claims is not known. */
export function* auditMixedClaims(rules: PlacedRule[]): Generator<TrustFinding> {
  const byClaim = groupByClaim(rules);
  for (const [position, group] of byClaim.entries()) {
    const earlier = byClaim.slice(0, position).flat();
    const rivals = firstRivals(earlier, group);
    if (!rivals) continue;
    const message = `${pair(...rivals)} by different claims. If a token matches both, either may win.`;
    const places = rivals.map(({ index }) => index);
    yield at(
      "impersonationServiceUsers",
      warning("rule-overlap", message, "Match all workloads on one claim."),
      places,
    );
  }
}

function firstRivals(these: PlacedRule[], those: PlacedRule[]): [PlacedRule, PlacedRule] | undefined {
  for (const a of these) {
    const b = those.find(({ user }) => user !== a.user);
    if (b) return [a, b];
  }
  return undefined;
}

/** Names each rule that has a rival at least once, without listing every pair or comparing all exact values. */
function* overlapsOnOneClaim(rules: PlacedRule[], { clientClaim }: Requirements): Generator<[PlacedRule, PlacedRule]> {
  // A client claim on the rules' own claim lists every value that gets as far as them.
  const getsThrough = (...both: Rule[]): boolean =>
    both[0]?.claim !== clientClaim?.name ||
    Boolean(clientClaim?.values.some((value) => both.every((rule) => meets(lowered(rule), value.toLowerCase()))));
  const entries = rules.map((rule) => ({ rule, start: fixedPrefix(rule).toLowerCase(), exact: isExact(rule) }));
  const wide = entries.filter(({ exact }) => !exact);
  const byStart = Map.groupBy(entries, ({ start }) => start);
  const named = new Set<PlacedRule>();
  for (const { rule, start, exact } of entries) {
    if (named.has(rule)) continue;
    const rival = (exact ? [...(byStart.get(start) ?? []), ...wide] : entries).find(
      (other) =>
        // A cheap test first: two rules can share a value only if one starts as the other does.
        (start.startsWith(other.start) || other.start.startsWith(start)) &&
        other.rule.user !== rule.user &&
        overlap(rule, other.rule) &&
        getsThrough(rule, other.rule),
    )?.rule;
    if (!rival) continue;
    named.add(rival);
    yield rule.index < rival.index ? [rule, rival] : [rival, rule];
  }
}
