import { environmentCredential, signatureCredential, type AdminCredential } from "../protocol/admin/credentials.ts";
import { findSigningKey } from "../protocol/admin/deployer.ts";
import type { Iam } from "../protocol/admin/iam.ts";
import { profileRegion, profileSigningKey } from "../protocol/admin/named-profile.ts";
import { Scim } from "../protocol/admin/scim.ts";
import { WifError } from "../protocol/errors.ts";
import { quote } from "../protocol/formats/text.ts";
import { iamUrlFor } from "../protocol/formats/urls.ts";
import { BRISK, PATIENT, type Waiting } from "../protocol/http/retry.ts";
import type { Io } from "./io.ts";
import { Printer } from "./print.ts";
import type { Target } from "./target.ts";
import { validateInput, wrongUse } from "./usage.ts";

export interface AdminOptions {
  profile?: string;
}

const ADMIN_FIX = "Set OCI_WIF_ADMIN_CLIENT_ID and OCI_WIF_ADMIN_CLIENT_SECRET, or give --profile NAME.";
const KEY_FIX = "An API key in OCI_TENANCY_OCID, OCI_USER_OCID, OCI_FINGERPRINT and OCI_PRIVATE_KEY also works.";

export function waitingFor(io: Io): Waiting {
  return { patience: BRISK, onWait: (message) => new Printer(io, io.stderr).line(message) };
}

function findCredential(domainUrl: string, { profile }: AdminOptions, { env }: Io): AdminCredential | undefined {
  if (profile !== undefined) {
    const key = validateInput("--profile", () => profileSigningKey(profile, env));
    return signatureCredential(`the profile ${quote(profile)}`, () => key);
  }
  if (!env.OCI_WIF_ADMIN_CLIENT_ID !== !env.OCI_WIF_ADMIN_CLIENT_SECRET) {
    throw wrongUse("Only one of the admin client's two variables is set.", ADMIN_FIX);
  }
  return environmentCredential(domainUrl, env);
}

/** The API key in the OCI provider's own variables, if it is there in full. */
function keyInVariables({ env }: Io): AdminCredential | undefined {
  const { OCI_TENANCY_OCID: tenancyOcid, OCI_USER_OCID: userOcid, OCI_FINGERPRINT: fingerprint } = env;
  const { OCI_PRIVATE_KEY: privateKey, OCI_PRIVATE_KEY_PATH: privateKeyPath } = env;
  if (!tenancyOcid || !userOcid || !fingerprint || !(privateKey || privateKeyPath)) return undefined;
  const settings = { auth: "ApiKey", tenancyOcid, userOcid, fingerprint, privateKey, privateKeyPath };
  const key = validateInput("The API key in the OCI_* variables", () => findSigningKey(settings, env));
  return signatureCredential("the API key in the OCI_* variables", () => key);
}

function adminAs(credential: AdminCredential, domainUrl: string, io: Io): Scim {
  return new Scim({ ...waitingFor(io), domainUrl, credentials: [credential] });
}

/** The domain's admin API, if the user has given a way in. */
export function findAdmin(domainUrl: string, options: AdminOptions, io: Io): Scim | undefined {
  const credential = findCredential(domainUrl, options, io);
  return credential && adminAs(credential, domainUrl, io);
}

/** Only here does a key in variables count: it may be set for another tool, and need not be an administrator's. */
export function requireAdmin(purpose: string, domainUrl: string, options: AdminOptions, io: Io): Scim {
  const credential = findCredential(domainUrl, options, io) ?? keyInVariables(io);
  if (credential) return adminAs(credential, domainUrl, io);
  throw wrongUse(`${purpose} needs a domain administrator's credentials.`, `${ADMIN_FIX} ${KEY_FIX}`);
}

/** OCI's IAM API. Throws where there is nothing to sign with, or no telling where it is. */
export async function requireIam(
  target: Target,
  options: AdminOptions,
  given: string | undefined,
  io: Io,
): Promise<Iam> {
  const { profile } = options;
  const credential = profile === undefined ? keyInVariables(io) : findCredential(target.domainUrl, options, io);
  if (!credential) {
    const message = "They are in OCI's IAM API, which takes no admin client.";
    throw new WifError("policies-not-read", message, `Give --profile NAME. ${KEY_FIX}`);
  }
  const ofProfile = profile === undefined ? undefined : profileRegion(profile, io.env);
  const region = ofProfile || target.region || io.env.OCI_CLI_REGION || io.env.OCI_REGION;
  const url = given ?? iamUrlFor(target.domainUrl, region);
  if (!url) {
    const fix = `Give --iam-url${region ? "" : ", or for a domain in OCI set OCI_REGION to a region of the tenancy"}.`;
    throw new WifError("policies-not-read", "It is not known where OCI's IAM API is.", fix);
  }
  const { onWait } = waitingFor(io);
  // A request for each compartment may well use up a whole minute's allowance.
  return { url, credential, patience: { ...BRISK, rateLimit: PATIENT.rateLimit }, onWait, onProgress: onWait };
}
