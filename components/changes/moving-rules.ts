// A workload may move between two federations of one program that share a trust.
import type * as pulumi from "@pulumi/pulumi";
import { overlap, parseRule } from "../../protocol/trust/rules.ts";
import { textOfMatch } from "../args/common.ts";
import { peek } from "../pulumi/inputs.ts";
import { perRun } from "../pulumi/run.ts";
import type { Successor } from "./endings.ts";
import { deployedFederations } from "./predecessor.ts";

const sharers = perRun(() => new Map<string, { trust: () => pulumi.Resource; waitsFor: Set<string> }>());

/** The trusts of the federations that have to give a rule up before this one can have it: OCI must not hold both. */
export async function trustsGivingUp(
  name: string,
  trust: () => pulumi.Resource,
  next: Successor,
): Promise<pulumi.Resource[]> {
  const own = { trust, waitsFor: new Set<string>() };
  sharers().set(name, own);
  const others = (await deployedFederations()).filter((other) => other.name !== name && sharers().has(other.name));
  if (others.length === 0) return [];

  const [issuer, ...texts] = await Promise.all(
    [next.gate.issuer, ...Object.values(next.workloads).map(({ match }) => textOfMatch(match))].map(
      async (text) => (await peek(text)).value,
    ),
  );
  const wanted = texts.flatMap((text) => parseRule(text ?? "").rule ?? []);
  const waitsForUs = (other: string): boolean =>
    other === name || [...(sharers().get(other)?.waitsFor ?? [])].some(waitsForUs);
  return others.flatMap((other) => {
    const held = Object.values(other.trust.rules ?? {}).flatMap(({ rule }) => parseRule(rule).rule ?? []);
    const isInTheWay = held.some((one) => wanted.some((rule) => one.claim === rule.claim && overlap(one, rule)));
    if (other.trust.issuer !== issuer || !isInTheWay || waitsForUs(other.name)) return [];
    own.waitsFor.add(other.name);
    return sharers().get(other.name)?.trust() ?? [];
  });
}
