// Looks at the servers from outside, with none of the product's code.
import assert from "node:assert/strict";
import { generateKeyPairSync } from "node:crypto";
import { decodeJwt } from "jose";

let publicKey;

async function post(url, form, client) {
  const headers = client ? { authorization: `Basic ${btoa(`${client.clientId}:${client.clientSecret}`)}` } : {};
  const response = await fetch(url, { method: "POST", headers, body: new URLSearchParams(form) });
  return { status: response.status, ...(await response.json()) };
}

/** The issuer's answer to a connection's client credentials. */
export function askIssuer({ url, clientId, clientSecret, scope }) {
  return post(url, {
    grant_type: "client_credentials",
    client_id: clientId,
    client_secret: clientSecret,
    ...(scope && { scope }),
  });
}

export async function jwtFor(token) {
  const reply = await askIssuer(token);
  assert.ok(reply.access_token, JSON.stringify(reply));
  return reply.access_token;
}

/** The OCID of the user that the JWT becomes, or undefined if OCI refuses it. */
export async function becomes({ domainUrl, exchange }, jwt) {
  publicKey ??= generateKeyPairSync("rsa", { modulusLength: 2048 }).publicKey.export({ type: "spki", format: "der" });
  const form = {
    grant_type: "urn:ietf:params:oauth:grant-type:token-exchange",
    requested_token_type: "urn:oci:token-type:oci-upst",
    subject_token_type: "jwt",
    subject_token: jwt,
    public_key: publicKey.toString("base64"),
  };
  const { token } = await post(`${domainUrl}/oauth2/v1/token`, form, exchange);
  return token && decodeJwt(token).sub;
}

export async function assertExchanges(connection, jwt) {
  assert.match(connection.userOcid, /^ocid1\.user\./);
  assert.equal(await becomes(connection, jwt ?? (await jwtFor(connection.token))), connection.userOcid);
}

export async function assertRefused(connection, jwt, what) {
  assert.equal(await becomes(connection, jwt), undefined, what);
}

export const rulesOf = (trust) => (trust.impersonationServiceUsers ?? []).map(({ rule }) => rule).sort();

export function onlyTrust(domain) {
  const { trusts } = domain.snapshot();
  assert.equal(trusts.length, 1);
  return trusts[0];
}

export const appNamed = (domain, pattern) => domain.snapshot().apps.find(({ name }) => pattern.test(name));

export function plantUser(domain, userName, serviceUser = true) {
  const extension = "urn:ietf:params:scim:schemas:oracle:idcs:extension:user:User";
  return domain.plant("Users", { userName, active: true, schemas: [], [extension]: { serviceUser } });
}
