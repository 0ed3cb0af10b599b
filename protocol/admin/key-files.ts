import { createPrivateKey, type KeyObject } from "node:crypto";
import { readFileSync } from "node:fs";
import { expandHome, type Environment } from "../formats/profiles.ts";
import { decodeText, quote } from "../formats/text.ts";

const LONGEST_PATH_SHOWN = 260;
export const STRAY_TEXT = "has quotes or a comment, which Oracle's tools take as part of the value";

/** Why a credential could not be had, as a clause. */
export interface Unusable {
  problem: string;
}

/** Reads the file that a setting names. */
export function readSetting(setting: string, path: string | undefined, env: Environment): string | Unusable {
  if (!path) return { problem: `${setting} is not set` };
  try {
    return decodeText(readFileSync(expandHome(path, env))).trim() || { problem: `${setting} ${quote(path)} is empty` };
  } catch (failure) {
    if (path.includes("PRIVATE KEY") || path.length > LONGEST_PATH_SHOWN) {
      return { problem: `${setting} takes a file's path, and seems to hold its content` };
    }
    const hint = /^["']|\s[#;]/.test(path) ? `: it ${STRAY_TEXT}` : "";
    return { problem: `${setting} ${quote(path)} cannot be read (${(failure as NodeJS.ErrnoException).code})${hint}` };
  }
}

/** `source` names where the text is from. */
export function parseKey(source: string, pem: string, passphrase: string | undefined): KeyObject | Unusable {
  try {
    return createPrivateKey({ key: pem, passphrase: passphrase ?? "" });
  } catch {
    const locked = `needs ${passphrase ? "another" : "a"} pass phrase`;
    return { problem: `${source} ${pem.includes("ENCRYPTED") ? locked : "holds no private key in PEM form"}` };
  }
}

export function readKey(
  setting: string,
  path: string | undefined,
  passphrase: string | undefined,
  env: Environment,
): KeyObject | Unusable {
  const pem = readSetting(setting, path, env);
  return typeof pem === "string" ? parseKey(`${setting} ${quote(path)}`, pem, passphrase) : pem;
}
