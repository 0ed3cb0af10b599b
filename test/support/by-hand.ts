import { createPublicKey, sign } from "node:crypto";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { generateSessionKey } from "../../protocol/exchange/session-key.ts";
import { startDomain } from "../../sandbox/domain/index.ts";
import { startMock } from "./mock-server.ts";

export const USER_EXTENSION = "urn:ietf:params:scim:schemas:oracle:idcs:extension:user:User";
export const EXCHANGE_SECRET = "exchange-s3cret+/=";
export const ISSUER_SECRET = "issuer-s3cret&=";
const TRUSTS = "IdentityPropagationTrusts";

export const now = () => Math.floor(Date.now() / 1000);
export const encodePart = (part) => Buffer.from(JSON.stringify(part)).toString("base64url");

/** An issuer with Keycloak's paths, which signs whatever claims a test asks for. */
async function startIssuer() {
  const key = await generateSessionKey();
  const jwk = { ...createPublicKey(key).export({ format: "jwk" }), kid: "one", use: "sig" };
  const jwt = (claims = {}, header = {}) => {
    const payload = { iss: issuer, sub: "job", azp: "deploy", aud: "account", exp: now() + 3600, ...claims };
    const signed = `${encodePart({ alg: "RS256", kid: "one", ...header })}.${encodePart(payload)}`;
    return `${signed}.${sign("sha256", Buffer.from(signed), key).toString("base64url")}`;
  };
  const mock = await startMock(({ path, form }) => {
    if (/\/(certs|keys)$/.test(path)) return { body: { keys: [{ ...jwk, kid: "enc", use: "enc" }, jwk] } };
    if (path.endsWith("/openid-configuration")) return { body: { issuer, jwks_uri: keyUrl } };
    if (path === "/github") return { body: { value: jwt() } };
    if (path === "/page") return { body: "<html><title>Sign in</title></html>" };
    if (!path.endsWith("/token")) return { status: 404, body: { error: "Realm does not exist" } };
    if (form.client_secret === ISSUER_SECRET) return { body: { access_token: jwt() } };
    const body = { error: "invalid_client", error_description: "Invalid client or Invalid client credentials" };
    return { status: 401, body };
  });
  const issuer = `${mock.url}/realms/oci`;
  const keyUrl = `${issuer}/protocol/openid-connect/certs`;
  return { ...mock, issuer, keyUrl, tokenUrl: `${issuer}/protocol/openid-connect/token`, key, jwt };
}

/** A working federation in the sandbox's domain, made without Pulumi. `reset()` undoes what a test has changed. */
export async function federateByHand(domainOptions = {}) {
  const [domain, issuer] = await Promise.all([startDomain(domainOptions), startIssuer()]);
  const folder = mkdtempSync(join(tmpdir(), "by-hand-"));
  const addUser = (userName, serviceUser = true) =>
    domain.plant("Users", { userName, active: true, [USER_EXTENSION]: { serviceUser } });
  const app = domain.plant("Apps", { name: "exchange_client", clientSecret: EXCHANGE_SECRET, active: true });
  const user = addUser("job");
  const settings = {
    name: "by hand",
    type: "JWT",
    issuer: issuer.issuer,
    active: true,
    oauthClients: [app.name],
    publicKeyEndpoint: issuer.keyUrl,
    allowImpersonation: true,
    impersonationServiceUsers: [{ rule: "sub eq job", value: user.id }],
    clientClaimName: "azp",
    clientClaimValues: ["deploy"],
  };
  const addTrust = (changes) => domain.plant(TRUSTS, JSON.parse(JSON.stringify({ ...settings, ...changes })));
  const setTrust = (changes) => {
    for (const { id } of domain.snapshot().trusts) domain.remove(TRUSTS, id);
    return addTrust(changes);
  };
  let files = 0;
  setTrust({});

  return {
    domain,
    issuer,
    app,
    user,
    folder,
    settings,
    addUser,
    addTrust,
    setTrust,
    connection: {
      version: 1,
      domainUrl: domain.url,
      tenancy: domain.tenancy,
      region: domain.region,
      issuer: issuer.issuer,
      userOcid: user.ocid,
      exchange: { clientId: app.name, clientSecret: EXCHANGE_SECRET },
      token: { kind: "clientCredentials", url: issuer.tokenUrl, clientId: "deploy", clientSecret: ISSUER_SECRET },
      objectStorageUrl: domain.url,
    },
    adminEnv: {
      OCI_WIF_ADMIN_CLIENT_ID: domain.admin.clientId,
      OCI_WIF_ADMIN_CLIENT_SECRET: domain.admin.clientSecret,
    },
    /** Turns the trust into one for resource principals, and gives the connection for that. */
    useResourcePrincipal() {
      const resourceType = "by_hand";
      setTrust({
        ...{ subjectType: "Resource", impersonatingResource: resourceType, impersonationServiceUsers: undefined },
        claimValidations: [{ name: "sub", value: "job" }],
      });
      return { ...this.connection, version: 2, userOcid: undefined, resourceType };
    },
    /** Saves text, bytes or JSON, and gives the path. */
    file(content) {
      const path = join(folder, `file-${files++}`);
      writeFileSync(path, typeof content === "string" || Buffer.isBuffer(content) ? content : JSON.stringify(content));
      return path;
    },
    reset() {
      setTrust({});
      domain.plant("Apps", { id: app.id, active: true });
      domain.plant("Users", { id: user.id, active: true });
      domain.faults.length = domain.requests.length = issuer.requests.length = 0;
    },
    async stop() {
      issuer.stop();
      await domain.stop();
      rmSync(folder, { recursive: true, force: true });
    },
  };
}
