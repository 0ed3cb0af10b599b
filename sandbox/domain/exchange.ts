import { createPublicKey, type KeyObject } from "node:crypto";
import type { JWTPayload } from "jose";
import { settledAt, type Context } from "./context.ts";
import type { Principal } from "./credentials.ts";
import { includes, invented, oauthError, objects, type Json, type Refusal } from "./http.ts";
import { ruleMatches } from "./rules.ts";
import { isServiceUser } from "./scim/people.ts";
import { comparable } from "./scim/query.ts";
import { newOcid, type Resource } from "./store.ts";
import { decodeSubjectToken, unauthorized, verifySubjectToken } from "./subject-token.ts";

const UPST = "urn:oci:token-type:oci-upst";
const RPST = "urn:oci:token-type:oci-rpst";
const MAX_UPST_MS = 60 * 60_000;
const MAX_RPST_SECONDS = 12 * 3600;

export interface ExchangeRequest {
  subjectToken: string;
  publicKey: KeyObject;
  resource?: { type: string; seconds: number };
}

export function invalidRequest(cause: string): Refusal {
  const description = "The request contains invalid or missing parameters or duplicate values.";
  return oauthError(400, "invalid_request", description, invented(cause));
}

export function invalidClient(cause: string): Refusal {
  return oauthError(401, "invalid_client", "Client authentication failed.", invented(cause));
}

// Assumed: `public_key` must be RSA, of at least 2048 bits.
function sessionKey(text: string): KeyObject {
  try {
    const key = createPublicKey({ key: Buffer.from(text, "base64"), format: "der", type: "spki" });
    const strong = key.asymmetricKeyType === "rsa" && Number(key.asymmetricKeyDetails?.modulusLength) >= 2048;
    if (strong && /^[A-Za-z0-9+/]+=*$/.test(text)) return key;
  } catch {
    // Refused below.
  }
  throw invalidRequest("public_key is not the bare base64 of an RSA key of 2048 bits or more.");
}

export function parseExchange(context: Context, form: URLSearchParams): ExchangeRequest {
  const required = (name: string): string => {
    const value = form.get(name);
    if (!value) throw invalidRequest(`${name} is missing.`);
    return value;
  };
  if (required("subject_token_type") !== "jwt") throw invalidRequest("subject_token_type is not jwt.");
  const request = { subjectToken: required("subject_token"), publicKey: sessionKey(required("public_key")) };
  const requested = required("requested_token_type");
  if (requested === UPST) return request;
  if (requested !== RPST) throw invalidRequest("requested_token_type is unknown.");

  // Assumed: `rpst_exp` is in minutes, as those who use it report.
  const seconds = form.has("rpst_exp") ? Number(form.get("rpst_exp")) * 60 : context.options.resourceTokenSeconds;
  if (!(seconds > 0 && seconds <= MAX_RPST_SECONDS)) throw invalidRequest("rpst_exp is out of range.");
  return { ...request, resource: { type: required("res_type"), seconds } };
}

function trustFor(context: Context, issuer: unknown): Resource {
  // Assumed: an inactive trust gets the same answer as a missing one.
  const [trust, ...others] = context.store
    .list("IdentityPropagationTrusts", settledAt(context))
    .filter((it) => it.issuer === issuer && it.type === "JWT" && it.active);
  if (trust && others.length === 0) return trust;
  throw unauthorized("Unique Identity Trust Configuration not found for provided issuer.");
}

function checkClientClaim(trust: Json, claims: JWTPayload): void {
  if (typeof trust.clientClaimName !== "string") return;
  const value = claims[trust.clientClaimName];
  if (Array.isArray(value)) throw oauthError(500, "server_error", "remove", invented("The client claim is an array."));
  // Assumed: any client claim that does not match is a 500 that names no cause, as was reported for `aud`.
  if (!includes(trust.clientClaimValues, value)) {
    throw oauthError(500, "server_error", invented("Internal error."), invented("The client claim does not match."));
  }
}

function impersonatedUser(context: Context, trust: Json, claims: JWTPayload): Resource | undefined {
  const rule = objects(trust.impersonationServiceUsers).find((it) => ruleMatches(String(it.rule), claims));
  if (!rule) throw unauthorized("No rules matched from given token to find impersonation user.");
  const user = context.store.get("Users", rule.value);
  if (user && !isServiceUser(user)) throw unauthorized("User requesting is not a service user.");
  return user;
}

// Assumed: subjects map by `userName` only, which is also the default; any other attribute fails as `externalId` does.
function mappedUser(context: Context, trust: Json, subject: unknown): Resource | undefined {
  if ((trust.subjectMappingAttribute ?? "userName") !== "userName") {
    throw oauthError(500, "server_error", invented("Internal error."), invented("The mapping attribute is unusable."));
  }
  const wanted = comparable("userName", subject);
  return context.store.list("Users").find((user) => comparable("userName", user.userName) === wanted);
}

function resourceClaims(trust: Json, claims: JWTPayload, type: string): JWTPayload {
  if (trust.subjectType !== "Resource" || !trust.allowImpersonation || trust.impersonatingResource !== type) {
    throw invalidRequest("The trust does not issue tokens for this res_type.");
  }
  const failed = objects(trust.claimValidations).find(({ name, value }) => claims[String(name)] !== value);
  if (failed) throw unauthorized(invented(`The claim ${String(failed.name)} failed validation.`));
  const names = [trust.claimPropagations ?? []].flat().map(String);
  const propagated = names.filter((name) => name.startsWith("ext_")).map((it) => [`var_${it}`, claims[it.slice(4)]]);
  return { ...Object.fromEntries(propagated), sub: newOcid("identityfederateddomainapp"), res_type: type };
}

// Assumed: a propagated claim that is no string is not there for a policy.
function resourceVariables(context: Context, { sub }: JWTPayload, issued: JWTPayload): Principal["variables"] {
  const propagated = Object.entries(issued).flatMap(([name, value]) =>
    name.startsWith("var_") && typeof value === "string"
      ? [[`request.principal.${name.slice(4).toLowerCase()}`, value]]
      : [],
  );
  return {
    ...Object.fromEntries(propagated),
    "request.principal.type": "identityfederateddomainapp",
    "request.principal.domain.id": context.domainOcid,
    "request.principal.name": sub,
  };
}

// Assumed: the order of checks is parameters, client, trust, the trust's clients, signature, times, client claim, user.
export async function exchange(context: Context, client: Resource, request: ExchangeRequest): Promise<string> {
  const { publicKey, resource } = request;
  const token = decodeSubjectToken(request.subjectToken);
  const { claims } = token;
  const trust = trustFor(context, claims.iss);
  if (!includes(trust.oauthClients, client.name)) throw invalidClient("The client is not in the trust's oauthClients.");
  const tokenExpiry = await verifySubjectToken(context, trust, token);
  checkClientClaim(trust, claims);

  if (resource) {
    const issued = resourceClaims(trust, claims, resource.type);
    const variables = resourceVariables(context, claims, issued);
    const principal: Principal = {
      name: `resource:${resource.type}`,
      id: String(issued.sub),
      kind: "resource",
      variables,
    };
    const expiresAt = Date.now() + resource.seconds * 1000;
    return context.credentials.securityToken(
      { principal, publicKey, expiresAt },
      { ...issued, res_tenant: context.tenancy },
    );
  }

  // Assumed: `claimValidations` are stored but not enforced on a User trust, and an App trust issues nothing.
  if ((trust.subjectType ?? "User") !== "User") throw invalidRequest("The trust is not for users.");
  const subject = claims[String(trust.subjectClaimName ?? "sub")];
  const user = trust.allowImpersonation
    ? impersonatedUser(context, trust, claims)
    : mappedUser(context, trust, subject);
  if (!user?.active) throw unauthorized(invented("The user is unknown or inactive."));

  // Assumed: a UPST ends when the JWT does, if that is within the hour.
  const expiresAt = Math.min(tokenExpiry, Date.now() + MAX_UPST_MS);
  const principal: Principal = { name: `user:${String(user.userName)}`, id: user.id, kind: "user" };
  const source = trust.allowImpersonation ? { source_authn_prin: subject } : {};
  return context.credentials.securityToken({ principal, publicKey, expiresAt }, { sub: String(user.ocid), ...source });
}
