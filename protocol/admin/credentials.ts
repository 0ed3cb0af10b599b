import { WifError } from "../errors.ts";
import { DOMAIN, requestToken, type OAuthClient } from "../exchange/token-endpoint.ts";
import type { Environment } from "../formats/profiles.ts";
import { quote } from "../formats/text.ts";
import { signRequest, type RequestToSign, type SigningKey } from "../http/signing.ts";

/** Asks for a token with all that the client has been granted. */
export const OWN_TOKEN = { grant_type: "client_credentials", scope: "urn:opc:idm:__myscopes__" };

/** One way of proving to the admin API who is asking. */
export interface AdminCredential {
  /** For messages: "the deployer's signature". */
  label: string;
  authorize(request: RequestToSign, timeoutMs: number): Promise<Record<string, string>>;
  /** Drops what was cached for a refused request. True if trying again could now go differently. */
  discard(refused: Record<string, string>): boolean;
}

export function signatureCredential(label: string, findKey: () => SigningKey): AdminCredential {
  return { label, authorize: async (request) => signRequest(request, findKey()), discard: () => false };
}

interface CachedToken {
  header: Promise<string>;
  issued?: string;
  renewAt: number;
}

// In memory only, and shared by all resources of a run, so that the token is fetched once.
const tokens = new Map<string, CachedToken>();

export function clientCredential(domainUrl: string, client: OAuthClient, label?: string): AdminCredential {
  const key = JSON.stringify([domainUrl, client.clientId, client.clientSecret]);

  function fetchToken(timeoutMs: number): CachedToken {
    const entry: CachedToken = {
      renewAt: Infinity,
      header: requestToken(domainUrl, client, OWN_TOKEN, timeoutMs).then(({ access_token, expires_in }) => {
        if (typeof access_token !== "string") {
          throw new WifError("server-error", `${DOMAIN} sent no access token.`, "Check the domain's URL.");
        }
        entry.renewAt = Date.now() + Number(expires_in ?? 3600) * 900;
        return (entry.issued = `Bearer ${access_token}`);
      }),
    };
    entry.header.catch(() => tokens.delete(key));
    tokens.set(key, entry);
    return entry;
  }

  return {
    label: label ?? `the admin client ${quote(client.clientId)}`,
    async authorize(_request, timeoutMs) {
      const cached = tokens.get(key);
      return { authorization: await (cached && cached.renewAt > Date.now() ? cached : fetchToken(timeoutMs)).header };
    },
    discard(refused) {
      if (tokens.get(key)?.issued === refused.authorization) tokens.delete(key);
      return true;
    },
  };
}

/** The admin client named by `OCI_WIF_ADMIN_CLIENT_ID` and `OCI_WIF_ADMIN_CLIENT_SECRET`, if both are set. */
export function environmentCredential(domainUrl: string, env: Environment): AdminCredential | undefined {
  const { OCI_WIF_ADMIN_CLIENT_ID: clientId, OCI_WIF_ADMIN_CLIENT_SECRET: clientSecret } = env;
  if (!clientId || !clientSecret) return undefined;
  return clientCredential(domainUrl, { clientId, clientSecret }, "the client in OCI_WIF_ADMIN_CLIENT_ID");
}
