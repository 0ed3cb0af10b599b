import { createPublicKey, KeyObject } from "node:crypto";
import { GRAPH_NONCE } from "../exchange/refusals.ts";
import { error } from "../findings.ts";
import { quote, quoteAll } from "../formats/text.ts";
import type { Jwt } from "../issuer/jwt.ts";
import type { PublishedKey } from "../issuer/keys.ts";
import { whyUnverifiable } from "../issuer/unverifiable.ts";
import { found, passed, type Outcome } from "./steps.ts";

const ASSUMED_CLOCK_SKEW_SECONDS = 60;

const timeOf = (seconds: number): string => new Date(seconds * 1000).toJSON() ?? String(seconds);

/** `now` is in seconds. */
export function checkValidity({ claims }: Jwt, now: number, skewSeconds = ASSUMED_CLOCK_SKEW_SECONDS): Outcome {
  const { exp, nbf, iat, iss } = claims;
  if (typeof iss !== "string" || typeof exp !== "number") {
    return found(
      error(
        "jwt-malformed",
        "The token has no issuer (iss) or no expiry time (exp).",
        "Use the issuer's access token or ID token.",
      ),
    );
  }
  if (exp + skewSeconds < now) {
    return found(error("jwt-expired", `The token expired at ${timeOf(exp)}.`, "Get a fresh token for each exchange."));
  }
  const start = Math.max(...[nbf, iat].filter((time) => typeof time === "number"));
  if (start - skewSeconds > now) {
    const fix = "Correct the issuer's clock, or raise the trust's clockSkewSeconds.";
    return found(error("jwt-not-yet-valid", `The token is not valid before ${timeOf(start)}.`, fix));
  }
  return passed(`until ${timeOf(exp)}`);
}

export function checkNonce({ header }: Jwt): Outcome {
  return "nonce" in header ? found(GRAPH_NONCE) : passed();
}

export function keyNamedBy({ header }: Jwt, keys: PublishedKey[]): PublishedKey | undefined {
  const name = header.kid === undefined ? "x5t" : "kid";
  return keys.find((key) => key[name] !== undefined && key[name] === header[name]);
}

export function checkKid(jwt: Jwt, keys: PublishedKey[]): Outcome {
  const named = jwt.header.kid ?? jwt.header.x5t;
  if (keyNamedBy(jwt, keys)) return passed(quote(named));
  const cause = whyUnverifiable(jwt);
  if (cause) return found(cause);
  if (keys.length === 0) {
    const fix = "Have the issuer sign with RS256, and publish that key.";
    return found(error("jwt-kid-unknown", "The key set has no signing key.", fix));
  }
  if (named === undefined) {
    return found(
      error("jwt-kid-unknown", "The token's header names no signing key (kid or x5t).", "Have the issuer set kid."),
    );
  }
  const message = `The token names the key ${quote(named)}; the key set has ${quoteAll(keys.map(({ kid }) => kid))}.`;
  return found(
    error("jwt-kid-unknown", message, "Point the trust at this issuer's own key set, or update your copy of it."),
  );
}

export async function checkSignature(jwt: Jwt, key: PublishedKey | KeyObject): Promise<Outcome> {
  const { compactVerify } = await import("jose/jws/compact/verify");
  const pinned = key instanceof KeyObject;
  try {
    await compactVerify(jwt.text, pinned ? key : createPublicKey({ key, format: "jwk" }));
    return passed(quote(jwt.header.alg));
  } catch {
    const source = pinned ? "the trust's publicCertificate" : "the key that it names";
    const message = `The token's ${quote(jwt.header.alg)} signature does not verify with ${source}.`;
    return found(
      whyUnverifiable(jwt) ??
        error(
          "jwt-signature-invalid",
          message,
          "Send the token unchanged, and check the trust's key URL or certificate.",
        ),
    );
  }
}
