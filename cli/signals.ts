import { constants } from "node:os";

const ENDING_SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT"] as const;

/** As a shell reports a death by signal. */
export function statusAfter(signal: NodeJS.Signals): number {
  return 128 + constants.signals[signal];
}

/** Keeps signals from ending the process while `work` runs, so that it can clean up. */
export async function holdingSignals<T>(handler: (signal: NodeJS.Signals) => void, work: () => Promise<T>): Promise<T> {
  ENDING_SIGNALS.forEach((signal) => process.on(signal, handler));
  try {
    return await work();
  } finally {
    ENDING_SIGNALS.forEach((signal) => process.off(signal, handler));
  }
}
