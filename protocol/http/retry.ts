import { setTimeout as sleep } from "node:timers/promises";
import { HttpError } from "./http.ts";

/** How long each named condition is waited out, in milliseconds. */
export interface Patience {
  /** One request. */
  request: number;
  /** Dropped connections, timeouts and gateway errors. */
  outage: number;
  /** HTTP 429. OCI's limits are counted per minute. */
  rateLimit: number;
  /** Somebody else's write to the same trust. */
  contention: number;
  /** A write showing in a read. */
  readBack: number;
  /** A new trust, app or grant taking effect in OCI. */
  propagation: number;
  /** A change reaching all of Entra's login servers. */
  replication: number;
  /** A change in a domain reaching the regions outside its home region. */
  regions: number;
  /** The first pause, which then doubles. */
  firstPause: number;
}

export type Condition = Exclude<keyof Patience, "request" | "firstPause">;

/** For a deployment, where a rerun costs more than a wait. */
export const PATIENT: Patience = {
  request: 15_000,
  outage: 30_000,
  rateLimit: 300_000,
  contention: 60_000,
  readBack: 10_000,
  propagation: 90_000,
  replication: 360_000,
  regions: 360_000,
  firstPause: 200,
};

/** For a person or a workload that waits for the answer. */
export const BRISK: Patience = {
  ...PATIENT,
  outage: 3_000,
  rateLimit: 30_000,
  propagation: 0,
  replication: 0,
  regions: 0,
};

export interface Waiting {
  patience: Patience;
  /** Told when a wait grows long enough to wonder about. */
  onWait?: (message: string) => void;
}

const LONGEST_PAUSE = 5_000;
const REPORT_EVERY = 10_000;
const DESCRIPTIONS: Record<Condition, string> = {
  outage: "the server to come back",
  rateLimit: "the server's rate limit",
  contention: "another writer of the trust",
  readBack: "OCI to show the change",
  propagation: "a change to take effect in OCI",
  replication: "a change to replicate in Entra ID",
  regions: "the domain to replicate to the connection's region",
};

// A failure that has used up one deadline must not start another in an enclosing retry.
const exhausted = new WeakSet<object>();

export function passingFault(failure: unknown): Condition | undefined {
  if (!(failure instanceof HttpError) || !failure.transient) return undefined;
  return failure.status === 429 ? "rateLimit" : "outage";
}

/** Repeats `work` with backoff and jitter while it fails on a named condition, until that condition's deadline. */
export async function retry<T>(
  work: () => Promise<T>,
  { patience, onWait }: Waiting,
  conditionOf: (failure: unknown) => Condition | undefined = passingFault,
): Promise<T> {
  const since = new Map<Condition, number>();
  let reportAt = Date.now() + REPORT_EVERY;
  for (let pause = patience.firstPause; ; pause = Math.min(pause * 2, LONGEST_PAUSE)) {
    try {
      return await work();
    } catch (failure) {
      const condition = conditionOf(failure);
      if (!condition || !(failure instanceof Error) || exhausted.has(failure)) throw failure;
      const start = since.get(condition) ?? Date.now();
      since.set(condition, start);
      const left = start + patience[condition] - Date.now();
      const asked = (failure instanceof HttpError && failure.retryAfterMs) || 0;
      if (left <= asked) {
        exhausted.add(failure);
        throw failure;
      }
      if (Date.now() + asked >= reportAt) {
        onWait?.(`Waiting for ${DESCRIPTIONS[condition]}, for up to ${Math.ceil(left / 1000)} s more.`);
        reportAt = Date.now() + asked + REPORT_EVERY;
      }
      await sleep(Math.min(left, asked + pause * (0.5 + Math.random() / 2)));
    }
  }
}
