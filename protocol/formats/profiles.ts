import { existsSync, readFileSync } from "node:fs";
import { homedir, userInfo } from "node:os";
import { join } from "node:path";
import { decodeText } from "./text.ts";

export type Environment = Record<string, string | undefined>;
export type Profile = Record<string, string | undefined>;

/** The official provider's `~` is the account's home, whatever `HOME` says. */
function accountHome(): string {
  try {
    return userInfo().homedir;
  } catch {
    return homedir();
  }
}

/** Where the account's home lacks the file, `HOME` gets a turn: OCI's CLI would have written it there. */
export function expandHome(path: string, env: Environment): string {
  if (!/^~[/\\]/.test(path)) return path;
  const own = join(accountHome(), path.slice(2));
  return existsSync(own) || !env.HOME ? own : join(env.HOME, path.slice(2));
}

/** Undefined when the file cannot be read: the official provider then moves on to its next source. */
export function readIfPresent(path: string | undefined, env: Environment): string | undefined {
  if (!path) return undefined;
  try {
    return decodeText(readFileSync(expandHome(path, env)));
  } catch {
    return undefined;
  }
}

/** Whether the text is a session's profile as we write it, with nothing added. */
export function isSessionConfig(text: string): boolean {
  const onlyOurKeys = /^\[DEFAULT\]\n(?:(?:tenancy|region|fingerprint|key_file|security_token_file)=.*\n)+$/;
  return onlyOurKeys.test(text) && text.includes("\nsecurity_token_file=");
}

/**
 * Values run to the end of the line. A general INI parser would cut a pass phrase at `#` or `;`. OCI's CLI also takes
 * a colon after a key, and the providers do not.
 */
export function parseProfiles(text: string, separators: "=" | "=:" = "="): Map<string, Profile> {
  const setting = new RegExp(`^(\\w+)\\s*[${separators}]\\s*(.*)$`);
  const profiles = new Map<string, Profile>();
  let current: Profile = {};
  for (const line of text.split(/\r\n?|\n/).map((raw) => raw.trim())) {
    const section = /^\[(.*?)\]/.exec(line)?.[1];
    const [, key, value] = setting.exec(line) ?? [];
    if (section !== undefined) profiles.set(section, (current = profiles.get(section) ?? {}));
    else if (key) current[key.toLowerCase()] = value;
  }
  return profiles;
}

/** Where profiles are looked for. The first file that can be read is the only one used. */
export function configFiles(env: Environment): string[] {
  return [
    join(accountHome(), ".oci", "config"),
    ...(env.OCI_CONFIG_FILE ? [env.OCI_CONFIG_FILE] : []),
    "~/.oci/config",
  ];
}

/** The files in which the provider looks for a profile. `TF_HOME_OVERRIDE` moves its `~` for a named one. */
export function providerConfigFiles(name: string | undefined, env: Environment): string[] {
  return name && env.TF_HOME_OVERRIDE ? [join(env.TF_HOME_OVERRIDE, ".oci", "config")] : configFiles(env);
}

/** The profiles that fill in what the provider's settings leave out, the most specific first. */
export function profileChain(name: string | undefined, env: Environment): Profile[] | undefined {
  const files = providerConfigFiles(name, env);
  const main = parseProfiles(files.map((file) => readIfPresent(file, env)).find((text) => text !== undefined) ?? "");
  if (name && !main.has(name)) return undefined;
  const chain = name
    ? [main.get(name), main.get("DEFAULT")]
    : [main.get("DEFAULT"), parseProfiles(readIfPresent("~/.oraclebmc/config", env) ?? "").get("DEFAULT")];
  return chain.filter((profile) => profile !== undefined);
}
