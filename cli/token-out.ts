import type { KeyObject } from "node:crypto";
import { statSync } from "node:fs";
import { join } from "node:path";
import { quote } from "../protocol/formats/text.ts";
import { readSessionFolder, SESSION_FILES } from "../protocol/session/folder.ts";
import { resourcePrincipalVariables } from "../protocol/session/variables.ts";
import { EXIT, type Io } from "./io.ts";
import { Printer } from "./print.ts";
import { validateProfileFolder, writeProfile } from "./profile.ts";
import { renew } from "./renew.ts";
import { signIn } from "./sign-in.ts";
import { holdingSignals } from "./signals.ts";
import type { Target } from "./target.ts";

/** Oracle's Go SDK reads the key once, so a watcher that restarts keeps it, unless another account may know it. */
function earlierKey(folder: string): KeyObject | undefined {
  const key = readSessionFolder(folder)?.privateKey;
  if (!key || !process.getuid) return key;
  const { uid, mode } = statSync(join(folder, SESSION_FILES.key));
  return uid === process.getuid() && (mode & 0o007) === 0 ? key : undefined;
}

/** `token --out`. Being stopped is how a watcher ends well. */
export async function tokenOut(
  { out, watch }: { out: string; watch: boolean },
  target: Target,
  newKey: Promise<KeyObject>,
  io: Io,
): Promise<number> {
  const folder = validateProfileFolder(out, io.env);
  const session = await signIn(target, Promise.resolve((watch && earlierKey(folder)) || newKey), io);
  const stop = new AbortController();
  return holdingSignals(
    () => stop.abort(),
    async () => {
      const config = writeProfile(folder, session, target, io);
      const printer = new Printer(io, io.stderr);
      printer.line(`Wrote ${quote(config)}, valid until ${session.expiresAt.toJSON()}.`);
      if (target.resourceType !== undefined) {
        printer.line("For a client that signs in as a resource principal, set:");
        const variables = Object.entries(resourcePrincipalVariables(folder, target.region));
        for (const [name, value] of variables) printer.line(`  ${name}=${value}`);
      }
      if (watch) await renew(folder, target, stop.signal, io);
      return watch && !stop.signal.aborted ? EXIT.failed : EXIT.fine;
    },
  );
}
