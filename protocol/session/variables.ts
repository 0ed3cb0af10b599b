import { join } from "node:path";
import { WifError } from "../errors.ts";
import type { Environment } from "../formats/profiles.ts";
import { quote } from "../formats/text.ts";
import { SESSION_FILES } from "./folder.ts";

/** Secrets that would outlive the session that a command is given. */
export const OWN_SECRETS = /^OCI_WIF_(?:\w*_)?(?:CLIENT_SECRET|ADMIN_CLIENT_ID)$/i;
/** The providers spell these in capitals, and Terraform's backend in lower case. An OBO token is Cloud Shell's user. */
const PROVIDER_KEY = /^OCI_(?:USER_OCID|FINGERPRINT|PRIVATE_KEY(?:_PATH|_PASSWORD)?|(?:USE_)?OBO_TOKEN(?:_PATH)?)$/i;
const ANSIBLE_KEY = /^OCI_USER_(?:ID|FINGERPRINT|KEY_FILE|KEY_PASS_PHRASE)$/i;
/** OCI's CLI prefers these to the profile. */
const CLI_OVERRIDES =
  /^OCI_CLI_(?:USER|TENANCY|FINGERPRINT|KEY_FILE|KEY_CONTENT|PASSPHRASE|(?:SECURITY|DELEGATION)_TOKEN_FILE)$/i;
/** The machine's own resource principal, as in an OCI Function or a Container Instance. */
const RESOURCE_PRINCIPAL = /^OCI_RESOURCE_PRINCIPAL_/i;
/** Terraform's backend reads the bare names too. */
const TERRAFORM_KEY = /^(?:TF_VAR_)?(?:fingerprint|private_key(?:_path|_password)?)$/;

/** Where the session's folder has to be under `home`, which stands in for `~` in the providers. */
export function sessionFolderIn(home: string): string {
  return join(home, ".oci");
}

export interface SessionPlace {
  /** A new folder, by its full path. The session is in `sessionFolderIn(home)`. */
  home: string;
  tenancy: string | undefined;
  /** The connection's region. One that the environment names is left as it is. */
  region: string | undefined;
  /** A region that the user asked for, which also replaces the environment's. */
  chosenRegion?: string;
  /** The connection's own: it has one if the workload becomes a resource principal. */
  resourceType: string | undefined;
  /** Whether the config has named profiles beside this session's. */
  hasProfiles?: boolean;
}

/** Changes to an environment. The names in `unset` are among those that it has. */
export interface SessionVariables {
  set: Record<string, string>;
  /**
   * Each name is best removed. Where that cannot be done, give it the value here, which does no harm. Most are empty,
   * but OCI's CLI takes an empty path for a path, and is led to the session's own files instead.
   */
  unset: Record<string, string>;
}

/** What the SDKs' resource principal signers read. Given paths, and not contents, they pick a renewal up. */
export function resourcePrincipalVariables(folder: string, region: string | undefined): Record<string, string> {
  return {
    OCI_RESOURCE_PRINCIPAL_VERSION: "2.2",
    OCI_RESOURCE_PRINCIPAL_RPST: join(folder, SESSION_FILES.token),
    OCI_RESOURCE_PRINCIPAL_PRIVATE_PEM: join(folder, SESSION_FILES.key),
    ...(region && { OCI_RESOURCE_PRINCIPAL_REGION: region }),
  };
}

const signingAs = (kind: string): Record<string, string> => ({ OCI_CLI_AUTH: kind, OCI_ANSIBLE_AUTH_TYPE: kind });

/** As a resource principal, the CLI and Ansible would ignore which profile they are told to use. */
export const SIGN_BY_PROFILE = signingAs("security_token");

/**
 * Both kinds of token sign a request alike, so the profile serves both, and the providers and our own signature stay
 * with it. A resource principal adds the variables of its signers, with which a running CLI outlasts a token too.
 */
function principalVariables(env: Environment, place: SessionPlace, region: string | undefined): Record<string, string> {
  if (place.resourceType === undefined) return SIGN_BY_PROFILE;
  // No value of this variable suits the CLI's signer, and not every caller can remove it.
  const hasPassphrase = env.OCI_RESOURCE_PRINCIPAL_PRIVATE_PEM_PASSPHRASE !== undefined;
  return {
    ...(hasPassphrase || place.hasProfiles ? SIGN_BY_PROFILE : signingAs("resource_principal")),
    ...resourcePrincipalVariables(sessionFolderIn(place.home), region),
  };
}

/** Terraform's `oci` state backend. Outside Windows it reads none of the providers' names. */
function backendVariables(env: Environment, region: string | undefined): Record<string, string> {
  // A region that was set for the backend alone says where the state is, and must stay.
  const own = env.OCI_region || env.region;
  const follows = !own || own === env.OCI_REGION;
  return {
    OCI_auth: "SecurityToken",
    OCI_config_file_profile: "DEFAULT",
    ...(follows && region && { OCI_region: region }),
  };
}

/**
 * What makes OCI's CLI, the Terraform and Pulumi providers, Terraform's `oci` backend and Ansible's collection act as
 * the workload, whatever `env` and `~/.oci/config` hold. `HOME` stays as it is.
 */
export function sessionVariables(env: Environment, place: SessionPlace): SessionVariables {
  const { home, tenancy, chosenRegion } = place;
  // Oracle's Go SDK cuts a profile's value there, finds no key, and moves on to the machine's own profile.
  if (home.includes("=")) {
    const message = `The session's folder ${quote(home)} has a "=" in it, which the OCI providers cannot read.`;
    throw new WifError("invalid-input", message, "Use a temporary folder without one.");
  }
  const file = (name: string): string => join(sessionFolderIn(home), name);
  const present = (pattern: RegExp): string[] => Object.keys(env).filter((name) => pattern.test(name));
  const region = chosenRegion || env.OCI_REGION || place.region;
  const provider = { auth: "SecurityToken", config_file_profile: "DEFAULT" };
  // TF_VAR_* are a Terraform program's own inputs too: one that vanished would stop it, and one that changed could
  // replace a resource. So the user's OCID stays, and a key is emptied only where a fingerprint shows it to be OCI's.
  const hasFingerprint = present(/^(?:TF_VAR_|OCI_)?fingerprint$|^OCI_FINGERPRINT$/).some((name) => env[name]);
  const terraformKey = hasFingerprint ? present(TERRAFORM_KEY) : [];
  const harmless: Environment = {
    OCI_CLI_KEY_FILE: file(SESSION_FILES.key),
    OCI_CLI_SECURITY_TOKEN_FILE: file(SESSION_FILES.token),
    OCI_CLI_TENANCY: tenancy,
  };
  const set = {
    ...principalVariables(env, place, region),
    OCI_CLI_CONFIG_FILE: file(SESSION_FILES.config),
    OCI_CLI_PROFILE: "DEFAULT",
    OCI_CONFIG_FILE: file(SESSION_FILES.config),
    OCI_CONFIG_PROFILE: "DEFAULT",
    // Ansible prefers it to the profile's. Scripts read it too, so it does not vanish.
    ...(env.OCI_TENANCY && { OCI_TENANCY: tenancy ?? "" }),
    ...backendVariables(env, region),
    OCI_AUTH: provider.auth,
    OCI_CONFIG_FILE_PROFILE: provider.config_file_profile,
    TF_HOME_OVERRIDE: home,
    OCI_HOME_OVERRIDE: home,
    ...(region && { OCI_REGION: region }),
    ...(chosenRegion && { OCI_CLI_REGION: chosenRegion }),
    ...(env.TF_VAR_auth && { TF_VAR_auth: provider.auth }),
    ...(env.TF_VAR_config_file_profile && { TF_VAR_config_file_profile: provider.config_file_profile }),
    ...Object.fromEntries(terraformKey.map((name) => [name, ""])),
  };
  const others = [OWN_SECRETS, PROVIDER_KEY, ANSIBLE_KEY, CLI_OVERRIDES, RESOURCE_PRINCIPAL].flatMap(present);
  const unset = others.filter((name) => !Object.hasOwn(set, name));
  return { set, unset: Object.fromEntries(unset.map((name) => [name, harmless[name] ?? ""])) };
}
