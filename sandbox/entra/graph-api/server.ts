import { randomBytes } from "node:crypto";
import type { IncomingMessage } from "node:http";
import { createServer } from "node:https";
import { buffer } from "node:stream/consumers";
import { SignJWT } from "jose";
import { loopbackCertificate } from "../../certificate.ts";
import { jsonObject, type Reply } from "../../domain/http.ts";
import { closeServer, listenOnLoopback } from "../../loopback.ts";
import { LoginError } from "../errors.ts";
import { GraphError } from "../graph-rules.ts";
import type { Entra } from "../index.ts";
import { tokenForm } from "../token-endpoint.ts";
import { graphRoutes } from "./routes.ts";

const TOKEN_SECONDS = 3600;

/** Microsoft Graph for one tenant, with the cloud's metadata and the deployer's sign-in at the same origin. */
export interface GraphApi {
  /** With its port. The azuread provider takes no scheme, and always uses HTTPS. */
  host: string;
  /** In PEM. */
  certificate: string;
  /** Signs in as whoever `entra.deployer` is at the time. */
  clientSecret: string;
  stop(): Promise<void>;
}

/** Serves the tenant's directory, which the azuread stand-in and the login service also use. */
export async function startGraphApi(entra: Entra): Promise<GraphApi> {
  const tls = await loopbackCertificate();
  const server = createServer({ ...tls, keepAliveTimeout: 65_000 });
  const host = `127.0.0.1:${await listenOnLoopback(server)}`;
  const [origin, clientSecret] = [`https://${host}`, randomBytes(24).toString("hex")];
  const routes = graphRoutes(entra);
  const issued = new Set<string>();

  async function signIn(tenantId: string, form: URLSearchParams): Promise<object> {
    if (tenantId.toLowerCase() !== entra.tenantId) throw new LoginError(90002, tenantId);
    if (form.get("client_secret") !== clientSecret) throw new LoginError(7000215, form.get("client_id") ?? "");
    // The provider reads these claims, and leaves the signature to Graph, which here knows each token by its text.
    const claims = { aud: origin, tid: entra.tenantId, appid: entra.deployer.clientId, oid: entra.deployer.objectId };
    const jwt = new SignJWT(claims).setProtectedHeader({ alg: "HS256" }).setIssuedAt();
    const token = await jwt.setExpirationTime(`${TOKEN_SECONDS}s`).sign(randomBytes(32));
    issued.add(`Bearer ${token}`);
    return { token_type: "Bearer", expires_in: TOKEN_SECONDS, access_token: token };
  }

  async function answer(request: IncomingMessage): Promise<Reply> {
    const { method, headers } = request;
    const { pathname, searchParams } = new URL(request.url ?? "/", origin);
    const [first = "", collection, id, child, childId, ...rest] = decodeURIComponent(pathname).split("/").slice(1);
    const body = await buffer(request);
    if (pathname === "/metadata/endpoints") {
      const authentication = { loginEndpoint: origin, audiences: [origin], tenant: "common", identityProvider: "AAD" };
      const endpoints = { resourceManager: origin, microsoftGraphResourceId: origin };
      return { status: 200, body: { name: "Sandbox", authentication, ...endpoints } };
    }
    if (method === "POST" && pathname.endsWith("/oauth2/v2.0/token")) {
      const form = tokenForm(String(body), headers["content-type"], headers.authorization);
      return { status: 200, body: await signIn(first, form) };
    }
    if (!issued.has(headers.authorization ?? "")) {
      throw new GraphError(401, "InvalidAuthenticationToken", "Access token is empty or invalid.");
    }
    const pattern = [collection, id && "*", child, childId && (childId === "$ref" ? childId : "*"), ...rest];
    const route = ["v1.0", "beta"].includes(first) && routes[`${method} ${pattern.filter(Boolean).join("/")}`];
    if (!route) throw new GraphError(400, "BadRequest", `The sandbox's Graph does not know ${method} ${pathname}.`);
    const filter = searchParams.get("$filter");
    const found = route({ id: id ?? "", childId: childId ?? "", filter, body: jsonObject(body) ?? {} });
    if (!found) return { status: 204 };
    return { status: method === "POST" && child !== "addPassword" ? 201 : 200, body: found };
  }

  server.on("request", (request, response) => {
    void answer(request)
      .catch(refusalOf)
      .then(({ status, body }) => {
        response.writeHead(status, body ? { "content-type": "application/json" } : {}).end(JSON.stringify(body));
      });
  });
  return { host, certificate: tls.cert, clientSecret, stop: () => closeServer(server) };
}

function refusalOf(error: unknown): Reply {
  if (error instanceof LoginError || error instanceof GraphError) return error;
  // Not a 500, which the provider would repeat for minutes.
  return new GraphError(400, "BadRequest", `The sandbox failed: ${String(error)}`);
}
