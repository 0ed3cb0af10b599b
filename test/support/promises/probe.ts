// Uses connections as a workload would. An answer that is neither a token nor a refusal fails the test.
import assert from "node:assert/strict";
import { generateKeyPairSync } from "node:crypto";
import { decodeJwt } from "jose";
import { askIssuer } from "../outside.ts";
import { isRecipient, trustsFor, usersFor } from "./evaluate.ts";
import { fits, MEMBERS } from "./program.ts";

const { publicKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });

/** The OCID of the user that the JWT becomes, or undefined. It also holds the evaluator to the domain's answer. */
export async function exchange({ domain }, { clientId, clientSecret }, jwt) {
  const response = await fetch(`${domain.url}/oauth2/v1/token`, {
    method: "POST",
    headers: { authorization: `Basic ${btoa(`${clientId}:${clientSecret}`)}` },
    body: new URLSearchParams({
      grant_type: "urn:ietf:params:oauth:grant-type:token-exchange",
      requested_token_type: "urn:oci:token-type:oci-upst",
      subject_token_type: "jwt",
      subject_token: jwt,
      public_key: publicKey.export({ type: "spki", format: "der" }).toString("base64"),
    }),
  });
  const { token, error } = await response.json();
  const [snapshot, claims] = [domain.snapshot(), decodeJwt(jwt)];
  const expected = usersFor(snapshot, claims, clientId).map(({ ocid }) => ocid);
  if (response.ok) {
    assert.ok(expected.includes(decodeJwt(token).sub), `The evaluator refuses ${claims.sub}, and the domain does not.`);
    return decodeJwt(token).sub;
  }
  // The domain answers a token for another recipient with a 500. Any other 500 is an outage.
  const misdirected = response.status === 500 && trustsFor(snapshot, claims).some((it) => !isRecipient(it, claims));
  assert.ok(
    response.status === 401 || misdirected,
    `The exchange is neither made nor refused: ${response.status} ${error}`,
  );
  assert.ok(
    error === "invalid_client" || !expected.length,
    `The evaluator admits ${claims.sub}, and the domain does not.`,
  );
  return undefined;
}

/** A fresh JWT for the holder of a connection, or undefined if the issuer refuses it one. */
export async function jwtOf(world, { connection: { token }, claims, principalId }) {
  if (claims) return world.oidc.sign(claims);
  if (principalId) {
    const api = world.entra.snapshot().applications.find(({ appRoles }) => appRoles.length > 0);
    try {
      return world.entra.directory.managedIdentityToken(principalId, `api://${api.clientId}`);
    } catch (error) {
      if (/AADSTS/.test(error.message)) return undefined;
      throw error;
    }
  }
  const reply = await askIssuer(token);
  assert.ok(
    [200, 400, 401, 404].includes(reply.status),
    `The issuer neither gives nor refuses: ${JSON.stringify(reply)}`,
  );
  return reply.access_token;
}

export async function works(world, holder) {
  const jwt = await jwtOf(world, holder);
  if (!jwt) return false;
  holder.lastClaims = decodeJwt(jwt);
  return (await exchange(world, holder.connection.exchange, jwt)) === holder.connection.userOcid;
}

/** The callers of an OIDC workload: those of its team whom its rule admits. */
export function callersOf({ url, audience }, { match }) {
  const subjects = MEMBERS.map((member) => `${match.equals.split(".")[0]}.${member}`);
  return subjects.filter((sub) => fits(match.equals, sub)).map((sub) => ({ iss: url, aud: audience, sub }));
}

/** Hands each workload's connection to each of its callers. */
export function holdersOf({ issuer, apps, workloads }, connections) {
  return workloads.flatMap((workload) => {
    const { id, key, principalId, generation = 0 } = workload;
    const generations = { exchange: apps.exchangeApp.generation ?? 0, token: generation };
    const holder = { id, connection: connections[key], principalId, generations };
    return issuer.kind === "oidc" ? callersOf(issuer, workload).map((claims) => ({ ...holder, claims })) : [holder];
  });
}
