// The action's three processes. Each loads its own code when it runs.
import { generateSessionKey } from "../protocol/exchange/session-key.ts";

/** `renewer` is the script that calls `renew`. */
export async function main(renewer: string): Promise<void> {
  const key = generateSessionKey();
  await finish((await import("./sign-in.ts")).signIn(key, renewer));
}

export async function renew(home: string): Promise<void> {
  await (await import("./renewer.ts")).renew(home);
}

export async function post(home: string): Promise<void> {
  await finish((await import("./sign-out.ts")).signOut(home));
}

async function finish(work: Promise<void>): Promise<never> {
  const status = await work.then(
    () => 0,
    async (failure) => (await import("./failure.ts")).reportFailure(failure),
  );
  // A connection that timed out while opening would keep the step running.
  await new Promise((done) => process.stdout.write("", done));
  process.exit(status);
}
