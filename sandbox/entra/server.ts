import { randomUUID } from "node:crypto";
import type { IncomingMessage, RequestListener, ServerResponse } from "node:http";
import { text } from "node:stream/consumers";
import { LoginError } from "./errors.ts";
import type { AadstsCode } from "./errors.ts";
import type { EntraSnapshot, TokenVersion } from "./records.ts";
import type { Replicated } from "./replication.ts";
import { grantToken, tokenForm } from "./token-endpoint.ts";
import { issuerOf } from "./tokens.ts";
import type { Authority } from "./tokens.ts";

/** One line of the request log. It holds no secret. */
export interface EntraRequest {
  method: string;
  /** Without the query. */
  path: string;
  /** 0 while there is no answer. */
  status: number;
  clientId?: string;
  scope?: string;
  /** The AADSTS code of a refusal. */
  code?: AadstsCode;
}

export interface LoginService {
  authority: Authority;
  tenant: Replicated<EntraSnapshot>;
  requests: EntraRequest[];
  failures: AadstsCode[];
}

const PATHS = {
  1: { token: "oauth2/token", keys: "discovery/keys", discovery: ".well-known/openid-configuration" },
  2: { token: "oauth2/v2.0/token", keys: "discovery/v2.0/keys", discovery: "v2.0/.well-known/openid-configuration" },
};

function discovery(authority: Authority, version: TokenVersion): object {
  const base = `${authority.url}/${authority.tenantId}`;
  return {
    issuer: issuerOf(authority, version),
    token_endpoint: `${base}/${PATHS[version].token}`,
    jwks_uri: `${base}/${PATHS[version].keys}`,
    token_endpoint_auth_methods_supported: ["client_secret_post", "private_key_jwt", "client_secret_basic"],
    id_token_signing_alg_values_supported: ["RS256"],
    subject_types_supported: ["pairwise"],
  };
}

/** Both versions publish the same key, with no `alg`. */
function keySet(authority: Authority, version: TokenVersion): object {
  const { kid, publicKey } = authority;
  const issuer = version === 2 ? issuerOf(authority, version) : undefined;
  return { keys: [{ ...publicKey.export({ format: "jwk" }), use: "sig", kid, x5t: kid, issuer }] };
}

async function answer(
  service: LoginService,
  request: IncomingMessage,
  logged: EntraRequest,
): Promise<object | undefined> {
  const { authority, tenant, failures } = service;
  const [, tenantId, route] = /^\/([^/]+)\/(.+)$/.exec(logged.path) ?? [];
  const version = ([1, 2] as const).find((it) => Object.values(PATHS[it]).some((path) => path === route));
  if (!version) return undefined;
  const paths = PATHS[version];
  const sharedKeys = tenantId === "common" && route === paths.keys;
  if (tenantId?.toLowerCase() !== authority.tenantId && !sharedKeys) throw new LoginError(90002, tenantId);
  if (route === paths.keys) return keySet(authority, version);
  if (route === paths.discovery) return discovery(authority, version);

  if (request.method !== "POST") throw new LoginError(900561);
  const form = tokenForm(await text(request), request.headers["content-type"], request.headers.authorization);
  logged.clientId = form.get("client_id") ?? undefined;
  logged.scope = form.get("scope") ?? form.get("resource") ?? undefined;
  const failure = failures.shift();
  if (failure) throw new LoginError(failure);
  return grantToken(authority, tenant.visible, version, form);
}

export function loginListener(service: LoginService): RequestListener {
  async function serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const logged: EntraRequest = { method: request.method ?? "", path: request.url?.split("?")[0] ?? "", status: 0 };
    service.requests.push(logged);
    let body: object | undefined;
    try {
      body = await answer(service, request, logged);
      logged.status = body ? 200 : 404;
    } catch (error) {
      if (!(error instanceof LoginError)) throw error;
      Object.assign(logged, { status: error.status, code: error.code });
      body = error.body;
    }
    const headers = { "content-type": "application/json; charset=utf-8", "x-ms-request-id": randomUUID() };
    response.writeHead(logged.status, headers).end(JSON.stringify(body));
  }
  return (request, response) => void serve(request, response).catch(() => response.destroy());
}
