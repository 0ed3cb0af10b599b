import { createRequire, flushCompileCache } from "node:module";
import { join } from "node:path";

/** Finds a module of the Pulumi SDK that the program in `folder` uses. */
export function resolveFromSdk(folder: string, module: string): string {
  try {
    return createRequire(join(folder, "package.json")).resolve(`@pulumi/pulumi/${module}`);
  } catch {
    throw new Error(`@pulumi/pulumi cannot be found from ${folder}. Install the project's dependencies.`);
  }
}

/** The engine gives each plugin a process group of its own, so a killed engine would leave them running. */
export function exitWithEngine(): void {
  const engine = process.ppid;
  setInterval(() => process.ppid !== engine && process.exit(1), 200).unref();
}

/** Node writes its compile cache when it exits, but the engine kills its plugins. */
export function keepCompiledCode(): void {
  if (process.env.NODE_COMPILE_CACHE) setInterval(flushCompileCache, 500).unref();
}
