import { createPublicKey, type KeyObject } from "node:crypto";
import { WifError } from "../errors.ts";
import { isObject, parseJson } from "../formats/json.ts";
import { quote } from "../formats/text.ts";
import { HttpError, send } from "../http/http.ts";
import { retry, type Waiting } from "../http/retry.ts";
import { publicKeyDer, signRequest, tokenKeyId } from "../http/signing.ts";
import { parseJwt, readJwt } from "../issuer/jwt.ts";
import { explainExchangeRefusal } from "./refusals.ts";
import { requestedToken } from "./requested-token.ts";
import { DOMAIN, requestToken, type OAuthClient } from "./token-endpoint.ts";

/** An OCI session token, and the private key that signs requests made with it. */
export interface Session {
  token: string;
  privateKey: KeyObject;
  /** Read from the token: OCI may cut a session short of the usual hour. */
  expiresAt: Date;
  /** The token's `sub`: the user's OCID, or the resource principal's. */
  userOcid: string | undefined;
  tenancy: string | undefined;
}

export interface ExchangeRequest {
  domainUrl: string;
  client: OAuthClient;
  jwt: string;
  privateKey: KeyObject;
  /** Asks for a resource principal instead of a user. */
  resourceType?: string;
}

/** Trades a JWT for an OCI token. A refusal is thrown as its likely cause, with OCI's answer as the error's `cause`. */
export async function exchangeJwt(request: ExchangeRequest, waiting: Waiting): Promise<Session> {
  const { domainUrl, client, jwt, privateKey } = request;
  const form = {
    grant_type: "urn:ietf:params:oauth:grant-type:token-exchange",
    ...requestedToken(request.resourceType),
    subject_token_type: "jwt",
    subject_token: jwt,
    public_key: publicKeyDer(privateKey).toString("base64"),
  };
  try {
    const { token } = await retry(() => requestToken(domainUrl, client, form, waiting.patience.request), waiting);
    return toSession(token, privateKey);
  } catch (cause) {
    if (!(cause instanceof HttpError) || cause.transient || !cause.fromService) throw cause;
    throw WifError.from(explainExchangeRefusal(cause, jwt), { cause });
  }
}

export function toSession(token: unknown, privateKey: KeyObject): Session {
  const upst = readJwt(token);
  const { exp, sub, res_tenant: ofResource, tenant = ofResource } = upst?.claims ?? {};
  if (!upst || typeof exp !== "number") {
    throw new WifError(
      "server-error",
      `${DOMAIN} sent no usable OCI token.`,
      "Check that the URL is the domain's own.",
    );
  }
  const text = (value: unknown): string | undefined => (typeof value === "string" ? value : undefined);
  return { token: upst.text, privateKey, expiresAt: new Date(exp * 1000), userOcid: text(sub), tenancy: text(tenant) };
}

/** OCI promises no order among rules, so the user is confirmed and not assumed. */
export function confirmUser(session: Session, userOcid: string): void {
  if (session.userOcid === userOcid) return;
  throw new WifError(
    "upst-wrong-user",
    `The OCI token is for the user ${quote(session.userOcid)}, not for the connection's user ${quote(userOcid)}.`,
    "Another rule of the trust matches this JWT, or the connection is out of date. `oci-wif check` shows the rules.",
  );
}

/** Undefined when the token does not say. OCI is known to send the key as a string that holds JSON. */
export function isBoundToKey({ token, privateKey }: Pick<Session, "token" | "privateKey">): boolean | undefined {
  const { jwk } = parseJwt(token).claims;
  const bound = typeof jwk === "string" ? parseJson(jwk) : jwk;
  if (!isObject(bound) || typeof bound.n !== "string") return undefined;
  // Compared as numbers, since Java writes a modulus with a leading zero byte.
  const modulus = (n = ""): bigint => BigInt(`0x0${Buffer.from(n, "base64url").toString("hex")}`);
  return modulus(bound.n) === modulus(createPublicKey(privateKey).export({ format: "jwk" }).n);
}

/** Object Storage's GetNamespace needs no permission, so it proves authentication and nothing more. */
export async function getNamespace(objectStorageUrl: string, session: Session, waiting: Waiting): Promise<string> {
  const url = `${objectStorageUrl}/n`;
  const key = { keyId: tokenKeyId(session.token), privateKey: session.privateKey };
  const request = { server: "Object Storage", url, secrets: [session.token], timeoutMs: waiting.patience.request };
  const fix =
    "Check the region or the Object Storage URL, and that this machine's clock is off by less than five minutes.";
  try {
    const { json } = await retry(
      () => send({ ...request, headers: signRequest({ method: "GET", url }, key) }),
      waiting,
    );
    if (typeof json === "string") return json;
    throw new WifError("signed-call-failed", `${quote(url)} did not answer with a namespace.`, fix);
  } catch (cause) {
    if (!(cause instanceof HttpError)) throw cause;
    throw new WifError("signed-call-failed", cause.finding.message, fix, { cause });
  }
}
