import { randomUUID } from "node:crypto";
import { existsSync, mkdirSync, realpathSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { basename, dirname, join, resolve } from "node:path";
import { WifError } from "../protocol/errors.ts";
import type { Session } from "../protocol/exchange/exchange.ts";
import { parseProfiles, readIfPresent, type Environment } from "../protocol/formats/profiles.ts";
import { quote } from "../protocol/formats/text.ts";
import { fingerprint } from "../protocol/http/signing.ts";
import type { Io } from "./io.ts";
import { Printer } from "./print.ts";
import type { Target } from "./target.ts";
import { wrongUse } from "./usage.ts";

const FILES = { key: "key.pem", token: "token", config: "config" } as const;
const LINE_BREAK = /[\p{Cc}\p{Zl}\p{Zp}]/u;
const OWN_FOLDER = "Give --out a folder of its own.";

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
  const config = join(folder, FILES.config);
  const own = [resolve(home, ".oci"), resolve(homedir(), ".oci")];
  if (own.some((path) => realPath(path) === realPath(folder) || realPath(join(path, "config")) === realPath(config))) {
    throw wrongUse(`A profile in ${quote(given)} would replace your ~/.oci/config.`, OWN_FOLDER);
  }
  const paths = Object.values(FILES).map((name) => join(folder, name));
  const blocked = paths.find((path) => existsSync(path) && !statSync(path).isFile());
  if (blocked) throw wrongUse(`${quote(blocked)} is in the way, and is not a file.`, OWN_FOLDER);

  const profiles = [...parseProfiles(readIfPresent(config, env) ?? "")];
  if (profiles.some(([name, profile]) => name !== "DEFAULT" || (profile.key_file && !profile.security_token_file))) {
    throw wrongUse(`${quote(config)} holds settings that are not a session's, and they would be lost.`, OWN_FOLDER);
  }
  const key = join(folder, FILES.key);
  if (existsSync(key) && !existsSync(join(folder, FILES.token))) {
    throw wrongUse(`${quote(key)} belongs to no session, and would be lost.`, OWN_FOLDER);
  }
  return folder;
}

function configText(folder: string, session: Session, { tenancy, region }: Target): string {
  // No `user`: with one, Oracle's Go SDK signs as an API key and ignores the token.
  const settings = Object.entries({
    tenancy: tenancy ?? session.tenancy,
    region,
    fingerprint: fingerprint(session.privateKey),
    key_file: join(folder, FILES.key),
    security_token_file: join(folder, FILES.token),
  }).filter((setting): setting is [string, string] => setting[1] !== undefined);
  // The format has no escaping: a line break would start a setting of somebody else's choosing.
  const broken = settings.find(([, value]) => LINE_BREAK.test(value));
  if (broken) {
    const message = `The profile's ${broken[0]} would be ${quote(broken[1])}, which has a control character in it.`;
    throw new WifError("server-error", message, "Check that the URL is the domain's own.");
  }
  return `[DEFAULT]\n${settings.map(([name, value]) => `${name}=${value}\n`).join("")}`;
}

/** Writes all three files aside, then renames them into place, so that none is ever seen half written. */
export function writeProfile(folder: string, session: Session, target: Target, io: Io): string {
  const contents = {
    // No newline after the token: Oracle's Go SDK would copy it into a header.
    [FILES.token]: session.token,
    [FILES.key]: session.privateKey.export({ type: "pkcs8", format: "pem" }),
    [FILES.config]: configText(folder, session, target),
  };
  const suffix = randomUUID();
  const aside = (name: string): string => join(folder, `.${name}.${suffix}`);
  try {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    for (const [name, text] of Object.entries(contents)) writeFileSync(aside(name), text, { mode: 0o600, flag: "wx" });
    for (const name of Object.keys(contents)) renameSync(aside(name), join(folder, name));
  } catch (failure) {
    for (const path of Object.keys(contents).map(aside).filter(existsSync)) rmSync(path);
    const reason = (failure as NodeJS.ErrnoException).code;
    throw wrongUse(`Cannot write a profile in ${quote(folder)} (${reason}).`, "Check the path and its permissions.");
  }
  if (!target.region) new Printer(io, io.stderr).line("The profile has no region; give --region to put one in.");
  return join(folder, FILES.config);
}
