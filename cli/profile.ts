import { existsSync, realpathSync } from "node:fs";
import { homedir } from "node:os";
import { basename, dirname, join, resolve } from "node:path";
import type { Session } from "../protocol/exchange/exchange.ts";
import type { Environment } from "../protocol/formats/profiles.ts";
import { quote } from "../protocol/formats/text.ts";
import {
  LINE_BREAK,
  OWN_FOLDER,
  SESSION_FILES,
  validateSessionFolder,
  writeSessionFolder,
} from "../protocol/session/folder.ts";
import type { Io } from "./io.ts";
import { Printer } from "./print.ts";
import type { Target } from "./target.ts";
import { wrongUse } from "./usage.ts";

/** Follows links as far as the path exists. */
function realPath(path: string): string {
  if (existsSync(path)) return realpathSync(path);
  return dirname(path) === path ? path : join(realPath(dirname(path)), basename(path));
}

/** Makes sure, before any request, that a profile in this folder would replace nothing of the user's. */
export function validateProfileFolder(given: string, env: Environment): string {
  if (given === "" || LINE_BREAK.test(given)) {
    throw wrongUse(`The folder name ${quote(given)} is empty or has a control character in it.`, OWN_FOLDER);
  }
  const home = env.HOME ?? homedir();
  // A shell leaves the tilde in --out=~/x alone.
  const folder = resolve(given.startsWith("~/") ? join(home, given.slice(2)) : given);
  const config = join(folder, SESSION_FILES.config);
  const own = [resolve(home, ".oci"), resolve(homedir(), ".oci")];
  if (own.some((path) => realPath(path) === realPath(folder) || realPath(join(path, "config")) === realPath(config))) {
    throw wrongUse(`A profile in ${quote(given)} would replace your ~/.oci/config.`, OWN_FOLDER);
  }
  validateSessionFolder(folder);
  return folder;
}

export function writeProfile(folder: string, session: Session, target: Target, io: Io): string {
  const config = writeSessionFolder(folder, session, target);
  if (!target.region) new Printer(io, io.stderr).line("The profile has no region; give --region to put one in.");
  return config;
}
