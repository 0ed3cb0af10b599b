import { createHash, createPublicKey, sign, type KeyObject } from "node:crypto";

/** What signs a request to OCI: an API key, or a token with the key that it is bound to. */
export interface SigningKey {
  keyId: string;
  privateKey: KeyObject;
}

export interface RequestToSign {
  method: string;
  url: string;
  body?: string;
  contentType?: string;
  date?: Date;
}

export function tokenKeyId(token: string): string {
  return `ST$${token}`;
}

/** The headers that carry OCI's request signature, version 1. */
export function signRequest(request: RequestToSign, key: SigningKey): Record<string, string> {
  const { method, body = "", contentType = "application/json", date = new Date() } = request;
  const url = new URL(request.url);
  const target = `${method.toLowerCase()} ${url.pathname}${url.search}`;
  const content = {
    "content-length": String(Buffer.byteLength(body)),
    "content-type": contentType,
    "x-content-sha256": createHash("sha256").update(body).digest("base64"),
  };
  const signed = {
    date: date.toUTCString(),
    "(request-target)": target,
    host: url.host,
    ...(["POST", "PUT", "PATCH"].includes(method.toUpperCase()) ? content : {}),
  };
  const lines = Object.entries(signed).map(([name, value]) => `${name}: ${value}`);
  const parameters = {
    version: "1",
    keyId: key.keyId,
    algorithm: "rsa-sha256",
    headers: Object.keys(signed).join(" "),
    signature: sign("sha256", Buffer.from(lines.join("\n")), key.privateKey).toString("base64"),
  };
  const listed = Object.entries(parameters).map(([name, value]) => `${name}="${value}"`);
  const { "(request-target)": _pseudoHeader, ...headers } = signed;
  return { ...headers, authorization: `Signature ${listed.join(",")}` };
}

export function publicKeyDer(privateKey: KeyObject): Buffer {
  return createPublicKey(privateKey).export({ type: "spki", format: "der" });
}

/** As OCI's profiles spell it: the MD5 of the public key, in colon-separated pairs. */
export function fingerprint(privateKey: KeyObject): string {
  return createHash("md5")
    .update(publicKeyDer(privateKey))
    .digest("hex")
    .replace(/..(?!$)/g, "$&:");
}
