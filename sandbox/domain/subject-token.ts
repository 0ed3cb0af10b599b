import { createPublicKey, X509Certificate, type JsonWebKey, type KeyObject } from "node:crypto";
import { compactVerify, decodeJwt, decodeProtectedHeader } from "jose";
import type { JWTPayload, ProtectedHeaderParameters } from "jose";
import { isLoopbackUrl } from "../loopback.ts";
import type { Context } from "./context.ts";
import { field, invented, oauthError, objects, type Json, type Refusal } from "./http.ts";

const KEY_FETCH_TIMEOUT_MS = 5000;

export interface SubjectToken {
  text: string;
  header: ProtectedHeaderParameters;
  claims: JWTPayload;
}

export function unauthorized(description: string, cause?: string): Refusal {
  // Assumed: every `unauthorized_client` and `invalid_client` is a 401.
  return oauthError(401, "unauthorized_client", description, cause);
}

function badSignature(cause: string): Refusal {
  return unauthorized("Invalid signed JWT assertion.", invented(cause));
}

export function decodeSubjectToken(text: string): SubjectToken {
  try {
    return { text, header: decodeProtectedHeader(text), claims: decodeJwt(text) };
  } catch {
    throw oauthError(400, "invalid_request", invented("The subject token is not a JWT."));
  }
}

// Assumed: `publicCertificate` takes a certificate in PEM or base64 DER, or a public key in PEM.
function pinnedKey(text: string): KeyObject {
  try {
    if (text.includes("BEGIN PUBLIC KEY")) return createPublicKey(text);
    return new X509Certificate(text.includes("BEGIN") ? text : Buffer.from(text, "base64")).publicKey;
  } catch {
    throw oauthError(400, "invalid_request", "Could not parse certificate: java.io.IOException: Empty input");
  }
}

// Assumed: the key set is fetched for each exchange, with no redirect followed, and never when a trust is written.
async function fetchKeys({ options }: Context, url: string): Promise<Json[]> {
  // A user reports these words, but not the whole text.
  const unreachable = "Error fetching public key";
  if (options.unreachable.some((start) => url.startsWith(start))) throw unauthorized(unreachable);
  if (!isLoopbackUrl(url)) throw unauthorized(unreachable, "The sandbox fetches keys from loopback only.");
  try {
    const response = await fetch(url, {
      redirect: "error",
      signal: AbortSignal.timeout(KEY_FETCH_TIMEOUT_MS),
      headers: { "user-agent": "oci-wif-sandbox-domain" },
    });
    const keys = objects(field(await response.json(), "keys"));
    if (response.ok && keys.length > 0) return keys;
  } catch {
    // Every failure looks the same to the caller.
  }
  throw unauthorized(unreachable);
}

async function verificationKey(
  context: Context,
  trust: Json,
  { kid, x5t }: ProtectedHeaderParameters,
): Promise<KeyObject> {
  // Assumed: a trust with both key sources uses the certificate.
  if (typeof trust.publicCertificate === "string") return pinnedKey(trust.publicCertificate);
  if (typeof trust.publicKeyEndpoint !== "string") throw badSignature("The trust has no key source.");
  if (!kid && !x5t) {
    throw oauthError(
      400,
      "invalid_request",
      "The given token in the request is invalid - Missing kid/x5t in JWT header",
    );
  }
  const keys =
    (await context.hostedIssuers.keysAt(trust.publicKeyEndpoint)) ??
    (await fetchKeys(context, trust.publicKeyEndpoint));
  try {
    const jwk = keys.find((key) => (kid ? key.kid === kid : key.x5t === x5t));
    return createPublicKey({ key: jwk as JsonWebKey, format: "jwk" });
  } catch {
    // Assumed: an unknown `kid` gets the same answer as a bad signature.
    throw badSignature("The key set has no usable key with the token's key id.");
  }
}

/** Checks signature and times against a trust, and gives the token's expiry in milliseconds. */
export async function verifySubjectToken(context: Context, trust: Json, token: SubjectToken): Promise<number> {
  const key = await verificationKey(context, trust, token.header);
  // Assumed: only RS256 is accepted, and a JWT can be exchanged any number of times.
  await compactVerify(token.text, key, { algorithms: ["RS256"] }).catch(() => {
    throw badSignature("The token's signature does not verify as RS256.");
  });

  // Assumed: without `clockSkewSeconds` there is no tolerance, and a JWT without `exp` counts as expired.
  const skew = Number(trust.clockSkewSeconds ?? 0);
  const now = Date.now() / 1000;
  const { exp, nbf = 0, iat = 0 } = token.claims;
  if (typeof exp !== "number" || exp + skew <= now) throw unauthorized("Expired input JWT assertion.");
  if (!(Math.max(nbf, iat) - skew <= now)) throw unauthorized(invented("The JWT is not valid yet."));
  return (exp + skew) * 1000;
}
