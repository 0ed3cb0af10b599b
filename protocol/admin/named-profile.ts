import { WifError } from "../errors.ts";
import {
  configFiles,
  isSessionConfig,
  parseProfiles,
  readIfPresent,
  type Environment,
  type Profile,
} from "../formats/profiles.ts";
import { quote, quoteAll } from "../formats/text.ts";
import { tokenKeyId, type SigningKey } from "../http/signing.ts";
import { readKey, readSetting, STRAY_TEXT, type Unusable } from "./key-files.ts";

function configFileFor(name: string, env: Environment): string {
  const chosen = env.OCI_CLI_CONFIG_FILE;
  // Under `exec` the variable names the session's file, and any profile but its one is still the user's own.
  if (chosen && (name === "DEFAULT" || !isSessionConfig(readIfPresent(chosen, env) ?? ""))) return chosen;
  return configFiles(env).find((file) => readIfPresent(file, env) !== undefined) ?? "~/.oci/config";
}

export function profileRegion(name: string, env: Environment): string | undefined {
  const profiles = parseProfiles(readIfPresent(configFileFor(name, env), env) ?? "", "=:");
  return profiles.get(name)?.region ?? profiles.get("DEFAULT")?.region;
}

function keyIdOf(own: Profile, merged: Profile, env: Environment): string | Unusable {
  const hasOwnIdentity = [own.user, own.fingerprint, own.key_file].some((value) => value !== undefined);
  if (own.security_token_file || (!hasOwnIdentity && merged.security_token_file)) {
    const token = readSetting("security_token_file", merged.security_token_file, env);
    return typeof token === "string" ? tokenKeyId(token) : token;
  }
  const names = ["tenancy", "user", "fingerprint"];
  const problems = names.flatMap((name) => {
    if (!merged[name]) return `${name} is not set`;
    return /[\s"'#;]/.test(merged[name]) ? `${name} ${quote(merged[name])} ${STRAY_TEXT}` : [];
  });
  return problems.length > 0 ? { problem: problems.join("; ") } : names.map((name) => merged[name]).join("/");
}

/**
 * Signs as a profile says, with its security token or else its API key. It is read as OCI's CLI reads it: `[DEFAULT]`
 * fills in the keys that it leaves out, but never stands in for one that is wrong.
 */
export function profileSigningKey(name: string, env: Environment): SigningKey {
  const file = configFileFor(name, env);
  const unusable = (problem: string): WifError =>
    new WifError(
      "deployer-unavailable",
      `The profile ${quote(name)} cannot be used: ${problem}.`,
      `Correct ${quote(file)}, or name another file in OCI_CLI_CONFIG_FILE.`,
    );
  const text = readSetting("the config file", file, env);
  if (typeof text !== "string") throw unusable(text.problem);
  const profiles = parseProfiles(text, "=:");
  const own = profiles.get(name);
  if (!own) throw unusable(`it is not in ${quote(file)}, which has ${quoteAll([...profiles.keys()])}`);

  const merged = { ...profiles.get("DEFAULT"), ...own };
  const keyId = keyIdOf(own, merged, env);
  const passphrase = own.pass_phrase ?? own.passphrase ?? merged.pass_phrase ?? merged.passphrase;
  const privateKey = readKey("key_file", merged.key_file, passphrase, env);
  if (typeof keyId === "string" && !("problem" in privateKey)) return { keyId, privateKey };
  const problems = [keyId, privateKey].flatMap((part) =>
    typeof part === "object" && "problem" in part ? part.problem : [],
  );
  throw unusable(problems.join("; "));
}
