// What the environment says of the servers to test. Nothing here sends a request.
import { findLocation, findSigningKey } from "../../protocol/admin/deployer.ts";
import { baseUrl, canonicalDomainUrl } from "../../protocol/formats/urls.ts";

export const SETTING = {
  domainUrl: "OCI_WIF_LIVE_DOMAIN_URL",
  storageUrl: "OCI_WIF_LIVE_OBJECT_STORAGE_URL",
  iamUrl: "OCI_WIF_LIVE_IAM_URL",
  entraTenant: "OCI_WIF_LIVE_ENTRA_TENANT_ID",
  entraUrl: "OCI_WIF_LIVE_ENTRA_LOGIN_URL",
  keycloakUrl: "OCI_WIF_LIVE_KEYCLOAK_URL",
  secretsProvider: "OCI_WIF_LIVE_SECRETS_PROVIDER",
  waitSeconds: "OCI_WIF_LIVE_WAIT_SECONDS",
};

const KEY_FIX =
  "Set OCI_TENANCY_OCID, OCI_USER_OCID, OCI_FINGERPRINT, OCI_PRIVATE_KEY_PATH and OCI_REGION, or OCI_CONFIG_FILE_PROFILE.";

function seconds(text) {
  if (!/^\d{1,5}$/.test(text)) throw new Error(`${JSON.stringify(text)} is not a whole number of seconds.`);
  return Number(text);
}

/** The settings, and all that has to be put right before the test can run. */
export function readSettings(env) {
  const problems = [];
  const attempt = (read, fix) => {
    try {
      return read();
    } catch (failure) {
      problems.push(`${failure.finding?.message ?? failure.message} ${fix}`);
    }
  };
  const given = (key, parse) =>
    env[SETTING[key]] ? attempt(() => parse(env[SETTING[key]]), `Correct ${SETTING[key]}.`) : undefined;

  if (!env[SETTING.domainUrl]) problems.push(`Set ${SETTING.domainUrl} to an identity domain's URL.`);
  const domainUrl = given("domainUrl", canonicalDomainUrl);
  // Read anew for each request, since a session's token may be renewed while the test runs.
  const key = () => findSigningKey({}, env);
  const { tenancy, region } = attempt(() => key() && findLocation({}, env), KEY_FIX) ?? {};
  if (problems.length === 0 && !(tenancy && region)) problems.push(`The tenancy or the region is missing. ${KEY_FIX}`);

  const usual = (service) =>
    domainUrl?.endsWith(".oraclecloud.com") ? `https://${service}.${region}.oraclecloud.com` : undefined;
  const settings = {
    domainUrl,
    key,
    tenancy,
    region,
    storageUrl: given("storageUrl", baseUrl) ?? usual("objectstorage"),
    iamUrl: given("iamUrl", baseUrl) ?? usual("identity"),
    entraTenant: given("entraTenant", (id) => id.toLowerCase()),
    entraUrl: given("entraUrl", baseUrl),
    keycloakUrl: given("keycloakUrl", baseUrl),
    secretsProvider: given("secretsProvider", String) ?? "passphrase",
    waitSeconds: given("waitSeconds", seconds) ?? 120,
  };
  return { settings, problems };
}
