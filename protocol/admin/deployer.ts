import type { KeyObject } from "node:crypto";
import { WifError } from "../errors.ts";
import {
  profileChain,
  providerConfigFiles,
  readIfPresent,
  type Environment,
  type Profile,
} from "../formats/profiles.ts";
import { quote } from "../formats/text.ts";
import { tokenKeyId, type SigningKey } from "../http/signing.ts";
import { parseKey, readKey, readSetting, STRAY_TEXT, type Unusable } from "./key-files.ts";

export const PROVIDER_SETTINGS = [
  "auth",
  "tenancyOcid",
  "userOcid",
  "fingerprint",
  "region",
  "privateKey",
  "privateKeyPath",
  "privateKeyPassword",
  "configFileProfile",
] as const;

/** The official OCI provider's own settings, from stack config or from an explicit provider. */
export type ProviderSettings = Partial<Record<(typeof PROVIDER_SETTINGS)[number], string>>;

/** Each setting comes from the provider's config, else `TF_VAR_user_ocid`, else `OCI_USER_OCID`, and so on. */
function withEnvironment(settings: ProviderSettings, env: Environment): ProviderSettings {
  return Object.fromEntries(
    PROVIDER_SETTINGS.map((key) => {
      const name = key.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
      return [key, settings[key] || env[`TF_VAR_${name}`] || env[`OCI_${name.toUpperCase()}`] || undefined];
    }),
  );
}

/** The tenancy and region that the official provider will work in, where they can be told without a request. */
export function findLocation(given: ProviderSettings, env: Environment): { tenancy?: string; region?: string } {
  const settings = withEnvironment(given, env);
  const usesProfiles = /^(?:apikey|securitytoken)$/i.test(settings.auth ?? "ApiKey");
  const profiles = (usesProfiles && profileChain(settings.configFileProfile, env)) || [];
  const ofSession = settings.auth?.toLowerCase() === "securitytoken" ? firstOf(profiles, "tenancy") : undefined;
  return {
    tenancy: ofSession ?? settings.tenancyOcid ?? firstOf(profiles, "tenancy"),
    region: settings.region ?? firstOf(profiles, "region"),
  };
}

/** Finds the API key or security token that the official provider would sign with. Files are read anew on each call. */
export function findSigningKey(given: ProviderSettings, env: Environment): SigningKey {
  const settings = withEnvironment(given, env);
  const { auth = "ApiKey", configFileProfile } = settings;
  if (!/^(?:apikey|securitytoken)$/i.test(auth)) {
    throw unavailable(`the provider's auth is ${quote(auth)}, and only an API key or a security token can be used`);
  }
  const profiles = profileChain(configFileProfile, env);
  if (!profiles) {
    const [file] = providerConfigFiles(configFileProfile, env);
    const hint = env.TF_HOME_OVERRIDE ? " (under `oci-wif exec`, name no profile)" : "";
    throw unavailable(`the profile ${quote(configFileProfile)} is not in ${quote(file)}${hint}`);
  }
  return auth.toLowerCase() === "apikey" ? apiKey(settings, profiles, env) : securityToken(settings, profiles, env);
}

function apiKey(settings: ProviderSettings, profiles: Profile[], env: Environment): SigningKey {
  const { tenancyOcid: tenancy, userOcid: user, fingerprint } = settings;
  const keyId = [{ tenancy, user, fingerprint }, ...profiles].map((source) => keyIdOf(source, env)).find(Boolean);
  if (!keyId) throw unavailable("no config, variable or profile has all of tenancy, user and fingerprint");
  const { privateKey: pem, privateKeyPath: path, privateKeyPassword: passphrase } = settings;
  const given = pem
    ? [parseKey("privateKey", pem.replaceAll("\\n", "\n"), passphrase)]
    : path
      ? [readKey("privateKeyPath", path, passphrase, env)]
      : [];
  return { keyId, privateKey: firstKey([...given, ...profileKeys(settings, profiles, env)]) };
}

/** All parts come from one source. A session's profile has no user, and signs with its token even under `ApiKey`. */
function keyIdOf({ tenancy, user, fingerprint, security_token_file }: Profile, env: Environment): string | undefined {
  if (!tenancy || !fingerprint) return undefined;
  const odd = [tenancy, user, fingerprint].find((part) => part && /[\s"'#;]/.test(part));
  if (odd) throw unavailable(`${quote(odd)} ${STRAY_TEXT}`);
  if (user) return `${tenancy}/${user}/${fingerprint}`;
  const token = readIfPresent(security_token_file, env)?.trim();
  return token && tokenKeyId(token);
}

function securityToken(settings: ProviderSettings, profiles: Profile[], env: Environment): SigningKey {
  const token = readSetting("security_token_file", firstOf(profiles, "security_token_file"), env);
  if (typeof token !== "string") throw unavailable(token.problem);
  return { keyId: tokenKeyId(token), privateKey: firstKey(profileKeys(settings, profiles, env)) };
}

function profileKeys(settings: ProviderSettings, profiles: Profile[], env: Environment): (KeyObject | Unusable)[] {
  return profiles
    .filter((profile) => profile.key_file)
    .map(({ key_file, pass_phrase, passphrase }) =>
      readKey("key_file", key_file, settings.privateKeyPassword ?? pass_phrase ?? passphrase, env),
    );
}

/** The official provider passes over a key that it cannot read. */
function firstKey(candidates: (KeyObject | Unusable)[]): KeyObject {
  const problems = new Set<string>();
  for (const candidate of candidates) {
    if (!("problem" in candidate)) return candidate;
    problems.add(candidate.problem);
  }
  throw unavailable([...problems].join("; ") || "no private key is given");
}

function firstOf(profiles: Profile[], key: string): string | undefined {
  return profiles.map((profile) => profile[key]).find(Boolean);
}

export function unavailable(reason: string): WifError {
  return new WifError(
    "deployer-unavailable",
    `Requests cannot be signed with your OCI credentials: ${reason}.`,
    "Put an API key or a security token in the stack's oci: config, the OCI_* variables or ~/.oci/config.",
  );
}
