// Keys for tests, and a published copy as somebody outside Pulumi sees and changes it.
import assert from "node:assert/strict";
import { generateKeyPairSync } from "node:crypto";
import { signRequest } from "../../protocol/http/signing.ts";

export const privateJwk = (kid) => ({
  ...generateKeyPairSync("ec", { namedCurve: "P-256" }).privateKey.export({ format: "jwk" }),
  kid,
});

export function publicJwk(kid) {
  const { d: _d, ...key } = privateJwk(kid);
  return key;
}

export async function keysAt(url) {
  const response = await fetch(url);
  assert.equal(response.status, 200);
  return (await response.json()).keys;
}

export const idsAt = async (url) => (await keysAt(url)).map(({ kid }) => kid).sort();
export const bucketUrlOf = (url) => url.replace(/\/o\/.*/, "");

/** A request to Object Storage with the deployer's key. */
export async function byHand({ deployer }, method, url, json) {
  const { tenancyOcid, userOcid, fingerprint, privateKey } = deployer;
  const body = json && JSON.stringify(json);
  const key = { keyId: [tenancyOcid, userOcid, fingerprint].join("/"), privateKey };
  const response = await fetch(url, { method, body, headers: signRequest({ method, url, body }, key) });
  assert.ok(response.ok, await response.text());
}
