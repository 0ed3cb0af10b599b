// Keys for tests, and a published copy as somebody outside Pulumi sees and changes it.
import assert from "node:assert/strict";
import { generateKeyPairSync } from "node:crypto";
import { SignJWT } from "jose";
import { signRequest } from "../../protocol/http/signing.ts";
import { mockFor } from "./mock-server.ts";
import { AUDIENCE } from "./oidc-server.ts";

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

/** An issuer at every path of one server. Change `jwks`, or set `downAt` to the start of the paths that are gone. */
export async function usePrivateIssuer(t) {
  const { privateKey, publicKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });
  const issuer = {
    jwks: JSON.stringify({ keys: [{ ...publicKey.export({ format: "jwk" }), kid: "one" }] }),
    certificate: publicKey.export({ type: "spki", format: "pem" }),
    sign: (claims) =>
      new SignJWT({ iss: issuer.url, aud: AUDIENCE, ...claims })
        .setProtectedHeader({ alg: "RS256", kid: "one" })
        .setExpirationTime("1h")
        .sign(privateKey),
  };
  const { url, requests } = await mockFor(t, ({ path }) => {
    if (issuer.downAt && path.startsWith(issuer.downAt)) return { status: 404, body: {} };
    const [base, isDiscovery] = path.split(/(\/\.well-known\/openid-configuration)$/);
    return { body: isDiscovery ? { issuer: url + base, jwks_uri: `${url}${base}/keys` } : issuer.jwks };
  });
  return Object.assign(issuer, { url, requests });
}

/** A program with one federation, "ci", that exports the URL of its copy too. */
export function exporting(domain, args) {
  const all = JSON.stringify({ domain: domain.url, objectStorageUrl: domain.url, ...args });
  return `export const { connections, check, keysUrl } = new wif.Federation("ci", ${all});`;
}
