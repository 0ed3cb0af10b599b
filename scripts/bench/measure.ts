import { execFile } from "node:child_process";
import { promisify } from "node:util";

const SAMPLE_EVERY_MS = 500;
const ROLES = { engine: /^\S*pulumi /, program: /@pulumi\/pulumi\/cmd\/run/, provider: /dynamic-provider/ };

/** The highest resident size seen of each process of a run, in MB. */
export type Memory = Partial<Record<keyof typeof ROLES, number>>;

export async function secondsOf(work: () => Promise<unknown>): Promise<number> {
  const start = performance.now();
  await work();
  return (performance.now() - start) / 1000;
}

export function median(values: number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return ((sorted[Math.floor(middle)] ?? NaN) + (sorted[Math.ceil(middle)] ?? NaN)) / 2;
}

/** Runs the sides in turn, each round starting with another, so that a machine that speeds up or slows down favours none. */
export async function sideBySide<Side extends string>(
  sides: Side[],
  rounds: number,
  run: (side: Side) => Promise<number>,
): Promise<Record<Side, number>> {
  const times = new Map(sides.map((side) => [side, [] as number[]]));
  for (let round = 0; round < rounds; round++) {
    const first = round % sides.length;
    for (const side of [...sides.slice(first), ...sides.slice(0, first)]) times.get(side)?.push(await run(side));
  }
  return Object.fromEntries([...times].map(([side, all]) => [side, median(all)])) as Record<Side, number>;
}

/** Raises `peaks` by what this process's descendants use while `work` runs. */
export async function watchingMemory<T>(peaks: Memory, work: () => Promise<T>): Promise<T> {
  const timer = setInterval(() => void sample(peaks), SAMPLE_EVERY_MS);
  try {
    return await work();
  } finally {
    clearInterval(timer);
  }
}

async function sample(peaks: Memory): Promise<void> {
  // A Ctrl-C reaches `ps` too, and one sample is no loss.
  const { stdout } = await promisify(execFile)("ps", ["-A", "-ww", "-o", "pid=,ppid=,rss=,args="]).catch(() => ({
    stdout: "",
  }));
  const rows = [...stdout.matchAll(/^\s*(\d+)\s+(\d+)\s+(\d+)\s+(.*)$/gm)];
  const parents = new Map(rows.map(([, pid, parent]) => [pid, parent]));
  const isOurs = (pid?: string): boolean =>
    pid !== undefined && pid !== "0" && (pid === String(process.pid) || isOurs(parents.get(pid)));
  for (const [, pid, , kilobytes, command = ""] of rows) {
    const role = (Object.keys(ROLES) as (keyof typeof ROLES)[]).find((name) => ROLES[name].test(command));
    if (role && isOurs(pid)) peaks[role] = Math.max(peaks[role] ?? 0, Math.round(Number(kilobytes) / 1024));
  }
}
