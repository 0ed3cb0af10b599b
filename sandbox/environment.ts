import { mkdir, writeFile } from "node:fs/promises";
import { delimiter, dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { JWT_PATH } from "./domain/hosted-issuers.ts";
import type { Domain } from "./domain/index.ts";
import { installHosts } from "./hosts/index.ts";
import type { KeycloakLogin } from "./keycloak.ts";
import { pathFolders } from "./tools.ts";

export type Environment = Record<string, string>;

/** Where the deployer's API key is put: in variables, in a config file alone, or nowhere. */
export type CredentialsMode = "env" | "profile" | "none";

// The same in every run, because `pulumi stack init` leaves a salt for it in the stack's config file.
const PASSPHRASE = "oci-wif-sandbox";
const CLOUD_VARIABLE = /^(OCI|TF_VAR|TF_HOME|ARM|KEYCLOAK)_/i;
const PULUMI_VARIABLE = /^PULUMI_(ACCESS_TOKEN|API|CONFIG|CREDENTIAL|DEBUG_PROVIDERS|IGNORE_AMBIENT_PLUGINS|STACK)/;

/** This process's variables, less those that lead to a real cloud or to real state. */
export function inheritedVariables(): Environment {
  const kept = Object.entries(process.env).filter(
    ([name]) => !CLOUD_VARIABLE.test(name) && !PULUMI_VARIABLE.test(name),
  );
  const exempt = [process.env.NO_PROXY, process.env.no_proxy, "127.0.0.1,localhost,::1"].flatMap(
    (list) => list?.split(",").filter(Boolean) ?? [],
  );
  // Some clients honour `*` only when it stands alone.
  const noProxy = exempt.includes("*") ? "*" : [...new Set(exempt)].join(",");
  return { ...(Object.fromEntries(kept) as Environment), NO_PROXY: noProxy, no_proxy: noProxy };
}

export async function pulumiVariables(folder: string, pulumi: string): Promise<Environment> {
  const [home, state] = [join(folder, "pulumi"), join(folder, "state")];
  await Promise.all([installHosts(home), mkdir(state)]);
  return {
    PATH: [...new Set([...pathFolders(), dirname(pulumi)])].join(delimiter),
    // This outranks both a login and the `backend` of Pulumi.yaml.
    PULUMI_BACKEND_URL: pathToFileURL(state).href,
    PULUMI_HOME: home,
    PULUMI_CONFIG_PASSPHRASE: PASSPHRASE,
    PULUMI_SKIP_UPDATE_CHECK: "true",
    PULUMI_DISABLE_AUTOMATIC_PLUGIN_ACQUISITION: "true",
  };
}

export async function deployerVariables(folder: string, domain: Domain, mode: CredentialsMode): Promise<Environment> {
  const { tenancyOcid, userOcid, fingerprint, privateKey } = domain.deployer;
  const home = join(folder, "home");
  const [keyFile, configFile] = [join(home, ".oci/key.pem"), join(home, ".oci/config")];
  await mkdir(join(home, ".oci"), { recursive: true });
  if (mode === "none") return { HOME: home };

  // Oracle's CLI warns about a key file that lacks this last line.
  await writeFile(keyFile, `${privateKey}OCI_API_KEY\n`, { mode: 0o600 });
  if (mode === "env") {
    return {
      OCI_TENANCY_OCID: tenancyOcid,
      OCI_USER_OCID: userOcid,
      OCI_FINGERPRINT: fingerprint,
      OCI_PRIVATE_KEY_PATH: keyFile,
      OCI_REGION: domain.region,
    };
  }
  const profile = { tenancy: tenancyOcid, user: userOcid, fingerprint, key_file: keyFile, region: domain.region };
  const lines = Object.entries(profile).map(([name, value]) => `${name}=${value}\n`);
  await writeFile(configFile, ["[DEFAULT]\n", ...lines].join(""), { mode: 0o600 });
  return { HOME: home, OCI_CONFIG_FILE: configFile };
}

export function serviceVariables(domain: Domain, entraUrl: string, keycloak?: KeycloakLogin): Environment {
  return {
    OCI_WIF_SANDBOX_DOMAIN_URL: domain.url,
    OCI_WIF_SANDBOX_ADMIN_CLIENT_ID: domain.admin.clientId,
    OCI_WIF_SANDBOX_ADMIN_CLIENT_SECRET: domain.admin.clientSecret,
    OCI_WIF_SANDBOX_JWT_URL: domain.url + JWT_PATH,
    OCI_WIF_SANDBOX_ENTRA_URL: entraUrl,
    // The provider's own 5 s are too few for a Keycloak that shares a machine with the tests.
    KEYCLOAK_CLIENT_TIMEOUT: "120",
    ...(keycloak && {
      OCI_WIF_SANDBOX_KEYCLOAK_URL: keycloak.url,
      KEYCLOAK_URL: keycloak.url,
      KEYCLOAK_CLIENT_ID: "admin-cli",
      KEYCLOAK_USER: keycloak.user,
      KEYCLOAK_PASSWORD: keycloak.password,
    }),
  };
}
