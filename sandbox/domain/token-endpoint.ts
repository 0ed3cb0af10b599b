import { isAdministrator } from "./authentication.ts";
import { settledAt, type Context } from "./context.ts";
import { exchange, invalidClient, invalidRequest, parseExchange } from "./exchange.ts";
import { includes, invented, oauthError, type DomainRequest, type Reply } from "./http.ts";
import type { Resource } from "./store.ts";
import { unauthorized } from "./subject-token.ts";

// Assumed: Basic credentials are taken as they are, with no URL-decoding.
function authenticateClient(context: Context, request: DomainRequest, form: URLSearchParams): Resource {
  const basic = /^Basic (.+)$/i.exec(request.headers.authorization ?? "")?.[1];
  const [id, secret] = basic
    ? Buffer.from(basic, "base64").toString().split(/:(.*)/s)
    : [form.get("client_id"), form.get("client_secret")];

  const app = context.store.list("Apps").find((it) => it.name === id);
  if (!app || !context.store.get("Apps", app.id, settledAt(context))) throw invalidClient("The client is unknown.");
  if (!secret || secret !== app.clientSecret) throw invalidClient("The client secret is wrong.");
  // Assumed: an inactive app gets the same answer as a wrong secret.
  if (!app.active) throw invalidClient("The client is inactive.");
  request.caller = `app:${String(app.name)}`;
  return app;
}

/** `POST /oauth2/v1/token`. */
export async function serveToken(context: Context, request: DomainRequest): Promise<Reply> {
  const isForm = request.headers["content-type"]?.startsWith("application/x-www-form-urlencoded");
  if (request.method !== "POST" || !isForm) throw invalidRequest("The request is not a posted form.");
  const form = new URLSearchParams(request.body.toString());
  if (new Set(form.keys()).size < form.size) throw invalidRequest("A parameter is repeated.");

  const grant = form.get("grant_type");
  if (grant === "urn:ietf:params:oauth:grant-type:token-exchange") {
    const parsed = parseExchange(context, form);
    return {
      status: 200,
      body: { token: await exchange(context, authenticateClient(context, request, form), parsed) },
    };
  }
  if (grant !== "client_credentials") throw invalidRequest("grant_type is not supported.");

  const app = authenticateClient(context, request, form);
  if (!includes(app.allowedGrants, grant)) throw unauthorized(invented("The client may not use this grant."));
  if (form.get("scope") !== "urn:opc:idm:__myscopes__") {
    throw oauthError(400, "invalid_scope", invented("The scope is not valid."));
  }
  // Assumed: an app with no role still gets a token, which the admin API then refuses.
  const seconds = context.options.adminTokenSeconds;
  const token = await context.credentials.accessToken(
    app.id,
    String(app.name),
    isAdministrator(context, app.id),
    seconds,
  );
  return { status: 200, body: { access_token: token, token_type: "Bearer", expires_in: seconds } };
}
