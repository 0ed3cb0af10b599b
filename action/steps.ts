// The action's three processes. Each loads its own code when it runs.
import { generateSessionKey } from "../protocol/exchange/session-key.ts";

/** `renewer` is the script that calls `renew`. */
export async function main(renewer: string): Promise<void> {
  const key = generateSessionKey();
  await step(async () => (await import("./sign-in.ts")).signIn(key, renewer));
}

export async function renew(home: string): Promise<void> {
  await (await import("./renewer.ts")).renew(home);
}

export async function post(home: string): Promise<void> {
  await step(async () => (await import("./sign-out.ts")).signOut(home));
}

async function step(work: () => Promise<void>): Promise<void> {
  let failed: Promise<void> | undefined;
  const fail = (failure: unknown): Promise<void> =>
    (failed ??= import("./failure.ts").then(({ reportFailure }) => reportFailure(failure)));
  const end = async (): Promise<never> => {
    await new Promise((done) => process.stdout.write("", () => setImmediate(done)));
    await failed;
    // A connection that timed out while opening would keep the step running.
    process.exit(failed ? 1 : 0);
  };
  process.stdout.on("error", (failure) => void fail(failure));
  process.stderr.on("error", () => undefined);
  process.on("uncaughtException", (failure) => void fail(failure).then(end));
  await work().catch(fail);
  await end();
}
