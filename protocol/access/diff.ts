// The one place where the old setup is compared with the new.
import type { Finding } from "../findings.ts";
import { findEndings } from "./endings.ts";
import type { Stack } from "./first-names.ts";
import { orderWrites, type Order } from "./order.ts";
import { pairUp } from "./pair.ts";
import { describeDeletions, findRemains } from "./remains.ts";
import type { Ending, Part, Setup } from "./setup.ts";
import { tableOf, type Table } from "./table.ts";

/** What a run does to one component. */
export interface Change extends Omit<Order, "ofIssuedTokens"> {
  /** As the program has it; or, if it `leaves` the program, as it was deployed. */
  part: Part;
  /** As it was deployed. */
  was: Part | undefined;
  leaves: boolean;
  endings: Ending[];
  remains: Finding[];
  /** A sentence on the access that only a deletion ends. */
  untilDeleted: string | undefined;
  table: Table | undefined;
}

/** One change for each part of `after`, in its order, and then one for each part that leaves. */
export function diff(before: Setup, after: Setup, stack: Stack): Change[] {
  const sides = pairUp(before, after);
  return [...orderWrites(sides)].map(([pair, { ofIssuedTokens, ...order }]) => {
    const endings = findEndings(pair, stack);
    const remains = findRemains(pair, endings, ofIssuedTokens);
    const [table, untilDeleted] = [tableOf(sides, pair), describeDeletions(sides, pair)];
    return { part: pair.part, was: pair.before, leaves: !pair.after, ...order, endings, remains, untilDeleted, table };
  });
}
