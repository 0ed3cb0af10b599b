import { spawn, type ChildProcess } from "node:child_process";
import { once } from "node:events";
import { constants } from "node:os";
import { isatty } from "node:tty";
import { startSandbox, type Sandbox, type SandboxOptions } from "./start.ts";

const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT"] as const;

function statusFor(signal: NodeJS.Signals): number {
  return 128 + constants.signals[signal];
}

async function exitStatus(child: ChildProcess): Promise<number> {
  try {
    const [code, signal] = (await once(child, "exit")) as [number | null, NodeJS.Signals];
    return code ?? statusFor(signal);
  } catch (error) {
    const missing = (error as NodeJS.ErrnoException).code === "ENOENT";
    console.error(`${child.spawnfile}: ${missing ? "command not found" : "cannot be run"}`);
    return missing ? 127 : 126;
  }
}

/** Runs a command in a new sandbox, passing signals on. Resolves to its exit status once everything has stopped. */
export async function runInSandbox(command: string[], options: Omit<SandboxOptions, "signal"> = {}): Promise<number> {
  const [file, ...args] = command;
  if (!file) throw new Error("Name a command to run in the sandbox.");

  const interruption = new AbortController();
  let child: ChildProcess | undefined;
  let sandbox: Sandbox | undefined;
  const onSignal = (signal: NodeJS.Signals): void => {
    if (!child) interruption.abort(signal);
    // A terminal sends Ctrl-C to the command as well, and `pulumi` takes a second one as an order to stop at once.
    else if (signal !== "SIGINT" || ![0, 1, 2].some(isatty)) child.kill(signal);
  };
  for (const signal of SIGNALS) process.on(signal, onSignal);

  try {
    if (options.keycloak === true) console.error("Starting Keycloak, which can take a minute…");
    sandbox = await startSandbox({ ...options, signal: interruption.signal });
    interruption.signal.throwIfAborted();
    child = spawn(file, args, { env: sandbox.env, stdio: "inherit" });
    return await exitStatus(child);
  } catch (error) {
    if (interruption.signal.aborted) return statusFor(interruption.signal.reason as NodeJS.Signals);
    throw error;
  } finally {
    await sandbox?.stop();
    for (const signal of SIGNALS) process.off(signal, onSignal);
  }
}
