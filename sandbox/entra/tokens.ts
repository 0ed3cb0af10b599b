import { createHash, randomBytes, randomInt, sign } from "node:crypto";
import type { KeyObject } from "node:crypto";
import { LoginError } from "./errors.ts";
import type { EntraSnapshot, ServicePrincipal, TokenVersion } from "./records.ts";

const GRAPH = ["https://graph.microsoft.com", "00000003-0000-0000-c000-000000000000"];
const MANAGEMENT = ["https://management.azure.com", "https://management.core.windows.net"];

export interface Authority {
  url: string;
  tenantId: string;
  kid: string;
  privateKey: KeyObject;
  publicKey: KeyObject;
}

export interface Grant {
  caller: ServicePrincipal;
  /** An identifier URI or a client id, as it was asked for. */
  resource: string;
  proof: "secret" | "key";
}

export interface Issued {
  token: string;
  seconds: number;
}

export function issuerOf({ url, tenantId }: Authority, version: TokenVersion): string {
  return version === 1 ? `https://sts.windows.net/${tenantId}/` : `${url}/${tenantId}/v2.0`;
}

/** The API decides the token's version, whichever endpoint was called. */
export function issueToken(authority: Authority, tenant: EntraSnapshot, grant: Grant): Issued {
  const { caller, resource } = grant;
  const name = resource.replace(/\/$/, "");
  const { version, aud, roles } = [...GRAPH, ...MANAGEMENT].includes(name)
    ? { version: 1 as const, aud: resource, roles: [] }
    : accessTo(tenant, grant);
  const iss = issuerOf(authority, version);
  const iat = Math.floor(Date.now() / 1000);
  const seconds = randomInt(60 * 60, 90 * 60);
  const strength = grant.proof === "secret" ? "1" : "2";
  const claims = {
    ...{ aud, iss, iat, nbf: iat, exp: iat + seconds },
    ...(version === 1
      ? { appid: caller.clientId, appidacr: strength, idp: iss }
      : { azp: caller.clientId, azpacr: strength }),
    ...(roles.length > 0 && { roles }),
    oid: caller.objectId,
    sub: caller.objectId,
    tid: authority.tenantId,
    uti: randomBytes(16).toString("base64url"),
    ver: `${version}.0`,
  };
  const nonce = GRAPH.includes(name) ? randomBytes(32).toString("base64url") : undefined;
  return { token: signed(authority, version, claims, nonce), seconds };
}

function accessTo(
  tenant: EntraSnapshot,
  { caller, resource }: Grant,
): { version: TokenVersion; aud: string; roles: string[] } {
  const api = tenant.applications.find((it) => it.clientId === resource || it.identifierUris.includes(resource));
  const principal = tenant.servicePrincipals.find((it) => it.clientId === api?.clientId);
  if (!api || !principal) throw new LoginError(500011, resource);
  if (!principal.accountEnabled) throw new LoginError(500014, resource);
  const assigned = tenant.assignments
    .filter((it) => it.principalObjectId === caller.objectId && it.resourceObjectId === principal.objectId)
    .map((it) => it.appRoleId);
  // Assumed: the all-zero default role, or one that was disabled, does not meet a required assignment.
  const held = api.appRoles.filter((role) => role.enabled && assigned.includes(role.id));
  if (principal.appRoleAssignmentRequired && held.length === 0) throw new LoginError(501051, resource);
  const roles = held.flatMap((role) => role.value || []);
  return { version: api.tokenVersion, aud: api.tokenVersion === 1 ? resource : api.clientId, roles };
}

/** With a nonce, the header that is signed holds its hash and the header that is sent holds the nonce itself. */
function signed({ kid, privateKey }: Authority, version: TokenVersion, claims: object, nonce?: string): string {
  const encode = (part: object): string => Buffer.from(JSON.stringify(part)).toString("base64url");
  const header = (value?: string): string =>
    encode({ typ: "JWT", nonce: value, alg: "RS256", x5t: version === 1 ? kid : undefined, kid });
  const hashed = nonce && createHash("sha256").update(nonce).digest("base64url");
  const payload = encode(claims);
  const signature = sign("sha256", Buffer.from(`${header(hashed)}.${payload}`), privateKey);
  return `${header(nonce)}.${payload}.${signature.toString("base64url")}`;
}
