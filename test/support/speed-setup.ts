// Settings that every process of a test run inherits. Most of those are short, so starting up is much of their work.
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { installHosts } from "../../sandbox/hosts/index.ts";

let cache;

export async function globalSetup() {
  // For this run alone: entries go by path, and many of the paths are temporary.
  cache = await mkdtemp(join(tmpdir(), "oci-wif-compile-cache-"));
  process.env.NODE_COMPILE_CACHE ??= cache;
  process.env.GOGC ??= "400";
}

export const globalTeardown = () => rm(cache, { recursive: true, force: true, maxRetries: 3 });

/** Settings for the Node processes that Pulumi starts in this sandbox. */
export async function speedUp({ env }) {
  // Pulumi's SDK formats a stack trace for every property of every resource. One frame still shows that a trace leaked.
  env.NODE_OPTIONS = `--stack-trace-limit=1 ${env.NODE_OPTIONS ?? ""}`;
  await installHosts(env.PULUMI_HOME, [
    // The SDK sets this while it loads, and a change of flags makes V8 reject cached code.
    "--allow-natives-syntax",
    // They live for seconds, and the test files beside them keep every core busy.
    "--min-semi-space-size=16",
    "--single-threaded-gc",
    "--max-opt=1",
  ]);
}
