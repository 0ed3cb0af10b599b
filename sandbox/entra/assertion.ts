import { createLocalJWKSet, decodeJwt, errors, jwtVerify } from "jose";
import type { JSONWebKeySet, JWTPayload, JWTVerifyGetKey } from "jose";
import { isLoopbackUrl } from "../loopback.ts";
import { LoginError } from "./errors.ts";
import type { FederatedCredential } from "./records.ts";

const FETCH_TIMEOUT_MS = 5000;

/** Accepts a JWT that matches a federated credential exactly and that its issuer really signed. */
export async function verifyAssertion(assertion: string, credentials: FederatedCredential[]): Promise<void> {
  const { iss, sub, aud } = claimsOf(assertion);
  if (credentials.length === 0) throw new LoginError(70025);
  const ofIssuer = credentials.filter((it) => it.issuer === iss);
  if (ofIssuer.length === 0) throw new LoginError(700211, iss);
  const credential = ofIssuer.find((it) => it.subject === sub);
  if (!credential) {
    const differsInCase = ofIssuer.some((it) => it.subject.toLowerCase() === sub?.toLowerCase());
    throw new LoginError(differsInCase ? 7002138 : 700213, sub);
  }
  if (![aud].flat().some((it) => it && credential.audiences.includes(it))) throw new LoginError(700212, String(aud));

  const keys = await keysOf(credential.issuer);
  try {
    await jwtVerify(assertion, keys, { algorithms: ["RS256"], requiredClaims: ["exp"] });
  } catch (error) {
    const untimely = error instanceof errors.JWTExpired || error instanceof errors.JWTClaimValidationFailed;
    throw new LoginError(untimely ? 700024 : 700027);
  }
}

function claimsOf(assertion: string): JWTPayload {
  try {
    return decodeJwt(assertion);
  } catch {
    throw new LoginError(50027);
  }
}

// Assumed: keys are fetched for each request, and no redirect is followed.
async function keysOf(issuer: string): Promise<JWTVerifyGetKey> {
  try {
    const discovery = await getJson<{ jwks_uri: string }>(
      `${issuer.replace(/\/$/, "")}/.well-known/openid-configuration`,
    );
    return createLocalJWKSet(await getJson<JSONWebKeySet>(discovery.jwks_uri));
  } catch (error) {
    throw new LoginError(50166, error instanceof Error ? error.message : issuer);
  }
}

async function getJson<Json>(url: string): Promise<Json> {
  if (!isLoopbackUrl(url)) throw new Error(`the sandbox calls loopback only, not ${url}`);
  const response = await fetch(url, { redirect: "error", signal: AbortSignal.timeout(FETCH_TIMEOUT_MS) });
  if (!response.ok) throw new Error(`${url} answered ${response.status}`);
  return (await response.json()) as Json;
}
