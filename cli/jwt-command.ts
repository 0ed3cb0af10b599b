import { spawn } from "node:child_process";
import { once } from "node:events";
import { messageOf, WifError } from "../protocol/errors.ts";
import { MIB, readUpTo } from "../protocol/formats/files.ts";
import type { Environment } from "../protocol/formats/profiles.ts";
import { decodeText, printable, redact } from "../protocol/formats/text.ts";
import { extractToken } from "../protocol/issuer/jwt.ts";
import { OWN_SECRETS } from "../protocol/session/variables.ts";

const TIMEOUT_SECONDS = 30;

/** The command itself is never shown: it may have a secret in it. */
function failed(cause: string): WifError {
  const fix = "Run it by hand: it has to print the JWT, or a JSON reply that holds it, and ask nothing.";
  return new WifError("jwt-unavailable", `The --jwt-command ${cause}`, fix);
}

/**
 * Runs a shell command, and takes the JWT from its output. With `stop` it runs in the background, in a process group
 * of its own, so that a pipeline that hangs is ended whole.
 */
export async function runJwtCommand(command: string, env: Environment, stop?: AbortSignal): Promise<string> {
  const detached = stop !== undefined && process.platform !== "win32";
  const child = spawn(command, {
    shell: true,
    detached,
    env: Object.fromEntries(Object.entries(env).filter(([name]) => !OWN_SECRETS.test(name))),
    // Standard input belongs to the command that `exec` runs.
    stdio: ["ignore", "pipe", "pipe"],
  });
  const givenUp = Promise.withResolvers<never>();
  const giveUp = (cause: string): undefined => {
    givenUp.reject(failed(cause));
    try {
      if (child.pid) process.kill(detached ? -child.pid : child.pid, "SIGKILL");
    } catch {
      // It has ended already.
    }
  };
  const onStop = (): void => giveUp("was stopped.");
  const timer = setTimeout(giveUp, TIMEOUT_SECONDS * 1000, `did not end within ${TIMEOUT_SECONDS} s.`);
  stop?.addEventListener("abort", onStop);
  const read = async (stream: AsyncIterable<Uint8Array>): Promise<string> =>
    decodeText((await readUpTo(stream, MIB)) ?? giveUp("printed more than 1 MiB.") ?? Buffer.alloc(0));

  try {
    const ended = Promise.all([read(child.stdout), read(child.stderr), once(child, "exit")]);
    const [output, complaint] = await Promise.race([givenUp.promise, ended]);
    if (child.exitCode === 0) return extractToken(output);
    const words = printable(redact(complaint).replace(/\s+/g, " ").trim().slice(-400));
    throw failed(`ended with ${child.signalCode ?? `status ${child.exitCode}`}${words ? `: ${words}` : "."}`);
  } catch (failure) {
    throw failure instanceof WifError ? failure : failed(`cannot be run: ${messageOf(failure)}.`);
  } finally {
    clearTimeout(timer);
    stop?.removeEventListener("abort", onStop);
  }
}
