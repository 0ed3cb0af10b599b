// The speed of comparing two setups. It runs in this process, and needs no tool.
import { diff } from "../../protocol/access/diff.ts";
import { readGroupPolicy, readTrust } from "../../protocol/access/read.ts";
import type { Part } from "../../protocol/access/setup.ts";
import { median, secondsOf } from "./measure.ts";

const STACK = { project: "bench", stack: "dev" };
const ROUNDS = 7;

function federation(size: number, grant: (key: string) => string): Part {
  const keys = [...Array(size).keys()].map((n) => `w${n}`);
  const byKey = <T>(value: (key: string) => T): Record<string, T> =>
    Object.fromEntries(keys.map((key) => [key, value(key)]));
  return {
    ...{ id: "ci", kind: "Federation", name: "ci", stateName: "ci", secrets: [] },
    trust: readTrust({
      ...{ domainUrl: "https://domain", issuer: "https://issuer", clientClaimName: "aud", clientClaimValues: ["oci"] },
      rules: byKey((key) => ({ rule: `sub eq ${key}`, userId: key })),
    }),
    grants: keys.map((key) => readGroupPolicy(key, [key], { statements: [grant(key)] })),
    connections: { names: { ...STACK, name: "ci" }, exchangeApps: [], workloads: byKey((key) => ({ key, user: key })) },
  };
}

/** Median milliseconds for a change that widens every workload. Each round has statements that are new to the parser. */
export async function benchDiff(size: number): Promise<number> {
  const times: number[] = [];
  for (let round = 0; round < ROUNDS; round++) {
    const setup = (verb: string): Part[] => [
      federation(size, (key) => `${verb} buckets in compartment ${key}-${size}-${round}`),
    ];
    const [before, after] = [setup("read"), setup("manage")];
    const seconds = await secondsOf(async () => {
      const gaining = diff(before, after, STACK)[0]?.table?.gaining.length;
      if (gaining !== size) throw new Error(`${gaining} of ${size} workloads gain access.`);
    });
    times.push(seconds * 1000);
  }
  return median(times);
}
