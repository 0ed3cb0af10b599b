import type { KeyObject } from "node:crypto";
import { EXIT, type Io } from "./io.ts";
import { signIn } from "./sign-in.ts";
import { readTarget, type TargetOptions } from "./target.ts";
import { wrongUse } from "./usage.ts";

export interface TokenOptions extends TargetOptions {
  out?: string;
  watch?: boolean;
}

export async function token(options: TokenOptions, key: Promise<KeyObject>, io: Io): Promise<number> {
  const { out, watch = false } = options;
  if (watch && out === undefined)
    throw wrongUse("--watch keeps a profile fresh, and none was asked for.", "Add --out DIR.");
  const target = await readTarget(options, io);
  if (out !== undefined) return (await import("./token-out.ts")).tokenOut({ out, watch }, target, key, io);
  io.stdout.write(`${(await signIn(target, key, io)).token}\n`);
  return EXIT.fine;
}
