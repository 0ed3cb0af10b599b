import { quote } from "../../formats/text.ts";
import { COMMON_ATTRIBUTES, unmet, type Attribute, type TrustSettings } from "../model.ts";
import { describeEntries, digestsOf, entriesOf, without } from "./entries.ts";

export function describeSetting(from: TrustSettings, to: TrustSettings, attribute: Attribute): string {
  const show = (value: unknown): string => (value === undefined ? "unset" : quote(value));
  return `${attribute} from ${show(from[attribute])} to ${show(to[attribute])}`;
}

/** What it takes to get from one state of a trust to another, in words. Tags are left out. */
export function describeChanges(from: TrustSettings, to: TrustSettings, differing = unmet(from, to)): string[] {
  const [before, after] = [entriesOf(from), entriesOf(to)];
  const added = without(after, digestsOf(before));
  const removed = without(before, digestsOf(after));
  return [
    ...[...COMMON_ATTRIBUTES, "description" as const]
      .filter((name) => differing.includes(name))
      .map((name) => describeSetting(from, to, name)),
    ...(added.length > 0 ? [`added ${describeEntries(added)}`] : []),
    ...(removed.length > 0 ? [`removed ${describeEntries(removed)}`] : []),
  ];
}
