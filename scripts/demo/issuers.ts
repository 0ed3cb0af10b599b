// What the demo does differently for Keycloak and for Entra ID.
import type { FindingCode } from "../../protocol/findings.ts";
import type { TokenSource } from "../../protocol/issuer/source.ts";
import type { KeycloakLogin, Sandbox } from "../../sandbox/index.ts";
import { KeycloakAdmin } from "../../sandbox/plugins/keycloak/admin.ts";

export type ClientCredentials = Extract<TokenSource, { kind: "clientCredentials" }>;

/** A caller with a real token from the trusted issuer, which OCI still has to refuse. */
export interface Stranger {
  who: string;
  token: ClientCredentials;
  /** The finding that explains OCI's refusal. */
  cause: FindingCode;
}

export interface DemoIssuer {
  args: object;
  /** What its server holds, seen from outside the stack. */
  contents(): Promise<object>;
  stranger(ofWorkload: ClientCredentials): Promise<Stranger>;
}

const REALM = "oci";

export function issuerIn(sandbox: Sandbox): DemoIssuer {
  return sandbox.keycloak ? keycloak(sandbox.keycloak) : entra(sandbox);
}

function keycloak({ url, user: username, password }: KeycloakLogin): DemoIssuer {
  const login = { url, realm: "master", clientId: "admin-cli", username, password, timeoutSeconds: 120 };
  const admin = new KeycloakAdmin(login);
  return {
    args: { kind: "keycloak", url, realm: REALM },
    contents: async () => ({ realm: await admin.find(`/realms/${REALM}`) }),
    async stranger(ofWorkload) {
      const [clientId, secret] = ["intruder", crypto.randomUUID()];
      await admin.create(`/realms/${REALM}/clients`, { clientId, secret, serviceAccountsEnabled: true });
      const token = { ...ofWorkload, clientId, clientSecret: secret };
      return { who: `"${clientId}", another client in the same realm`, token, cause: "client-claim-mismatch" };
    },
  };
}

function entra({ entra: server }: Sandbox): DemoIssuer {
  return {
    args: { kind: "entra", cloud: { loginUrl: server.url } },
    contents: async () => server.snapshot(),
    stranger: async (ofWorkload) => ({
      who: "a caller whose token is meant for Microsoft Graph",
      token: { ...ofWorkload, scope: "https://graph.microsoft.com/.default" },
      cause: "jwt-graph-nonce",
    }),
  };
}
