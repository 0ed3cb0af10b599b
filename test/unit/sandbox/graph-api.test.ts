// What `npm run test:real` does not reach with the real provider: Graph's refusals.
import assert from "node:assert/strict";
import { after, test } from "node:test";
import { Agent, fetch } from "undici";
import { startGraphApi } from "../../../sandbox/entra/graph-api/server.ts";
import { startEntra } from "../../../sandbox/entra/index.ts";

const entra = await startEntra({ ownAppsOnly: true, maxSecretDays: 30 });
const graph = await startGraphApi(entra);
const dispatcher = new Agent({ connect: { ca: graph.certificate } });
after(() => Promise.all([entra.stop(), graph.stop()]));

async function send(path, init) {
  const response = await fetch(`https://${graph.host}/${path}`, { ...init, dispatcher });
  return { status: response.status, ...JSON.parse((await response.text()) || "{}") };
}

const signIn = (secret) =>
  send(`${entra.tenantId}/oauth2/v2.0/token`, { method: "POST", body: new URLSearchParams({ client_secret: secret }) });
const headers = { authorization: `Bearer ${(await signIn(graph.clientSecret)).access_token}` };
const call = (method, path, body) => send(`v1.0/${path}`, { method, headers, body: body && JSON.stringify(body) });
const refusal = ({ status, error }) => `${status} ${error?.code}`;

test("it takes only the deployer's secret, and only its own tokens", async () => {
  assert.deepEqual((await signIn("wrong")).error_codes, [7000215]);
  const forged = await send("v1.0/applications", { headers: { authorization: "Bearer made-up" } });
  assert.equal(refusal(forged), "401 InvalidAuthenticationToken");
});

test("it shares the tenant's directory, and keeps to the tenant's limits", async () => {
  const other = entra.directory.registerApp("Ann's app");
  const { value } = await call("GET", `applications?$filter=displayName eq 'Ann''s app'`);
  assert.deepEqual(
    value.map(({ appId }) => appId),
    [other.clientId],
  );
  assert.equal(refusal(await call("DELETE", `applications/${other.objectId}`)), "403 Authorization_RequestDenied");

  const owners = [`https://${graph.host}/directoryObjects/${entra.deployer.objectId}`];
  const { id, appId } = await call("POST", "applications", { displayName: "own", "owners@odata.bind": owners });
  assert.equal((await call("PATCH", `applications/${id}`, { notes: "edited" })).status, 204);
  assert.equal(entra.directory.application(id).notes, "edited");
  const secret = await call("POST", `applications/${id}/addPassword`, { passwordCredential: {} });
  assert.equal(refusal(secret), "400 CredentialInvalidLifetimeAsPerAppPolicy");
  assert.equal(refusal(await call("GET", `applications/${appId}`)), "404 Request_ResourceNotFound");
});

test("a route or a filter that it does not know is named, and is not taken for a missing object", async () => {
  for (const path of ["groups", "applications?$filter=notes eq 'x'"]) {
    const { status, error } = await call("GET", path);
    assert.equal(status, 400);
    assert.match(error.message, /does not know/);
  }
});
