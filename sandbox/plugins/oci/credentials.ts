import { createPrivateKey } from "node:crypto";
import type { KeyObject } from "node:crypto";
import { readFileSync } from "node:fs";
import { userInfo } from "node:os";
import { join, resolve, sep } from "node:path";

export interface Credentials {
  region: string;
  key: KeyObject;
  keyId(): string;
}

type Settings = Record<string, string | undefined>;

const BAD_CONFIGURATION = "can not create client, bad configuration: did not find a proper configuration for";

/** Finds the deployer's credentials: provider config, then variables, then profiles. */
export function findCredentials(config: Settings, env: NodeJS.ProcessEnv): Credentials {
  const auth = setting("auth", config, env) ?? "ApiKey";
  switch (auth.toLowerCase()) {
    case "apikey":
      return apiKey([direct(config, env), ...profiles(setting("configFileProfile", config, env), env)], env);
    case "securitytoken":
      return securityToken(config, env);
    case "instanceprincipal":
      // The sandbox has no metadata service, so the API key in the environment plays the instance.
      return apiKey([direct({ region: config.region }, env), ...profiles(undefined, env)], env);
    default:
      throw new Error(`the sandbox's oci stand-in knows ApiKey, SecurityToken and InstancePrincipal, not "${auth}"`);
  }
}

function setting(key: string, config: Settings, env: NodeJS.ProcessEnv): string | undefined {
  const name = key.replace(/[A-Z]/g, "_$&");
  return config[key] || env[`TF_VAR_${name.toLowerCase()}`] || env[`OCI_${name.toUpperCase()}`] || undefined;
}

/** Provider config and variables, under a profile's key names. */
function direct(config: Settings, env: NodeJS.ProcessEnv): Settings {
  const get = (key: string): string | undefined => setting(key, config, env);
  return {
    tenancy: get("tenancyOcid"),
    user: get("userOcid"),
    fingerprint: get("fingerprint"),
    region: get("region"),
    pem: get("privateKey")?.replaceAll("\\n", "\n"),
    key_file: get("privateKeyPath"),
    pass_phrase: get("privateKeyPassword"),
  };
}

function apiKey(sources: Settings[], env: NodeJS.ProcessEnv): Credentials {
  const region = sources.find((source) => source.region)?.region;
  // As in Oracle's Go SDK, a profile with a token file and no user signs with the token.
  const owner = sources.find(
    (source) => source.tenancy && source.fingerprint && (source.user || source.security_token_file),
  );
  const key = sources.map((source) => privateKey(source, env)).find(Boolean);
  if (!owner) throw new Error(`${BAD_CONFIGURATION} key id (tenancy, user and fingerprint from one source)`);
  if (!region) throw new Error(`${BAD_CONFIGURATION} region`);
  if (!key) throw new Error(`${BAD_CONFIGURATION} private key`);
  const { tenancy, user, fingerprint, security_token_file: tokenFile } = owner;
  return { region, key, keyId: () => (user ? `${tenancy}/${user}/${fingerprint}` : `ST$${readText(tokenFile, env)}`) };
}

function securityToken(config: Settings, env: NodeJS.ProcessEnv): Credentials {
  const name = setting("configFileProfile", config, env);
  const region = setting("region", config, env);
  if (!region) throw new Error("can not get region from Terraform configuration (SecurityToken)");
  if (!name) throw new Error("missing profile in provider block config_file_profile");
  const [profile = {}] = profiles(name, env);
  const key = privateKey({ pass_phrase: setting("privateKeyPassword", config, env), ...profile }, env);
  if (!key) throw new Error(`${BAD_CONFIGURATION} private key`);
  const keyId = (): string => {
    // Read on each use, and not trimmed: a trailing newline breaks the header, as it does in Oracle's Go SDK.
    const token = readText(profile.security_token_file, env);
    if (!token) throw new Error(`can not read the security_token_file of profile ${name}`);
    return `ST$${token}`;
  };
  keyId();
  return { region, key, keyId };
}

function profiles(name: string | undefined, env: NodeJS.ProcessEnv): Settings[] {
  const main = readText("~/.oci/config", env);
  if (name === undefined) {
    const files = [main ?? readText(env.OCI_CONFIG_FILE, env), readText("~/.oraclebmc/config", env)];
    return files.map((file) => section(file, "DEFAULT") ?? {});
  }
  // This moves the provider's own `~`, and not that of the Go SDK, which finds DEFAULT.
  const moved = env.TF_HOME_OVERRIDE && join(env.TF_HOME_OVERRIDE, ".oci/config");
  const named = section(moved ? readText(moved, env) : main, name);
  if (!named) throw new Error(`configuration file did not contain profile: ${name}`);
  return [named, section(main, "DEFAULT") ?? {}];
}

function section(file: string | undefined, name: string): Settings | undefined {
  const body = file?.split(/^[ \t]*\[/m).find((part) => part.startsWith(`${name}]`));
  const pairs = body?.matchAll(/^[ \t]*(\w+)[ \t]*=(.*)$/gm);
  return pairs && Object.fromEntries(Array.from(pairs, ([, key, value]) => [key, value?.trim()]));
}

function privateKey(source: Settings, env: NodeJS.ProcessEnv): KeyObject | undefined {
  try {
    return createPrivateKey({
      key: source.pem ?? readText(source.key_file, env) ?? "",
      passphrase: source.pass_phrase,
    });
  } catch {
    return undefined; // The real plugin skips an unreadable key silently.
  }
}

/** Reads a file, except one of the account's real OCI credentials. */
function readText(path: string | undefined, env: NodeJS.ProcessEnv): string | undefined {
  const expanded = path?.startsWith("~") ? env.HOME && join(env.HOME, path.slice(1)) : path;
  if (!expanded) return undefined;
  const file = resolve(expanded);
  if (realCredentialFolders().some((folder) => file.startsWith(folder + sep))) return undefined;
  try {
    return readFileSync(file, "utf8");
  } catch {
    return undefined;
  }
}

function realCredentialFolders(): string[] {
  try {
    return [".oci", ".oraclebmc"].map((folder) => join(userInfo().homedir, folder));
  } catch {
    return []; // A container's user may have no account, and so no home.
  }
}
