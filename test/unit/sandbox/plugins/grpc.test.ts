import assert from "node:assert/strict";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, test } from "node:test";
import { promisify } from "node:util";
import { credentials } from "@grpc/grpc-js";
import services from "@pulumi/pulumi/proto/provider_grpc_pb.js";
import messages from "@pulumi/pulumi/proto/provider_pb.js";
import { startDomain } from "../../../../sandbox/domain/index.ts";
import { startEntra } from "../../../../sandbox/entra/index.ts";
import { decode, encode } from "../../../../sandbox/plugins/bridge/wire.ts";
import { startPlugins } from "../../../../sandbox/plugins/index.ts";
import { mockFor } from "../../../support/mock-server.ts";

const [domain, entra] = await Promise.all([
  startDomain({ region: "us-phoenix-1", homeRegion: "us-ashburn-1" }),
  startEntra(),
]);
const home = mkdtempSync(join(tmpdir(), "plugins-"));
const env = { HOME: home };
const plugins = await startPlugins({ iamUrl: domain.iamUrl, entra, env });
after(async () => {
  await Promise.all([plugins.stop(), domain.stop(), entra.stop()]);
  rmSync(home, { recursive: true });
});

/** One provider instance, on a connection of its own, as the engine would attach it. */
async function provider(t, name, config = {}) {
  const port = new RegExp(`${name}:(\\d+)`).exec(plugins.debugProviders)[1];
  const client = new services.ResourceProviderClient(`127.0.0.1:${port}`, credentials.createInsecure(), {
    "grpc.use_local_subchannel_pool": 1,
    "grpc.enable_http_proxy": 0,
  });
  t.after(() => client.close());
  const call = (method, request) => promisify(client[method].bind(client))(request);
  const stateIn = async (reply) => decode((await reply).getProperties());
  await call("configure", new messages.ConfigureRequest().setArgs(encode(config)));
  return {
    create: (type, inputs) =>
      stateIn(call("create", new messages.CreateRequest().setType(type).setProperties(encode(inputs)))),
    read: (type, state) =>
      stateIn(call("read", new messages.ReadRequest().setType(type).setId(state.id).setProperties(encode(state)))),
    update: (type, state, inputs, ignore = []) =>
      stateIn(
        call(
          "update",
          new messages.UpdateRequest()
            .setType(type)
            .setId(state.id)
            .setOlds(encode(state))
            .setNews(encode(inputs))
            .setIgnorechangesList(ignore),
        ),
      ),
    delete: (type, state) =>
      call("delete", new messages.DeleteRequest().setType(type).setId(state.id).setProperties(encode(state))),
    invoke: async (token, args) =>
      decode((await call("invoke", new messages.InvokeRequest().setTok(token).setArgs(encode(args)))).getReturn()),
  };
}

const POLICY = "oci:Identity/policy:Policy";
const USER = "oci:Identity/domainsUser:DomainsUser";
const APPLICATION = "azuread:index/application:Application";
const URI = "azuread:index/applicationIdentifierUri:ApplicationIdentifierUri";
const apiKey = { ...domain.deployer, region: domain.homeRegion };
const user = (userName, idcsEndpoint = domain.url) => ({
  idcsEndpoint,
  userName,
  schemas: ["urn:ietf:params:scim:schemas:core:2.0:User"],
  urnietfparamsscimschemasoracleidcsextensionuserUser: { serviceUser: true },
});

test("provider instances on one port keep their own regions", async (t) => {
  const atHome = await provider(t, "oci", apiKey);
  const away = await provider(t, "oci", { ...apiKey, region: domain.region });
  const policy = {
    compartmentId: domain.tenancy,
    name: "p",
    description: "d",
    statements: ["Allow any-user to read buckets in tenancy"],
  };
  await assert.rejects(away.create(POLICY, policy), /403-NotAllowed/);
  assert.equal((await atHome.create(POLICY, policy)).state, "ACTIVE");
});

test("a refusal by the domain loses its detail, as with the real provider", async (t) => {
  const oci = await provider(t, "oci", apiKey);
  const ordinary = { ...user("person"), urnietfparamsscimschemasoracleidcsextensionuserUser: undefined };
  await assert.rejects(oci.create(USER, ordinary), /400-BadErrorResponse, \n/);
});

test("unknown types, functions and settings are refused, and so is a bad endpoint", async (t) => {
  const oci = await provider(t, "oci", apiKey);
  await assert.rejects(oci.create("oci:Core/vcn:Vcn", {}), /does not know the type/);
  await assert.rejects(oci.invoke("oci:Core/getVcn:getVcn", {}), /does not know the function/);
  await assert.rejects(provider(t, "oci", { ...apiKey, regoin: "x" }), /does not know the settings: regoin/);
  await assert.rejects(oci.create(USER, user("u", `${domain.url}/`)), /must not contain/);
  await assert.rejects(
    oci.create(USER, user("u", domain.url.replace("http://127.0.0.1", "http://[::ffff:7f00:1]"))),
    /loopback only/,
  );
});

test("an OCI resource that is gone reads as empty and deletes without error", async (t) => {
  const oci = await provider(t, "oci", apiKey);
  const state = await oci.create(USER, user("gone"));
  await oci.delete(USER, state);
  assert.deepEqual(await oci.read(USER, state), {});
  await oci.delete(USER, state);
});

test("credentials come from a profile, as an API key or a security token", async (t) => {
  await assert.rejects(provider(t, "oci"), /did not find a proper configuration/);
  const session = await domain.securityToken();
  const { tenancyOcid, userOcid, fingerprint, privateKey } = domain.deployer;
  const config = [
    `[DEFAULT]\ntenancy=${tenancyOcid}\nuser=${userOcid}\nfingerprint=${fingerprint}\nregion=${domain.region}\nkey_file=~/.oci/key`,
    "[session]\nkey_file = ~/.oci/sessionKey\nsecurity_token_file = ~/.oci/token",
  ].join("\n");
  mkdirSync(join(home, ".oci"));
  for (const [name, text] of Object.entries({
    config,
    key: privateKey,
    sessionKey: session.privateKey,
    token: session.token,
  })) {
    writeFileSync(join(home, ".oci", name), text);
  }
  const callerWith = async (settings) => {
    await (
      await provider(t, "oci", settings)
    ).invoke("oci:Identity/getDomains:getDomains", { compartmentId: domain.tenancy });
    return domain.requests.at(-1).caller;
  };
  assert.equal(await callerWith({}), "deployer");
  assert.equal(
    await callerWith({ auth: "SecurityToken", configFileProfile: "session", region: domain.region }),
    "deployer-session",
  );
});

test("an application wipes a child's identifier URI once it has read it, unless that is ignored", async (t) => {
  const azuread = await provider(t, "azuread");
  let app = await azuread.create(APPLICATION, { displayName: "api" });
  const uri = await azuread.create(URI, { applicationId: app.id, identifierUri: `api://${app.clientId}` });
  const uris = () => entra.directory.application(app.objectId).identifierUris;
  app = await azuread.update(APPLICATION, app, { displayName: "unread" });
  assert.deepEqual(uris(), [uri.identifierUri]);
  app = await azuread.update(APPLICATION, app, { displayName: "ignored" }, ["identifierUris"]);
  assert.deepEqual(uris(), [uri.identifierUri]);
  app = await azuread.update(APPLICATION, app, { displayName: "ignored" });
  assert.deepEqual(uris(), []);
  await assert.rejects(azuread.delete(URI, uri), /could not identify/);
});

test("a deployer who may only manage their own apps assigns no role, and needs to be an owner", async (t) => {
  entra.ownAppsOnly = true;
  t.after(() => (entra.ownAppsOnly = false));
  const azuread = await provider(t, "azuread");
  const owners = [entra.deployer.objectId];
  const api = entra.directory.registerApi("mine", { owners });
  const assignment = { appRoleId: api.roleId, principalObjectId: api.principalId, resourceObjectId: api.principalId };
  await assert.rejects(azuread.create("azuread:index/appRoleAssignment:AppRoleAssignment", assignment), /403/);
  await assert.rejects(
    azuread.delete(APPLICATION, await azuread.create(APPLICATION, { displayName: "unowned" })),
    /403/,
  );
  await azuread.delete(APPLICATION, await azuread.create(APPLICATION, { displayName: "owned", owners }));
});

test("keycloak gives up on a request after clientTimeout, which outranks its variable", async (t) => {
  const { url, requests } = await mockFor(t, () => undefined);
  env.KEYCLOAK_CLIENT_TIMEOUT = "0";
  t.after(() => delete env.KEYCLOAK_CLIENT_TIMEOUT);
  const keycloak = await provider(t, "keycloak", { url, accessToken: "token", clientTimeout: 1 });
  await assert.rejects(keycloak.create("keycloak:index/realm:Realm", { realm: "slow" }), /Client\.Timeout exceeded/);
  assert.deepEqual(
    requests.map(({ method, path }) => `${method} ${path}`),
    ["POST /admin/realms"],
  );
});
