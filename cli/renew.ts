import { keepRenewed } from "../protocol/session/renewal.ts";
import { keepProcessSmall } from "./footprint.ts";
import type { Io } from "./io.ts";
import { Printer } from "./print.ts";
import { connectionOf } from "./sign-in.ts";
import { secretsOf, type Target } from "./target.ts";

/** Keeps a folder's session fresh until `signal` aborts or nothing more can be done, and says what the user must know. */
export async function renew(folder: string, target: Target, signal: AbortSignal, io: Io): Promise<void> {
  const printer = new Printer(io, io.stderr, secretsOf(target));
  // These lines come among those of another command.
  const onNotice = (message: string): void => printer.line(`oci-wif: ${message}`);
  const { freshJwt, reread } = target;
  const jwt = freshJwt ? () => freshJwt(signal) : target.jwt;
  try {
    await keepRenewed(folder, connectionOf(target), {
      jwt,
      reread: reread && (async () => connectionOf(await reread())),
      env: io.env,
      signal,
      onNotice,
      onRenewal: keepProcessSmall,
    });
  } catch (failure) {
    // Whatever it is, it must not take a running command down.
    onNotice((await import("./failure.ts")).explain(failure).message);
  }
}
