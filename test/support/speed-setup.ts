// Settings that every process of a test run inherits. Most of those are short, so starting up is much of their work.
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";

let cache;

export async function globalSetup() {
  // For this run alone: entries go by path, and many of the paths are temporary.
  cache = await mkdtemp(join(tmpdir(), "oci-wif-compile-cache-"));
  process.env.NODE_COMPILE_CACHE ??= cache;
  process.env.GOGC ??= "400";
}

export const globalTeardown = () => rm(cache, { recursive: true, force: true, maxRetries: 3 });
