import { createHash, verify } from "node:crypto";
import { ADMINISTRATOR_ROLE, settledAt, type Context } from "./context.ts";
import type { Principal } from "./credentials.ts";
import { apiError, field, invented, scimError, type DomainRequest } from "./http.ts";

const MAX_CLOCK_SKEW_MS = 5 * 60_000;
const BODY_HEADERS = ["content-length", "content-type", "x-content-sha256"];

/** Verifies an OCI request signature. Gives the signer, or why there is none. */
function signerOf(context: Context, request: DomainRequest): Principal | string {
  const { authorization = "" } = request.headers;
  if (!authorization.startsWith("Signature ")) return "The request is not signed.";
  const parts = Object.fromEntries([...authorization.matchAll(/(\w+)="([^"]*)"/g)].map((part) => [part[1], part[2]]));
  const { keyId = "", algorithm, headers = "", signature = "", version = "1" } = parts as Record<string, string>;
  if (algorithm !== "rsa-sha256" || version !== "1") return "The signature's algorithm or version is not supported.";

  const signer = context.credentials.signers.get(keyId);
  if (!signer || signer.expiresAt <= Date.now()) return "The key or token is unknown or has expired.";

  const signed = headers.toLowerCase().split(" ");
  const dateHeader = request.headers["x-date"] ? "x-date" : "date";
  const hasBody = ["POST", "PUT", "PATCH"].includes(request.method);
  const required = [dateHeader, "(request-target)", "host", ...(hasBody ? BODY_HEADERS : [])];
  const unsigned = required.filter((name) => !signed.includes(name));
  if (unsigned.length > 0) return `The signature does not cover ${unsigned.join(", ")}.`;

  const skew = Math.abs(Date.now() - Date.parse(String(request.headers[dateHeader])));
  if (!(skew <= MAX_CLOCK_SKEW_MS)) return "The request's date is more than 5 minutes off.";
  const digest = createHash("sha256").update(request.body).digest("base64");
  if (hasBody && request.headers["x-content-sha256"] !== digest) return "The body does not match its digest.";

  const target = `${request.method.toLowerCase()} ${request.target}`;
  const lines = signed.map((name) => `${name}: ${name === "(request-target)" ? target : request.headers[name]}`);
  if (!verify("sha256", Buffer.from(lines.join("\n")), signer.publicKey, Buffer.from(signature, "base64"))) {
    return "The signature does not verify.";
  }
  request.caller = signer.principal.name;
  return signer.principal;
}

/** For IAM and Object Storage, which take signatures only. */
export function authenticateSignature(context: Context, request: DomainRequest): Principal {
  const signer = signerOf(context, request);
  if (typeof signer === "string") throw apiError(401, "NotAuthenticated", invented(signer));
  return signer;
}

// Assumed: no role below Identity Domain Administrator may call the admin API.
export function isAdministrator(context: Context, granteeId: string): boolean {
  const { store } = context;
  return store.list("Grants").some((grant) => {
    const role = store.get("AppRoles", field(grant.entitlement, "attributeValue"));
    const held = field(grant.grantee, "value") === granteeId && role?.displayName === ADMINISTRATOR_ROLE;
    return held && store.get("Grants", grant.id, settledAt(context)) !== undefined;
  });
}

// Assumed: a token never gains a role granted after its issue, and dies with its app's grant or switch-off.
function bearerOf(context: Context, request: DomainRequest, token: string): Principal | string {
  const issued = context.credentials.accessTokens.get(token);
  const app = context.store.get("Apps", issued?.appId);
  if (!issued || issued.expiresAt <= Date.now() || !app?.active) return "The token is invalid or has expired.";
  request.caller = `app:${String(app.name)}`;
  if (!issued.administrator) return "The token carries no administrator role.";
  return { name: request.caller, id: app.id, kind: "app" };
}

/** For `/admin/v1`. A lack of permission is a 401 there, not a 403. */
export function authorizeAdminCall(context: Context, request: DomainRequest): Principal {
  const token = /^Bearer (.+)$/i.exec(request.headers.authorization ?? "")?.[1];
  const caller = token ? bearerOf(context, request, token) : signerOf(context, request);
  if (typeof caller === "string") throw scimError(401, invented(caller));

  const readable = request.method === "GET" && !/IdentityPropagationTrusts|DiagnosticRecords/.test(request.path);
  if (caller.kind === "deployer" || (caller.kind === "reader" && readable) || isAdministrator(context, caller.id)) {
    return caller;
  }
  throw scimError(401, invented("The caller is not authorized to perform this action."));
}
