// What a workload does: trade a JWT for a token of OCI's, and sign with that.
import { generateKeyPairSync } from "node:crypto";
import { decodeJwt } from "jose";
import { postForm } from "./http.ts";

const { publicKey, privateKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });

export const asResource = (type) => ({ requested_token_type: "urn:oci:token-type:oci-rpst", res_type: type });

/** The domain's answer. Unless it is a refusal, it has the token's `claims`, and a `key` to sign with. */
export async function exchange(domainUrl, { clientId, clientSecret }, jwt, form) {
  const fields = {
    grant_type: "urn:ietf:params:oauth:grant-type:token-exchange",
    requested_token_type: "urn:oci:token-type:oci-upst",
    subject_token_type: "jwt",
    subject_token: jwt,
    public_key: publicKey.export({ type: "spki", format: "der" }).toString("base64"),
    ...form,
  };
  const authorization = `Basic ${btoa(`${clientId}:${clientSecret}`)}`;
  const answer = await postForm(`${domainUrl}/oauth2/v1/token`, fields, { authorization });
  if (answer.refused) return answer;
  const { token } = answer.json;
  return { claims: decodeJwt(token), key: { keyId: `ST$${token}`, privateKey } };
}

export function exchangeWith({ domainUrl, exchange: client, resourceType }, jwt) {
  return exchange(domainUrl, client, jwt, resourceType && asResource(resourceType));
}

/** The issuer's answer to the client credentials in a connection. */
export function signIn({ url, clientId, clientSecret, scope }) {
  const form = { grant_type: "client_credentials", client_id: clientId, client_secret: clientSecret };
  return postForm(url, { ...form, ...(scope && { scope }) });
}
