import { existsSync, readFileSync } from "node:fs";
import { homedir, userInfo } from "node:os";
import { join } from "node:path";
import { decodeText } from "./text.ts";

export type Environment = Record<string, string | undefined>;
export type Profile = Record<string, string | undefined>;

/** The stock provider's `~` is the account's home, whatever `HOME` says. */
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

/** Undefined when the file cannot be read: the stock provider then moves on to its next source. */
export function readIfPresent(path: string | undefined, env: Environment): string | undefined {
  if (!path) return undefined;
  try {
    return decodeText(readFileSync(expandHome(path, env)));
  } catch {
    return undefined;
  }
}

/** Values run to the end of the line. A general INI parser would cut a pass phrase at `#` or `;`. */
export function parseProfiles(text: string): Map<string, Profile> {
  const profiles = new Map<string, Profile>();
  let current: Profile = {};
  for (const line of text.split(/\r\n?|\n/).map((raw) => raw.trim())) {
    const section = /^\[(.*?)\]/.exec(line)?.[1];
    const [, key, value] = /^(\w+)\s*=\s*(.*)$/.exec(line) ?? [];
    if (section !== undefined) profiles.set(section, (current = profiles.get(section) ?? {}));
    else if (key && value) current[key.toLowerCase()] = value;
  }
  return profiles;
}

/** The profiles that fill in what the provider's settings leave out, the most specific first. */
export function profileChain(name: string | undefined, env: Environment): Profile[] | undefined {
  const files = [join(accountHome(), ".oci", "config"), env.OCI_CONFIG_FILE, "~/.oci/config"];
  const main = parseProfiles(files.map((file) => readIfPresent(file, env)).find((text) => text !== undefined) ?? "");
  if (name && !main.has(name)) return undefined;
  const chain = name
    ? [main.get(name), main.get("DEFAULT")]
    : [main.get("DEFAULT"), parseProfiles(readIfPresent("~/.oraclebmc/config", env) ?? "").get("DEFAULT")];
  return chain.filter((profile) => profile !== undefined);
}
