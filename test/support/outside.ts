// Looks at the servers from outside, with none of the product's code.
import assert from "node:assert/strict";
import { generateKeyPairSync } from "node:crypto";
import { decodeJwt } from "jose";
import { invented } from "../../sandbox/domain/http.ts";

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

function askDomain({ domainUrl, exchange }, jwt) {
  publicKey ??= generateKeyPairSync("rsa", { modulusLength: 2048 }).publicKey.export({ type: "spki", format: "der" });
  const form = {
    grant_type: "urn:ietf:params:oauth:grant-type:token-exchange",
    requested_token_type: "urn:oci:token-type:oci-upst",
    subject_token_type: "jwt",
    subject_token: jwt,
    public_key: publicKey.toString("base64"),
  };
  return post(`${domainUrl}/oauth2/v1/token`, form, exchange);
}

/** The OCID of the user that the JWT becomes. A refusal fails the test. */
export async function becomes(connection, jwt) {
  const reply = await askDomain(connection, jwt);
  assert.ok(reply.token, `The exchange was refused: ${JSON.stringify(reply)}`);
  return decodeJwt(reply.token).sub;
}

export async function assertExchanges(connection, jwt) {
  assert.match(connection.userOcid, /^ocid1\.user\./);
  assert.equal(await becomes(connection, jwt ?? (await jwtFor(connection.token))), connection.userOcid);
}

const refusal = (status, error, words) => ({ status, error, error_description: words });

/** The domain's answer for each reason to refuse an exchange. */
export const REFUSED = {
  client: refusal(401, "invalid_client", "Client authentication failed."),
  issuer: refusal(401, "unauthorized_client", "Unique Identity Trust Configuration not found for provided issuer."),
  signature: refusal(401, "unauthorized_client", "Invalid signed JWT assertion."),
  // The claim that names the recipient, such as `aud`, does not match. OCI's words for that are not known.
  clientClaim: refusal(500, "server_error", invented("Internal error.")),
  noRule: refusal(401, "unauthorized_client", "No rules matched from given token to find impersonation user."),
};

/** `expected` is one of `REFUSED`, so that an outage, a rate limit or a refusal for another reason fails the test. */
export async function assertRefused(connection, jwt, expected) {
  const { status, error, error_description } = await askDomain(connection, jwt);
  const { sub } = decodeJwt(jwt);
  assert.deepEqual({ sub, status, error, error_description }, { sub, ...expected });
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
