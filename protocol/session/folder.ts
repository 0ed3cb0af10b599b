import { createPrivateKey, randomUUID, type KeyObject } from "node:crypto";
import {
  existsSync,
  lstatSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { basename, join, resolve } from "node:path";
import { WifError } from "../errors.ts";
import { isBoundToKey, toSession, type Session } from "../exchange/exchange.ts";
import { MIB, systemFailure } from "../formats/files.ts";
import { isSessionConfig, parseProfiles, type Profile } from "../formats/profiles.ts";
import { quote } from "../formats/text.ts";
import { fingerprint } from "../http/signing.ts";
import { readJwt } from "../issuer/jwt.ts";

/** The files of a session's folder, in the order in which they are put in place. */
export const SESSION_FILES = { token: "token", key: "key.pem", config: "config" } as const;
export const LINE_BREAK = /[\p{Cc}\p{Zl}\p{Zp}]/u;
export const OWN_FOLDER = "Give the session a folder of its own.";

type Part = keyof typeof SESSION_FILES;

/** What a profile says beside the session itself. The tenancy defaults to the one that the token names. */
export interface Location {
  tenancy?: string;
  region?: string;
}

export const HOME_PREFIX = "oci-wif-";

/** Makes a private folder for one session in a temporary folder, which `variable` names. */
export function makeHome(parent: string, variable: string): string {
  try {
    return mkdtempSync(join(resolve(parent), HOME_PREFIX));
  } catch (failure) {
    throw systemFailure(failure, `make a folder in ${quote(parent)}`, `${variable} chooses the folder.`);
  }
}

/** Empty where there is no file. One that cannot be read cannot be known to be ours. */
function readPart(folder: string, part: Part): string {
  const path = join(folder, SESSION_FILES[part]);
  if (!existsSync(path)) return "";
  try {
    const stats = statSync(path);
    if (stats.isFile() && stats.size <= MIB) return readFileSync(path, "utf8");
  } catch {
    // Refused below.
  }
  throw new WifError("invalid-input", `${quote(path)} is in the way, and would be lost.`, OWN_FOLDER);
}

function parseKey(pem: string): KeyObject | undefined {
  try {
    return createPrivateKey(pem);
  } catch {
    return undefined;
  }
}

/** The profile, if the text is one that we wrote. The folder may have moved since, so only file names are compared. */
function sessionProfile(text: string): Profile | undefined {
  const profile = isSessionConfig(text) ? parseProfiles(text).get("DEFAULT") : undefined;
  const namesOurKey = basename(profile?.key_file ?? SESSION_FILES.key) === SESSION_FILES.key;
  return namesOurKey ? profile : undefined;
}

/** Throws unless each file that a session would replace is an earlier session's, be it a half-written one. */
export function validateSessionFolder(folder: string): void {
  const [config, pem, token] = [readPart(folder, "config"), readPart(folder, "key"), readPart(folder, "token")];
  const [profile, privateKey, upst] = [sessionProfile(config), parseKey(pem), readJwt(token)];
  const isOurs: Record<Part, boolean> = {
    config: config === "" || profile !== undefined,
    key:
      pem === "" ||
      (privateKey !== undefined &&
        (profile?.fingerprint === fingerprint(privateKey) || (!!upst && !!isBoundToKey({ token, privateKey })))),
    // Only a link is replaced, and never what it leads to.
    token:
      token === "" ||
      upst?.claims.jwk !== undefined ||
      (profile !== undefined && (upst?.claims.tenant !== undefined || isLink(join(folder, SESSION_FILES.token)))),
  };
  const foreign = (Object.keys(isOurs) as Part[]).filter((part) => !isOurs[part]);
  if (foreign.length === 0) return;
  const paths = foreign.map((part) => quote(join(folder, SESSION_FILES[part]))).join(" and ");
  throw new WifError("invalid-input", `${paths} would be lost: oci-wif replaces only what it wrote.`, OWN_FOLDER);
}

function isLink(path: string): boolean {
  return lstatSync(path).isSymbolicLink();
}

function configText(folder: string, session: Session, { tenancy, region }: Location): string {
  // No `user`: with one, Oracle's Go SDK signs as an API key and ignores the token.
  const settings = Object.entries({
    tenancy: tenancy ?? session.tenancy,
    region,
    fingerprint: fingerprint(session.privateKey),
    key_file: join(folder, SESSION_FILES.key),
    security_token_file: join(folder, SESSION_FILES.token),
  }).filter((setting): setting is [string, string] => setting[1] !== undefined);
  // The format has no escaping: a line break would start a setting of somebody else's choosing.
  const broken = settings.find(([, value]) => LINE_BREAK.test(value));
  if (broken) {
    const message = `The profile's ${broken[0]} would be ${quote(broken[1])}, which has a control character in it.`;
    throw new WifError("server-error", message, "Check that the URL is the domain's own.");
  }
  return `[DEFAULT]\n${settings.map(([name, value]) => `${name}=${value}\n`).join("")}`;
}

/** Writes all files aside, then renames them into place, so that none is ever seen half written. */
function putInPlace(folder: string, contents: Record<string, string>): void {
  const suffix = randomUUID();
  const aside = (name: string): string => join(folder, `.${name}.${suffix}`);
  try {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    for (const [name, text] of Object.entries(contents)) writeFileSync(aside(name), text, { mode: 0o600, flag: "wx" });
    for (const name of Object.keys(contents)) renameSync(aside(name), join(folder, name));
  } catch (failure) {
    for (const path of Object.keys(contents).map(aside).filter(existsSync)) rmSync(path);
    throw systemFailure(failure, `write a profile in ${quote(folder)}`);
  }
}

/**
 * Writes a profile for OCI's CLI and SDKs, with its key and its token, into a folder given by its full path. The
 * folder is made if need be, and only an earlier session's files are replaced. Gives the path of the profile.
 */
export function writeSessionFolder(folder: string, session: Session, location: Location): string {
  validateSessionFolder(folder);
  putInPlace(folder, {
    // No newline after the token: Oracle's Go SDK would copy it into a header.
    [SESSION_FILES.token]: session.token,
    [SESSION_FILES.key]: session.privateKey.export({ type: "pkcs8", format: "pem" }).toString(),
    [SESSION_FILES.config]: configText(folder, session, location),
  });
  return join(folder, SESSION_FILES.config);
}

/** The session in a folder, whichever process wrote it. Undefined where there is none. */
export function readSessionFolder(folder: string): Session | undefined {
  try {
    const privateKey = parseKey(readPart(folder, "key"));
    return privateKey && toSession(readPart(folder, "token"), privateKey);
  } catch {
    return undefined;
  }
}

/** The key file's text, which tells one session from another. Empty where there is none. */
export function keyTextIn(folder: string): string {
  return readPart(folder, "key");
}

/** Puts a renewed token in place, by one rename. */
export function replaceToken(folder: string, token: string): void {
  putInPlace(folder, { [SESSION_FILES.token]: token });
}

/** The text of a folder's config. Empty where there is none. */
export function configTextIn(folder: string): string {
  return readPart(folder, "config");
}

/** Adds named profiles to a folder's config, by one rename. */
export function addProfiles(folder: string, sections: string): void {
  putInPlace(folder, { [SESSION_FILES.config]: configTextIn(folder) + sections });
}

/** All of a config but the default profile, which comes first. */
export function namedProfiles(config: string): string {
  return /\n\[[^]*/.exec(config)?.[0] ?? "";
}

/** The session in a folder, as a profile of that name. */
export function asProfile(name: string, folder: string): string {
  return configTextIn(folder).replace("[DEFAULT]", () => `\n[${name}]`);
}
