import { createServer } from "node:http";
import { exportJWK, generateKeyPair, SignJWT } from "jose";
import Provider from "oidc-provider";
import { listenOnLoopback } from "../../sandbox/loopback.ts";
import { jwtFor } from "./outside.ts";

export const AUDIENCE = "https://cloud.oracle.com";

/** An independent OIDC server, with a client-credentials client for each name. */
export async function startOidcServer(clientIds = []) {
  const { privateKey, publicKey } = await generateKeyPair("RS256", { extractable: true });
  const server = createServer();
  const url = `http://127.0.0.1:${await listenOnLoopback(server)}`;
  const provider = new Provider(url, {
    jwks: { keys: [{ ...(await exportJWK(privateKey)), kid: "one", use: "sig", alg: "RS256" }] },
    clients: clientIds.map((id) => ({
      client_id: id,
      client_secret: `${id}-secret`,
      grant_types: ["client_credentials"],
      redirect_uris: [],
      response_types: [],
      token_endpoint_auth_method: "client_secret_post",
    })),
    ttl: { ClientCredentials: 3600 },
    features: {
      devInteractions: { enabled: false },
      clientCredentials: { enabled: true },
      resourceIndicators: {
        defaultResource: () => AUDIENCE,
        getResourceServerInfo: () => ({ scope: "", audience: AUDIENCE, accessTokenFormat: "jwt" }),
      },
    },
  });
  server.on("request", provider.callback());

  return {
    url,
    jwksUrl: `${url}/jwks`,
    publicKey,
    /** A token from the server's own endpoint. Its `sub` is the client's id. */
    tokenFor: (id) => jwtFor({ url: `${url}/token`, clientId: id, clientSecret: `${id}-secret` }),
    /** A token of any shape under the server's key, for issuers whose keys it mirrors. */
    sign: (claims) =>
      new SignJWT({ iss: url, aud: AUDIENCE, ...claims })
        .setProtectedHeader({ alg: "RS256", kid: "one" })
        .setIssuedAt()
        .setExpirationTime("1h")
        .sign(privateKey),
    stop: () => server.close().closeAllConnections(),
  };
}

/** Federation args for the server's subjects. Each workload's token is put in the stack's environment. */
export async function federationOf(issuer, stack, workloads) {
  const entries = Object.entries(workloads).map(async ([name, workload]) => {
    const variable = `JWT_${name}`;
    stack.env[variable] = await issuer.sign({ sub: name });
    return [name, { match: { claim: "sub", equals: name }, token: { variable }, ...workload }];
  });
  return {
    issuer: { kind: "oidc", url: issuer.url, audience: AUDIENCE },
    workloads: Object.fromEntries(await Promise.all(entries)),
  };
}
