import { environmentCredential, signatureCredential, type AdminCredential } from "../protocol/admin/credentials.ts";
import { profileSigningKey } from "../protocol/admin/deployer.ts";
import { Scim } from "../protocol/admin/scim.ts";
import { BRISK, type Waiting } from "../protocol/retry.ts";
import { quote } from "../protocol/text.ts";
import type { Io } from "./io.ts";
import { Printer } from "./print.ts";
import { checkInput, wrongUse } from "./usage.ts";

export interface AdminOptions {
  profile?: string;
}

const ADMIN_FIX = "Set OCI_WIF_ADMIN_CLIENT_ID and OCI_WIF_ADMIN_CLIENT_SECRET, or give --profile NAME.";

export function waitingFor(io: Io): Waiting {
  return { patience: BRISK, onWait: (message) => new Printer(io, io.stderr).line(message) };
}

function findCredential(domainUrl: string, { profile }: AdminOptions, { env }: Io): AdminCredential | undefined {
  if (profile !== undefined) {
    const key = checkInput("--profile", () => profileSigningKey(profile, env));
    return signatureCredential(`the profile ${quote(profile)}`, () => key);
  }
  if (!env.OCI_WIF_ADMIN_CLIENT_ID !== !env.OCI_WIF_ADMIN_CLIENT_SECRET) {
    throw wrongUse("Only one of the admin client's two variables is set.", ADMIN_FIX);
  }
  return environmentCredential(domainUrl, env);
}

/** The domain's admin API, if the user has given a way in. */
export function findAdmin(domainUrl: string, options: AdminOptions, io: Io): Scim | undefined {
  const credential = findCredential(domainUrl, options, io);
  return credential && new Scim({ ...waitingFor(io), domainUrl, credentials: [credential] });
}

export function requireAdmin(purpose: string, domainUrl: string, options: AdminOptions, io: Io): Scim {
  const scim = findAdmin(domainUrl, options, io);
  if (scim) return scim;
  throw wrongUse(`${purpose} takes a domain administrator's credentials.`, ADMIN_FIX);
}
