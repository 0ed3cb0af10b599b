import type { JsonWebKey } from "node:crypto";
import { WifError } from "../errors.ts";
import { isObject, type JsonObject } from "../formats/json.ts";
import { quote } from "../formats/text.ts";
import { parseSafeUrl } from "../formats/urls.ts";
import { HttpError, send } from "../http/http.ts";
import { passingFault, retry, type Waiting } from "../http/retry.ts";

export type PublishedKey = JsonWebKey & { kid?: string; x5t?: string; use?: string };

/** A page that is no JSON counts as an empty document: the URL is wrong, not down. */
async function fetchDocument(url: string, waiting: Waiting, fix: string): Promise<JsonObject> {
  const isPage = (failure: unknown): boolean => failure instanceof HttpError && failure.status === 200;
  try {
    const { json } = await retry(
      () => send({ server: "The issuer", url, timeoutMs: waiting.patience.request }),
      waiting,
      (failure) => (isPage(failure) ? undefined : passingFault(failure)),
    );
    return isObject(json) ? json : {};
  } catch (cause) {
    if (isPage(cause)) return {};
    if (!(cause instanceof WifError)) throw cause;
    throw new WifError("jwks-unreachable", cause.finding.message, fix, { cause });
  }
}

/** The signing keys at a JWKS URL. Keycloak lists an encryption key there too, and often first. */
export async function fetchKeySet(url: string, waiting: Waiting): Promise<PublishedKey[]> {
  return (await fetchAllKeys(url, waiting)).filter((key) => key.use !== "enc");
}

export async function fetchAllKeys(url: string, waiting: Waiting): Promise<PublishedKey[]> {
  const document = await fetchDocument(url, waiting, "Check the key URL. OCI has to reach it too, from the internet.");
  if (Array.isArray(document.keys)) return document.keys.filter(isObject);
  const fix =
    typeof document.jwks_uri === "string"
      ? `This is the discovery document; use its jwks_uri, ${quote(document.jwks_uri)}.`
      : "public_key" in document
        ? "This is the Keycloak realm itself; add /protocol/openid-connect/certs."
        : "Use the jwks_uri that the issuer lists at /.well-known/openid-configuration.";
  throw new WifError("jwks-not-a-key-set", `${quote(url)} does not serve a JSON Web Key Set.`, fix);
}

/** Asks an issuer where its keys are. Only that URL is taken from the document, and it never gets a credential. */
export async function discoverKeyUrl(issuer: string, waiting: Waiting): Promise<string> {
  const fix = "Check the issuer's URL, or give its keys with publishKeys.jwks, jwksUrl or certificate.";
  const url = `${issuer.replace(/\/$/, "")}/.well-known/openid-configuration`;
  const { issuer: claimed, jwks_uri: keyUrl } = await fetchDocument(url, waiting, fix);
  if (typeof keyUrl !== "string") throw new WifError("jwks-not-a-key-set", `${quote(url)} names no jwks_uri.`, fix);
  if (claimed !== issuer) {
    const message = `The issuer calls itself ${quote(claimed)}, not ${quote(issuer)}.`;
    throw new WifError("trust-issuer-mismatch", message, "Give the issuer exactly as its tokens spell it.");
  }
  parseSafeUrl(keyUrl);
  return keyUrl;
}
