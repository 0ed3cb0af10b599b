import {
  clientCredential,
  environmentCredential,
  signatureCredential,
  type AdminCredential,
} from "../../protocol/admin/credentials.ts";
import { findSigningKey, type ProviderSettings } from "../../protocol/admin/deployer.ts";
import { Scim } from "../../protocol/admin/scim.ts";
import { waitingIn, type Host } from "./host.ts";

/** Who calls the admin API, as kept in state: a client, or else the deployer. It never holds a key or a token. */
export interface StoredAdmin {
  clientId?: string;
  clientSecret?: string;
  /** The client is our own admin app, so its grant may be too new to be in effect. */
  managed?: boolean;
  /** An explicit OCI provider's settings, which take the place of the stack's config. */
  provider?: ProviderSettings;
}

const ENVIRONMENT_FIX =
  "If the stored credential no longer works, set OCI_WIF_ADMIN_CLIENT_ID and OCI_WIF_ADMIN_CLIENT_SECRET to a working admin " +
  "client: refresh and destroy then use it.";

// A delete gets the secret that was stored with it, which the same run may have rotated since.
const rotatedSecrets = new Map<string, string>();

export function rememberRotation(domainUrl: string, clientId: string, clientSecret: string): void {
  rotatedSecrets.set(`${domainUrl} ${clientId}`, clientSecret);
}

/** For a create or an update, which has today's credential and uses no other. */
export function declaredAdmin(host: Host, domainUrl: string, admin: StoredAdmin): Scim {
  const credentials = [storedClient(domainUrl, admin) ?? deployer(host, admin)];
  return new Scim({ ...waitingIn(host), domainUrl, credentials, awaitAccess: admin.managed });
}

/** For a read or a delete, which has only what was stored: the deployer's signature and the environment back it up. */
export function storedAdmin(host: Host, domainUrl: string, admin: StoredAdmin): Scim {
  const credentials = [
    storedClient(domainUrl, admin),
    canSign(host, admin) ? deployer(host, admin) : undefined,
    environmentCredential(domainUrl, host.env),
  ].filter((credential) => credential !== undefined);
  return new Scim({
    ...waitingIn(host),
    domainUrl,
    // With nothing else to try, the deployer's own error says what is missing.
    credentials: credentials.length > 0 ? credentials : [deployer(host, admin)],
    refusalFix: ENVIRONMENT_FIX,
    onFallback: (message) => host.log(`warning: ${message}`),
  });
}

function storedClient(
  domainUrl: string,
  { clientId, clientSecret, managed }: StoredAdmin,
): AdminCredential | undefined {
  if (!clientId || !clientSecret) return undefined;
  const rotated = managed ? rotatedSecrets.get(`${domainUrl} ${clientId}`) : undefined;
  return clientCredential(domainUrl, { clientId, clientSecret: rotated ?? clientSecret });
}

function deployer(host: Host, admin: StoredAdmin): AdminCredential {
  return signatureCredential("your OCI credentials", () => findSigningKey(admin.provider ?? host.ociConfig, host.env));
}

function canSign(host: Host, admin: StoredAdmin): boolean {
  try {
    return Boolean(findSigningKey(admin.provider ?? host.ociConfig, host.env));
  } catch {
    return false;
  }
}
