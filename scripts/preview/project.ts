// A throwaway copy of the project in a sandbox, for the preview and the demo: `pulumi` writes to a stack's config file.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { cp, mkdtemp, rm, symlink } from "node:fs/promises";
import { tmpdir } from "node:os";
import { basename, join } from "node:path";
import { holdingSignals, statusAfter } from "../../cli/signals.ts";
import { startSandbox, type Sandbox, type SandboxOptions } from "../../sandbox/index.ts";

export const ROOT = join(import.meta.dirname, "../..");

const GRACE_MS = 5000;

export interface Outcome {
  status: number | null;
  stdout: string;
  stderr: string;
}

export interface Project {
  sandbox: Sandbox;
  configFile: string;
  /** Runs `pulumi` on the stack. With `show`, its output goes to the terminal instead. */
  attempt(args: string[], options?: { show?: boolean }): Promise<Outcome>;
  /** The same, but a failure is thrown. Gives the standard output. */
  pulumi(args: string[], options?: { show?: boolean }): Promise<string>;
}

/** Copies the program, without any stack's config, into an empty folder. */
async function copyProgram(folder: string): Promise<void> {
  const isProgram = (path: string): boolean => !basename(path).startsWith("Pulumi.");
  await cp(join(ROOT, "stacks"), join(folder, "stacks"), { recursive: true, filter: isProgram });
  for (const file of ["Pulumi.yaml", "package.json"]) await cp(join(ROOT, file), join(folder, file));
  for (const shared of ["dist", "node_modules"]) await symlink(join(ROOT, shared), join(folder, shared));
}

/** Gives `work` a new, empty stack. Whatever happens, the sandbox is stopped and the copy deleted. */
export async function withProject<T>(
  stack: string,
  options: SandboxOptions,
  work: (project: Project) => Promise<T>,
): Promise<T> {
  const folder = await mkdtemp(join(tmpdir(), "oci-wif-project-"));
  let sandbox: Sandbox | undefined;
  try {
    await copyProgram(folder);
    sandbox = await startSandbox(options);
    const { env } = sandbox;
    const attempt: Project["attempt"] = (args, { show = false } = {}) =>
      runPulumi(args, { cwd: folder, env, show, signal: options.signal });
    const pulumi: Project["pulumi"] = async (args, how) => {
      const { status, stdout, stderr } = await attempt(args, how);
      if (status !== 0) throw new Error(`pulumi ${args[0]} failed.\n${stdout}${stderr}`.trim());
      return stdout;
    };
    await pulumi(["stack", "init", stack]);
    return await work({ sandbox, configFile: join(folder, `stacks/Pulumi.${stack}.yaml`), attempt, pulumi });
  } finally {
    await sandbox?.stop();
    await rm(folder, { recursive: true, force: true });
  }
}

async function runPulumi(
  args: string[],
  { show, signal, ...where }: { cwd: string; env: Sandbox["env"]; show: boolean; signal?: AbortSignal },
): Promise<Outcome> {
  signal?.throwIfAborted();
  const output = show ? "inherit" : "pipe";
  // Detached, so that it hears of a Ctrl-C once, from here: at a second it would quit and leave its plugins behind.
  const child = spawn("pulumi", ["--non-interactive", ...args], {
    ...where,
    detached: true,
    stdio: ["ignore", output, output],
  });
  const printed = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"] as const) {
    child[name]?.setEncoding("utf8").on("data", (text: string) => (printed[name] += text));
  }
  const interrupt = (): void => {
    child.kill("SIGINT");
    setTimeout(() => child.kill("SIGKILL"), GRACE_MS).unref();
  };
  signal?.addEventListener("abort", interrupt);
  const [status] = await once(child, "close").finally(() => signal?.removeEventListener("abort", interrupt));
  signal?.throwIfAborted();
  return { status, ...printed };
}

/** Runs a script whose `main` gives the exit status, and lets it clean up after a signal. */
export async function runScript(main: (signal: AbortSignal) => Promise<number>): Promise<void> {
  process.env.PATH = `${join(ROOT, ".tools/bin")}:${process.env.PATH}`;
  const interruption = new AbortController();
  const { signal } = interruption;
  try {
    process.exitCode = await holdingSignals(
      (name) => interruption.abort(name),
      () => main(signal),
    );
  } catch (failure) {
    console.error(signal.aborted ? "Interrupted. All that was started has stopped." : (failure as Error).message);
    process.exitCode = signal.aborted ? statusAfter(signal.reason as NodeJS.Signals) : 1;
  }
}
