import { createPrivateKey, type KeyObject } from "node:crypto";
import { WifError } from "../errors.ts";
import { profileChain, readIfPresent, type Environment, type Profile } from "../formats/profiles.ts";
import { quote } from "../formats/text.ts";
import { tokenKeyId, type SigningKey } from "../http/signing.ts";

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

/** The stock OCI provider's own settings, from stack config or from an explicit provider. */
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

/** The tenancy and region that the stock provider will work in, where they can be told without a request. */
export function findLocation(given: ProviderSettings, env: Environment): { tenancy?: string; region?: string } {
  const settings = withEnvironment(given, env);
  const usesProfiles = /^(?:apikey|securitytoken)$/i.test(settings.auth ?? "ApiKey");
  const profiles = (usesProfiles && profileChain(settings.configFileProfile, env)) || [];
  return {
    tenancy: settings.tenancyOcid ?? firstOf(profiles, "tenancy"),
    region: settings.region ?? firstOf(profiles, "region"),
  };
}

/** Finds the API key or security token that the stock provider would sign with. Files are read anew on each call. */
export function findSigningKey(given: ProviderSettings, env: Environment): SigningKey {
  const settings = withEnvironment(given, env);
  const { auth = "ApiKey", configFileProfile } = settings;
  if (!/^(?:apikey|securitytoken)$/i.test(auth)) {
    throw unavailable(`the provider's auth is ${quote(auth)}, and only an API key or a security token can be used`);
  }
  const profiles = profileChain(configFileProfile, env);
  if (!profiles) throw unavailable(`the profile ${quote(configFileProfile)} is not in ~/.oci/config`);
  return auth.toLowerCase() === "apikey" ? apiKey(settings, profiles, env) : securityToken(settings, profiles, env);
}

/** Signs as a profile says: with its security token if it has one, else with its API key. */
export function profileSigningKey(name: string, env: Environment): SigningKey {
  const profiles = profileChain(name, env);
  if (!profiles) throw unavailable(`the profile ${quote(name)} is not in ~/.oci/config`);
  return profiles[0]?.security_token_file ? securityToken({}, profiles, env) : apiKey({}, profiles, env);
}

function apiKey(settings: ProviderSettings, profiles: Profile[], env: Environment): SigningKey {
  const { tenancyOcid: tenancy, userOcid: user, fingerprint } = settings;
  const keyId = [{ tenancy, user, fingerprint }, ...profiles].map((source) => keyIdOf(source, env)).find(Boolean);
  if (!keyId) throw unavailable("no source has all of tenancy, user and fingerprint");
  const pem = settings.privateKey?.replaceAll("\\n", "\n") ?? readIfPresent(settings.privateKeyPath, env);
  const privateKey = parseKey(pem, settings.privateKeyPassword) ?? profileKey(settings, profiles, env);
  return { keyId, privateKey };
}

/** All parts come from one source. A session's profile has no user, and signs with its token even under `ApiKey`. */
function keyIdOf({ tenancy, user, fingerprint, security_token_file }: Profile, env: Environment): string | undefined {
  if (!tenancy || !fingerprint) return undefined;
  const odd = [tenancy, user, fingerprint].find((part) => part && /[\s"'#;]/.test(part));
  if (odd) throw unavailable(`${quote(odd)} has quotes or a comment, which Oracle's tools take as part of the value`);
  if (user) return `${tenancy}/${user}/${fingerprint}`;
  const token = readIfPresent(security_token_file, env)?.trim();
  return token && tokenKeyId(token);
}

function securityToken(settings: ProviderSettings, profiles: Profile[], env: Environment): SigningKey {
  const token = readIfPresent(firstOf(profiles, "security_token_file"), env)?.trim();
  if (!token) throw unavailable("the profile's security_token_file is missing or empty");
  return { keyId: tokenKeyId(token), privateKey: profileKey(settings, profiles, env) };
}

function profileKey(settings: ProviderSettings, profiles: Profile[], env: Environment): KeyObject {
  for (const profile of profiles) {
    const passphrase = settings.privateKeyPassword ?? profile.pass_phrase ?? profile.passphrase;
    const key = parseKey(readIfPresent(profile.key_file, env), passphrase);
    if (key) return key;
  }
  throw unavailable("no private key could be read (check its path and its pass phrase)");
}

function parseKey(pem: string | undefined, passphrase = ""): KeyObject | undefined {
  try {
    return pem ? createPrivateKey({ key: pem, passphrase }) : undefined;
  } catch {
    return undefined;
  }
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
