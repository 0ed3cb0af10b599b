// Federations whose issuer the stack sets up too. run.ts says what a step and a probe consist of.
import assert from "node:assert/strict";
import { decodeJwt } from "jose";
import { DESTROY, QUIET } from "./deployment.ts";
import { outcome, required, send } from "./http.ts";
import { isRefusal } from "./lab.ts";
import { exchangeWith, signIn } from "./workload.ts";

/** A new secret reaches Entra ID's login servers one by one, so a sign-in that has worked may fail again. */
async function jwtFrom({ tenancy }, source) {
  return required("A workload's sign-in", await tenancy.untilAccepted(() => signIn(source))).json.access_token;
}

const OWN_USERS = {
  step: "each workload signs in, and becomes its own user",
  async run(it) {
    const ids = new Set();
    for (const connection of Object.values(it.connections)) {
      ids.add((await it.userOf(connection, await jwtFrom(it, connection.token))).id);
    }
    assert.equal(ids.size, 2, "Two workloads became one user.");
  },
};

const realmUrl = ({ tenancy }) => `${tenancy.settings.keycloakUrl}/realms/${tenancy.prefix}`;

export const KEYCLOAK_STEPS = [
  {
    step: "up makes a realm, two clients and a claim",
    run: (it) =>
      it.up({
        issuer: { kind: "keycloak", url: it.tenancy.settings.keycloakUrl, realm: it.tenancy.prefix },
        workloads: {
          first: {},
          second: { claims: { oci_role: "probe" }, match: { claim: "oci_role", equals: "probe" } },
        },
      }),
  },
  OWN_USERS,
  QUIET,
  DESTROY,
  {
    step: "the realm is gone",
    always: true,
    async run(it) {
      const { status } = await send(realmUrl(it));
      assert.equal(status, 404, `Delete ${realmUrl(it)} by hand, if it is there.`);
    },
  },
];

function upWithEntra(it, tokenVersion) {
  const { entraTenant: tenantId, entraUrl } = it.tenancy.settings;
  const issuer = { kind: "entra", tenantId, tokenVersion, cloud: entraUrl && { loginUrl: entraUrl } };
  // A tenant may refuse the two years that a secret lasts by default.
  it.secretExpiresAt ??= new Date(Date.now() + 2 * 86_400_000).toISOString().slice(0, 10);
  const { secretExpiresAt } = it;
  return it.up({ issuer, workloads: { first: { secretExpiresAt }, second: { secretExpiresAt } } });
}

export const ENTRA_STEPS = [
  { step: "up makes an API app and two clients", run: (it) => upWithEntra(it, 1) },
  OWN_USERS,
  {
    question: "What is the aud of Entra ID's version 1 token?",
    assumed: "the identifier URI",
    needed: true,
    async run(it) {
      const { token } = it.connections.first;
      const { aud } = decodeJwt(await jwtFrom(it, token));
      if (Array.isArray(aud)) return "an array";
      return `${aud}/.default` === token.scope ? "the identifier URI" : "something else";
    },
  },
  {
    question: "What does OCI say to the workload's token for Microsoft Graph?",
    assumed: "401 unauthorized_client",
    needed: isRefusal,
    async run(it) {
      const { first } = it.connections;
      const jwt = await jwtFrom(it, { ...first.token, scope: "00000003-0000-0000-c000-000000000000/.default" });
      return outcome(await exchangeWith(first, jwt));
    },
  },
  {
    question: "What does Entra ID say to a wrong secret?",
    assumed: "401 invalid_client AADSTS7000215",
    async run(it) {
      const answer = await signIn({ ...it.connections.first.token, clientSecret: "wrong" });
      return [outcome(answer), ...(answer.words?.match(/AADSTS\d+/) ?? [])].join(" ");
    },
  },
  QUIET,
  {
    step: "after a switch to version 2 tokens, a workload still becomes its user",
    async run(it) {
      const { userOcid } = it.connections.first;
      const { first } = await upWithEntra(it, 2);
      const isNew = (jwt) => decodeJwt(jwt).ver === "2.0";
      const jwt = await it.tenancy.settled(() => jwtFrom(it, first.token), isNew);
      assert.ok(isNew(jwt), "The token is not of version 2.");
      assert.equal((await it.userOf(first, jwt)).ocid, userOcid);
    },
  },
  DESTROY,
];
