import type { KeyObject } from "node:crypto";
import { quote } from "../protocol/formats/text.ts";
import { EXIT, type Io } from "./io.ts";
import { Printer } from "./print.ts";
import { signIn } from "./sign-in.ts";
import { readTarget, type TargetOptions } from "./target.ts";

export interface TokenOptions extends TargetOptions {
  out?: string;
}

export async function token(options: TokenOptions, key: Promise<KeyObject>, io: Io): Promise<number> {
  const target = await readTarget(options, io);
  if (options.out === undefined) {
    io.stdout.write(`${(await signIn(target, key, io)).token}\n`);
    return EXIT.fine;
  }
  const { validateProfileFolder, writeProfile } = await import("./profile.ts");
  const folder = validateProfileFolder(options.out, io.env);
  const session = await signIn(target, key, io);
  const config = writeProfile(folder, session, target, io);
  new Printer(io, io.stderr).line(`Wrote ${quote(config)}, valid until ${session.expiresAt.toJSON()}.`);
  return EXIT.fine;
}
