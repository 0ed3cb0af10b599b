import { verifyAssertion } from "./assertion.ts";
import { LoginError } from "./errors.ts";
import { hashSecret } from "./graph.ts";
import type { Application, EntraSnapshot, TokenVersion } from "./records.ts";
import { issueToken } from "./tokens.ts";
import type { Authority, Grant } from "./tokens.ts";

const ASSERTION_TYPE = "urn:ietf:params:oauth:client-assertion-type:jwt-bearer";
const DEFAULT_SCOPE = "/.default";

/** A token request's parameters, with HTTP Basic credentials among them. */
export function tokenForm(body: string, contentType = "", authorization = ""): URLSearchParams {
  const form = new URLSearchParams(contentType.startsWith("application/x-www-form-urlencoded") ? body : "");
  const basic = Buffer.from(/^Basic (.+)$/i.exec(authorization)?.[1] ?? "", "base64").toString();
  const [, id, secret] = /^([^:]*):(.*)$/s.exec(basic) ?? [];
  for (const [name, value] of new URLSearchParams(id ? `client_id=${id}&client_secret=${secret}` : ""))
    form.set(name, value);
  return form;
}

/** Client credentials only. Assumed: the order of the checks. */
export async function grantToken(
  authority: Authority,
  tenant: EntraSnapshot,
  endpoint: TokenVersion,
  form: URLSearchParams,
): Promise<object> {
  const grantType = required(form, "grant_type");
  if (grantType !== "client_credentials") throw new LoginError(70003, grantType);
  const clientId = required(form, "client_id");
  const resource = endpoint === 1 ? required(form, "resource") : resourceOf(required(form, "scope"));

  const app = tenant.applications.find((it) => it.clientId === clientId.toLowerCase());
  if (!app) throw new LoginError(700016, clientId);
  const proof = await authenticate(app, form);
  const caller = tenant.servicePrincipals.find((it) => it.clientId === app.clientId);
  if (!caller) throw new LoginError(7000229, clientId);
  if (!caller.accountEnabled) throw new LoginError(7000112, clientId);

  const { token, seconds } = issueToken(authority, tenant, { caller, resource, proof });
  const lifetime = endpoint === 1 ? String(seconds) : seconds;
  return { token_type: "Bearer", expires_in: lifetime, ext_expires_in: lifetime, access_token: token };
}

function required(form: URLSearchParams, name: string): string {
  const value = form.get(name)?.trim();
  if (!value) throw new LoginError(900144, name);
  return value;
}

function resourceOf(scope: string): string {
  if (new Set(scope.split(/ +/)).size > 1) throw new LoginError(700022, scope);
  if (!scope.endsWith(DEFAULT_SCOPE)) throw new LoginError(1002012, scope);
  return scope.slice(scope.lastIndexOf(" ") + 1, -DEFAULT_SCOPE.length);
}

async function authenticate(app: Application, form: URLSearchParams): Promise<Grant["proof"]> {
  const assertion = form.get("client_assertion");
  if (assertion) {
    if (form.get("client_assertion_type") !== ASSERTION_TYPE) throw new LoginError(900144, "client_assertion_type");
    await verifyAssertion(assertion, app.federatedCredentials);
    return "key";
  }
  const secret = form.get("client_secret");
  if (!secret) throw new LoginError(7000218);
  const password = app.passwords.find((it) => it.hash === hashSecret(secret));
  if (!password || Date.parse(password.startDate) > Date.now()) throw new LoginError(7000215, app.clientId);
  if (Date.parse(password.endDate) <= Date.now()) throw new LoginError(7000222, app.clientId);
  return "secret";
}
