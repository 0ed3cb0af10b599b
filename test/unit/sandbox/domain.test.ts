import assert from "node:assert/strict";
import { createHash, generateKeyPairSync, sign } from "node:crypto";
import { createServer } from "node:http";
import { describe, test } from "node:test";
import { decodeJwt, SignJWT } from "jose";
import { startDomain } from "../../../sandbox/domain/index.ts";
import { ruleMatches } from "../../../sandbox/domain/rules.ts";
import { isLoopbackUrl, listenOnLoopback } from "../../../sandbox/loopback.ts";
import { CERTAIN_MISTAKES, UNJUDGED, VALID } from "../../support/grants.ts";

const ORACLE = "urn:ietf:params:scim:schemas:oracle:idcs:";
const CORE = "urn:ietf:params:scim:schemas:core:2.0:";
const TRUSTS = "IdentityPropagationTrusts";
const ISSUER = "https://issuer.example";
const issuerKeys = generateKeyPairSync("rsa", { modulusLength: 2048 });
const sessionKeys = generateKeyPairSync("rsa", { modulusLength: 2048 });

async function parsed(response) {
  const text = await response.text();
  return { status: response.status, headers: response.headers, body: /^[{["]/.test(text) ? JSON.parse(text) : text };
}

async function signed(key, method, url, body, { headers: extra, sentBody, signal } = {}) {
  const { host, pathname, search } = new URL(url);
  const text = body && JSON.stringify(body);
  const headers = { date: new Date().toUTCString(), ...extra };
  if (text) {
    headers["content-type"] ??= "application/json";
    headers["content-length"] = String(Buffer.byteLength(text));
    headers["x-content-sha256"] = createHash("sha256").update(text).digest("base64");
  }
  const covered = { ...headers, host, "(request-target)": `${method.toLowerCase()} ${pathname}${search}` };
  const lines = Object.entries(covered).map(([name, value]) => `${name}: ${value}`);
  const signature = sign("sha256", Buffer.from(lines.join("\n")), key.privateKey).toString("base64");
  const keyId = key.token ? `ST$${key.token}` : `${key.tenancyOcid}/${key.userOcid}/${key.fingerprint}`;
  const names = Object.keys(covered).join(" ");
  headers.authorization = `Signature version="1",keyId="${keyId}",algorithm="rsa-sha256",headers="${names}",signature="${signature}"`;
  return parsed(await fetch(url, { method, headers, body: sentBody ?? text, signal }));
}

const appBody = (displayName, more) => ({
  schemas: [`${ORACLE}App`],
  displayName,
  basedOnTemplate: { value: "CustomWebAppTemplateId" },
  isOAuthClient: true,
  clientType: "confidential",
  allowedGrants: ["client_credentials"],
  active: true,
  ...more,
});
const userBody = (userName) => ({
  schemas: [`${CORE}User`],
  userName,
  [`${ORACLE}extension:user:User`]: { serviceUser: true },
});
const trustBody = (more) => ({
  schemas: [`${ORACLE}IdentityPropagationTrust`],
  name: "ci",
  type: "JWT",
  issuer: ISSUER,
  oauthClients: ["made_up"],
  ...more,
});
const patchBody = (...Operations) => ({ schemas: ["urn:ietf:params:scim:api:messages:2.0:PatchOp"], Operations });

async function open(t, options) {
  const domain = await startDomain(options);
  t.after(() => domain.stop());
  const call = (method, path, body, more) =>
    signed(domain.deployer, method, `${domain.url}/admin/v1/${path}`, body, more);
  const create = async (path, body) => {
    const reply = await call("POST", path, body);
    assert.equal(reply.status, 201, JSON.stringify(reply.body));
    return reply.body;
  };
  const token = async (app, form) => {
    const headers = { authorization: `Basic ${btoa(`${app.name}:${app.clientSecret}`)}` };
    return parsed(
      await fetch(`${domain.url}/oauth2/v1/token`, { method: "POST", headers, body: new URLSearchParams(form) }),
    );
  };
  const accessToken = (app) => token(app, { grant_type: "client_credentials", scope: "urn:opc:idm:__myscopes__" });
  const statusWith = async ({ body }) => {
    const headers = { authorization: `Bearer ${body.access_token}` };
    return (await parsed(await fetch(`${domain.url}/admin/v1/${TRUSTS}`, { headers }))).status;
  };
  return { domain, call, create, token, accessToken, statusWith };
}

function jwt(claims, { key = issuerKeys.privateKey, header = { kid: "one" } } = {}) {
  const exp = Math.floor(Date.now() / 1000) + 300;
  return new SignJWT({ iss: ISSUER, sub: "job", aud: "oci", exp, ...claims })
    .setProtectedHeader({ alg: "RS256", ...header })
    .sign(key);
}

async function federate(t, options) {
  const opened = await open(t, options);
  const keySet = JSON.stringify({ keys: [{ ...issuerKeys.publicKey.export({ format: "jwk" }), kid: "one" }] });
  const server = createServer((request, response) => response.end(request.url === "/keys" ? keySet : "{}"));
  const keysUrl = `http://127.0.0.1:${await listenOnLoopback(server)}/keys`;
  t.after(() => server.close());
  const app = await opened.create("Apps", appBody("exchange"));
  const user = await opened.create("Users", userBody("job"));
  const trust = await opened.create(
    TRUSTS,
    trustBody({
      active: true,
      oauthClients: [app.name],
      publicKeyEndpoint: keysUrl,
      allowImpersonation: true,
      impersonationServiceUsers: [{ rule: "sub eq job", value: user.id }],
      clientClaimName: "aud",
      clientClaimValues: ["oci"],
    }),
  );
  const exchange = async (form, client = app) =>
    opened.token(client, {
      grant_type: "urn:ietf:params:oauth:grant-type:token-exchange",
      requested_token_type: "urn:oci:token-type:oci-upst",
      subject_token_type: "jwt",
      subject_token: await jwt(),
      public_key: sessionKeys.publicKey.export({ type: "spki", format: "der" }).toString("base64"),
      ...form,
    });
  return { ...opened, app, user, trust, keysUrl, exchange };
}

describe("the exchange", () => {
  test("gives a UPST for the rule's user that signs only with its own key", async (t) => {
    const { domain, user, exchange } = await federate(t);
    const { token } = (await exchange()).body;
    const claims = decodeJwt(token);
    assert.deepEqual([claims.sub, claims.tenant, claims.source_authn_prin], [user.ocid, domain.tenancy, "job"]);
    assert.equal(JSON.parse(claims.jwk).n, sessionKeys.publicKey.export({ format: "jwk" }).n);
    assert.ok(claims.exp - claims.iat <= 300);

    const get = (path, keys = sessionKeys) => signed({ token, privateKey: keys.privateKey }, "GET", domain.url + path);
    assert.equal((await get("/n/")).body, domain.namespace);
    assert.equal((await get("/n", issuerKeys)).status, 401);
    assert.equal((await get(`/n?compartmentId=${domain.tenancy}`)).status, 404);
    assert.equal((await get("/admin/v1/Users")).status, 401);
  });

  test("refuses each bad request in Oracle's words", async (t) => {
    const { app, exchange, create } = await federate(t);
    const pem = sessionKeys.publicKey.export({ type: "spki", format: "pem" });
    const withToken = async (...args) => ({ subject_token: await jwt(...args) });
    for (const [form, client, status, text] of [
      [{ public_key: pem }, { name: "unknown" }, 400, /invalid or missing parameters/],
      [{}, { ...app, name: app.id }, 401, /^Client authentication failed/],
      [{}, { ...app, clientSecret: "wrong" }, 401, /^Client authentication failed/],
      [{}, await create("Apps", appBody("unlisted")), 401, /^Client authentication failed/],
      [await withToken({ iss: `${ISSUER}/` }), app, 401, /^Unique Identity Trust Configuration not found/],
      [await withToken({}, { key: sessionKeys.privateKey }), app, 401, /^Invalid signed JWT assertion/],
      [await withToken({}, { header: { kid: "two" } }), app, 401, /^Invalid signed JWT assertion/],
      [await withToken({}, { header: {} }), app, 400, /Missing kid\/x5t/],
      [await withToken({ exp: 1 }), app, 401, /^Expired input JWT assertion/],
      [await withToken({ nbf: 2 ** 32 }), app, 401, /not valid yet.*sandbox wording/],
      [await withToken({ sub: "jobs" }), app, 401, /^No rules matched/],
      [await withToken({ aud: ["oci"] }), app, 500, /^remove$/],
      [await withToken({ aud: "other" }), app, 500, /sandbox wording/],
    ]) {
      const reply = await exchange(form, client);
      assert.match(reply.body.error_description, text);
      assert.equal(reply.status, status, String(text));
    }
  });

  test("follows the trust's settings", async (t) => {
    const { domain, trust, keysUrl, exchange } = await federate(t);
    const person = domain.plant("Users", { userName: "person", active: true });
    const [original] = domain.snapshot().trusts;
    for (const [change, text] of [
      [{ active: false }, /^Unique Identity Trust/],
      [{ publicCertificate: keysUrl }, /^Could not parse certificate/],
      [{ publicKeyEndpoint: `${keysUrl}/discovery` }, /Error fetching public key/],
      [{ impersonationServiceUsers: [{ rule: "sub eq *", value: person.id }] }, /not a service user/],
      [{ allowImpersonation: false, subjectMappingAttribute: "externalId" }, /^Internal error/],
      [{ allowImpersonation: false, subjectMappingAttribute: "userName" }, /^issued$/],
      [{ publicCertificate: issuerKeys.publicKey.export({ type: "spki", format: "pem" }) }, /^issued$/],
    ]) {
      domain.remove(TRUSTS, trust.id);
      domain.plant(TRUSTS, { ...original, ...change });
      const { body } = await exchange();
      assert.match(body.token ? "issued" : body.error_description, text);
    }
  });

  test("issues an RPST for the trust's resource type only", async (t) => {
    const { domain, trust, exchange } = await federate(t);
    const claimValidations = [{ name: "sub", value: "job" }];
    const resource = { subjectType: "Resource", impersonatingResource: "ci", claimPropagations: ["ext_sub"] };
    domain.plant(TRUSTS, { id: trust.id, ...resource, claimValidations });
    const rpst = { requested_token_type: "urn:oci:token-type:oci-rpst", res_type: "ci" };
    assert.equal(decodeJwt((await exchange(rpst)).body.token).var_ext_sub, "job");
    const { exp, iat } = decodeJwt((await exchange({ ...rpst, rpst_exp: "180" })).body.token);
    assert.equal(Math.round((exp - iat) / 3600), 3);
    assert.equal((await exchange({ ...rpst, rpst_exp: "721" })).status, 400);
    assert.equal((await exchange({ ...rpst, res_type: "other" })).status, 400);
    assert.equal((await exchange({ ...rpst, subject_token: await jwt({ sub: "other" }) })).status, 401);
    assert.equal((await exchange()).status, 400);
  });

  test("works only once new apps and trusts have propagated", async (t) => {
    const { domain, exchange } = await federate(t, { propagationDelayMs: 60_000 });
    assert.equal((await exchange()).body.error, "invalid_client");
    domain.options.propagationDelayMs = 0;
    assert.equal((await exchange()).status, 200);
  });

  test("is recorded while diagnostics are on", async (t) => {
    const { domain, call, exchange } = await federate(t);
    const before = domain.snapshot();
    const level = (value) =>
      call("PATCH", "Settings/Settings", patchBody({ op: "replace", path: "diagnosticLevel", value }));
    await exchange();
    assert.ok(Date.parse((await level(1)).body.diagnosticTracingUpto) > Date.now());
    const failed = await exchange({ subject_token: await jwt({ aud: "other" }) });
    await level(0);
    const search = { schemas: ["urn:ietf:params:scim:api:messages:2.0:SearchRequest"] };
    const [record, ...others] = (await call("POST", "DiagnosticRecords/.search", search)).body.Resources;
    assert.deepEqual([record.ecId, others], [failed.headers.get("x-oracle-dms-ecid"), []]);
    assert.match(record.message, /client claim/);
    assert.deepEqual(domain.snapshot(), before);
  });

  test("matches rules by the documented grammar", () => {
    const claims = { sub: "repo:acme/api", groups: ["a"] };
    for (const rule of ["sub eq *", '"sub" eq repo:*', "sub co acme"]) assert.ok(ruleMatches(rule, claims), rule);
    for (const rule of [
      "sub eq 'repo:acme/api'",
      "sub eq repo:",
      "sub sw repo",
      "sub co acme*",
      "true",
      "groups co a",
    ]) {
      assert.ok(!ruleMatches(rule, claims), rule);
    }
  });

  test("counts only loopback URLs as places to fetch keys from", () => {
    for (const url of ["http://127.0.0.1:1/k", "http://localhost/", "https://[::1]/"])
      assert.ok(isLoopbackUrl(url), url);
    for (const url of ["http://127.0.0.1.example/", "http://localhost@a.example/", "file://localhost/k", "keys"]) {
      assert.ok(!isLoopbackUrl(url), url);
    }
  });
});

describe("trusts", () => {
  test("start inactive, hide their rules and reorder them", async (t) => {
    const { call, create } = await open(t);
    const { id: value } = await create("Users", userBody("job"));
    const rules = [..."abcdef"].map((name) => `sub eq ${name}`);
    const trust = await create(
      TRUSTS,
      trustBody({ impersonationServiceUsers: rules.map((rule) => ({ rule, value })) }),
    );
    assert.deepEqual([trust.active, trust.impersonationServiceUsers], [false, undefined]);
    const full = (await call("GET", `${TRUSTS}/${trust.id}?attributeSets=all`)).body;
    const stored = full.impersonationServiceUsers.map(({ rule }) => rule);
    assert.notDeepEqual(stored, rules);
    assert.deepEqual(stored.toSorted(), rules);
    const narrow = (await call("GET", `${TRUSTS}/${trust.id}?attributes=active`)).body;
    assert.deepEqual(Object.keys(narrow).sort(), ["active", "id", "issuer", "schemas"]);
  });

  test("are unique by issuer, found by exact filter, and limited to 30", async (t) => {
    const { call, create } = await open(t);
    const issuer = 'a"b\\';
    await create(TRUSTS, trustBody({ issuer }));
    const duplicate = await call("POST", TRUSTS, trustBody({ issuer }));
    assert.deepEqual([duplicate.status, duplicate.body.status], [409, "409"]);
    assert.match(duplicate.body.detail, /same issuer already exists/);
    const find = (filter) => call("GET", `${TRUSTS}?filter=${encodeURIComponent(filter)}`);
    assert.equal((await find(`issuer eq ${JSON.stringify(issuer)} and name eq "CI"`)).body.totalResults, 1);
    assert.equal((await find(`issuer eq ${JSON.stringify(issuer.toUpperCase())}`)).body.Resources, undefined);
    assert.equal((await find('description eq "x"')).status, 400);
    for (let n = 2; n <= 30; n++) await create(TRUSTS, trustBody({ issuer: `issuer-${n}` }));
    assert.equal((await call("POST", TRUSTS, trustBody())).status, 400);
  });

  test("refuse read-only, immutable and stale writes", async (t) => {
    const { call, trust, user } = await federate(t);
    const put = async (body, version) =>
      (await call("PUT", `${TRUSTS}/${trust.id}`, body, { headers: version && { "if-match": version } })).status;
    assert.equal(await put(trust), 400);
    assert.equal(await put(trustBody({ name: "other" })), 400);
    assert.equal(await put(trustBody({ impersonationServiceUsers: [{ rule: "r", value: user.ocid }] })), 400);
    assert.equal(await put(trustBody(), trust.meta.version), 200);
    assert.equal(await put(trustBody(), trust.meta.version), 409);
  });

  test("keep or clear what a PUT omits, as set, and take a PATCH", async (t) => {
    const { domain, call, trust } = await federate(t);
    const path = `${TRUSTS}/${trust.id}?attributeSets=all`;
    assert.equal((await call("PUT", path, trustBody())).body.clientClaimName, "aud");
    const tags = [..."ab"].map((key) => ({ key, value: "1" }));
    const operations = [
      { op: "remove", path: "clientClaimName" },
      { op: "ADD", path: "oauthClients", value: ["second"] },
      { op: "add", path: "tags", value: tags },
      { op: "remove", path: 'tags[key eq "a"]' },
    ];
    const { body } = await call("PATCH", path, patchBody(...operations));
    assert.deepEqual(
      [body.clientClaimName, body.oauthClients, body.tags],
      [undefined, ["made_up", "second"], [tags[1]]],
    );
    domain.options.omittedOnPut = "cleared";
    assert.equal((await call("PUT", path, trustBody())).body.impersonationServiceUsers, undefined);
  });
});

describe("apps, users and groups", () => {
  test("go only in the right order, and leave the domain as it was", async (t) => {
    const { domain, call, create } = await open(t);
    const before = domain.snapshot();
    const app = await create("Apps", appBody("app"));
    const user = await create("Users", userBody("job"));
    const members = [{ type: "User", value: user.id }];
    const group = await create("Groups", { schemas: [`${CORE}Group`], displayName: "jobs", members });
    const trust = await create(TRUSTS, trustBody({ impersonationServiceUsers: [{ rule: "r", value: user.id }] }));
    assert.equal(group.members, undefined);
    assert.ok([app, user, group].every(({ schemas }) => schemas.length > 1));

    const remove = async (path) => (await call("DELETE", path)).status;
    assert.equal(await remove(`Users/${user.id}?forceDelete=true`), 400);
    assert.equal(await remove(`${TRUSTS}/${trust.id}`), 204);
    assert.match((await call("DELETE", `Users/${user.id}`)).body.detail, /referenced by Group/);
    assert.equal(await remove(`Groups/${group.id}`), 400);
    assert.equal(await remove(`Groups/${group.id}?forceDelete=true`), 204);
    assert.equal(await remove(`Users/${user.id}`), 204);
    assert.equal(await remove(`Apps/${app.id}?forceDelete=true`), 400);
    await call("PUT", `AppStatusChanger/${app.id}`, { schemas: [`${ORACLE}AppStatusChanger`], active: false });
    assert.equal(await remove(`Apps/${app.id}`), 204);
    assert.equal(await remove(`Apps/${app.id}`), 404);
    assert.deepEqual(domain.snapshot(), before);
  });

  test("are refused when malformed", async (t) => {
    const { call } = await open(t);
    const allowedGrants = ["urn:ietf:params:oauth:grant-type:token-exchange"];
    assert.equal((await call("POST", "Apps", appBody("a", { allowedGrants }))).status, 400);
    assert.equal((await call("POST", "Apps", appBody("a", { name: "with-hyphen" }))).status, 400);
    assert.equal((await call("POST", "Apps", appBody("a"), { headers: { "content-type": "text/plain" } })).status, 415);
    const ordinary = await call("POST", "Users", { schemas: [`${CORE}User`], userName: "u" });
    assert.equal(ordinary.body.detail, "Missing required attribute(s): name,emails.");
  });

  test("show a secret once, and end it at a regeneration", async (t) => {
    const { call, create, accessToken } = await open(t);
    const app = await create("Apps", appBody("app"));
    assert.equal((await call("GET", `Apps/${app.id}?attributeSets=all`)).body.clientSecret, undefined);
    assert.equal((await call("PUT", `Apps/${app.id}`, appBody("renamed"))).body.name, app.name);
    assert.equal((await accessToken(app)).status, 200);
    const schemas = [`${ORACLE}AppClientSecretRegenerator`];
    const { clientSecret } = await create("AppClientSecretRegenerator", { schemas, appId: app.id });
    assert.equal((await accessToken(app)).status, 401);
    assert.equal((await accessToken({ ...app, clientSecret })).status, 200);
  });

  test("come in pages of 50", async (t) => {
    const { domain, call } = await open(t);
    for (let n = 0; n < 53; n++) domain.plant("Users", { userName: `user-${n}` });
    assert.equal((await call("GET", "Users")).body.Resources.length, 50);
    const { totalResults, itemsPerPage, Resources } = (await call("GET", "Users?startIndex=51")).body;
    assert.deepEqual([totalResults, itemsPerPage, Resources.length], [53, 50, 3]);
  });
});

describe("access", () => {
  test("needs a token issued after the administrator grant", async (t) => {
    const { domain, call, create, accessToken, statusWith } = await open(t);
    const app = await create("Apps", appBody("admin"));
    const early = await accessToken(app);
    const filter = encodeURIComponent('displayName eq "Identity Domain Administrator" and app.value eq "IDCSAppId"');
    const [role] = (await call("GET", `AppRoles?filter=${filter}`)).body.Resources;
    const grant = {
      schemas: [`${ORACLE}Grant`],
      grantMechanism: "ADMINISTRATOR_TO_APP",
      grantee: { type: "App", value: app.id },
      entitlement: { attributeName: "appRoles", attributeValue: role.id },
    };
    assert.equal((await call("POST", "Grants", grant)).status, 400);
    await create("Grants", { ...grant, app: { value: "IDCSAppId" } });
    assert.equal(await statusWith(early), 401);
    assert.equal(await statusWith(await accessToken(app)), 200);
    domain.options.adminTokenSeconds = 0;
    assert.equal(await statusWith(await accessToken(app)), 401);
    assert.ok(!JSON.stringify([domain.requests, domain.snapshot()]).includes(app.clientSecret));
  });

  test("by signature checks key, body and date", async (t) => {
    const { domain, call } = await open(t);
    const status = async (key, path) => (await signed(key, "GET", `${domain.url}/admin/v1/${path}`)).status;
    assert.equal((await call("POST", "Users", userBody("a"), { sentBody: JSON.stringify(userBody("b")) })).status, 401);
    assert.equal((await call("GET", "Users", undefined, { headers: { date: new Date(0).toUTCString() } })).status, 401);
    assert.equal(await status({ ...domain.deployer, privateKey: issuerKeys.privateKey }, TRUSTS), 401);
    assert.equal(await status(await domain.securityToken(), TRUSTS), 200);
    assert.equal(domain.requests.at(-1).caller, "deployer-session");
    assert.equal(await status(await domain.securityToken({ seconds: 0 }), TRUSTS), 401);
    assert.equal(await status(await domain.readOnlyKey(), "Users"), 200);
    assert.equal(await status(await domain.readOnlyKey(), TRUSTS), 401);
  });

  test("to policies is for writing in the home region only", async (t) => {
    const { domain } = await open(t, { region: "uk-london-1", homeRegion: "eu-frankfurt-1" });
    const iam = (method, region, path, body) =>
      signed(domain.deployer, method, `${domain.iamUrl}/regions/${region}/20160918/${path}`, body);
    const statements = ["Allow group 'Default'/'ci' to manage objects in compartment apps where a = 'b'"];
    const policy = { name: "ci", description: "ci", compartmentId: domain.tenancy, statements };
    const regions = (await iam("GET", domain.region, `tenancies/${domain.tenancy}/regionSubscriptions`)).body;
    const home = regions.find((region) => region.isHomeRegion).regionName;
    assert.equal((await iam("POST", domain.region, "policies", policy)).status, 403);
    assert.equal(
      (await iam("POST", home, "policies", { ...policy, statements: ["Allow group a to fly"] })).status,
      400,
    );
    const { id } = (await iam("POST", home, "policies", policy)).body;
    assert.deepEqual((await iam("GET", domain.region, `policies/${id}`)).body.statements, statements);
    assert.equal((await iam("DELETE", home, `policies/${id}`)).status, 204);
    assert.equal((await iam("GET", home, `domains?compartmentId=${domain.tenancy}`)).body[0].url, domain.url);
  });

  test("to policies refuses the statements that OCI is sure to refuse, and no others", async (t) => {
    const { domain } = await open(t);
    const expected = [
      ...CERTAIN_MISTAKES.map(([grant]) => [grant, 400]),
      ...[...VALID, ...UNJUDGED].map((grant) => [grant, 200]),
    ];
    for (const [index, [grant, status]] of expected.entries()) {
      const policy = { name: `p${index}`, description: "p", compartmentId: domain.tenancy };
      const body = { ...policy, statements: [`Allow group a\n  to ${grant}`] };
      assert.equal(
        (await signed(domain.deployer, "POST", `${domain.iamUrl}/20160918/policies`, body)).status,
        status,
        grant,
      );
    }
  });

  test("to compartments and policies is by pages, and only the tenancy lists a whole tree", async (t) => {
    const names = Array.from({ length: 30 }, (_, n) => `n${n}`);
    const { domain } = await open(t, { compartments: names.map((name) => `apps:${name}`) });
    for (const name of names) domain.plant("Policies", { id: name, name, compartmentId: domain.tenancy });
    const get = (path) => signed(domain.deployer, "GET", `${domain.iamUrl}/20160918/${path}`);
    const pagesOf = async (path, page = "") => {
      const { body, headers } = await get(path + page);
      const next = headers.get("opc-next-page");
      return [body.length, ...(next ? await pagesOf(path, `&page=${next}`) : [])];
    };
    const [root, tree] = [`compartmentId=${domain.tenancy}`, "compartmentIdInSubtree=true"];
    assert.deepEqual(await pagesOf(`compartments?${root}`), [1]);
    assert.deepEqual(await pagesOf(`compartments?${root}&${tree}&limit=1000`), [25, 6]);
    assert.deepEqual(await pagesOf(`policies?${root}&limit=12`), [12, 12, 6]);
    for (const path of [
      `compartments?compartmentId=ocid1.compartment.oc1..apps&${tree}`,
      "policies",
      `policies?${root}&limit=1001`,
    ]) {
      assert.equal((await get(path)).status, 400, path);
    }
  });

  test("on the Free tier ends at two apps and 150 requests a minute", async (t) => {
    const { domain, call, create } = await open(t, { tier: "free" });
    for (const name of "ab") await create("Apps", appBody(name));
    assert.equal((await call("POST", "Apps", appBody("c"))).status, 400);
    let status = 0;
    while (status !== 429 && domain.requests.length <= 150) ({ status } = await call("GET", "Users"));
    assert.equal(status, 429);
  });
});

describe("faults", () => {
  const isWrite = (request) => request.method === "POST";

  test("hit once each, and store only what their kind says", async (t) => {
    const { domain, call } = await open(t);
    for (const [kind, outcome, stored] of [
      ["429", 429, false],
      ["429-retry-after", 429, false],
      ["503", 503, false],
      ["html", 502, false],
      ["status", 500, false],
      ["hang", "TimeoutError", false],
      ["drop-before", "TypeError", false],
      ["drop-after", "TypeError", true],
      ["ignored", 201, false],
    ]) {
      domain.faults.push({ match: isWrite, kind });
      const signal = kind === "hang" ? AbortSignal.timeout(500) : undefined;
      const reply = await call("POST", "Users", userBody(kind), { signal }).catch((error) => error);
      assert.equal(reply.status ?? reply.name, outcome, kind);
      assert.equal(Boolean(reply.headers?.has("retry-after")), kind === "429-retry-after");
      assert.equal((await call("POST", "Users", userBody(kind))).status, stored ? 409 : 201, kind);
    }
  });

  test("can hold a request before or after its write", async (t) => {
    const { domain, call } = await open(t);
    for (const [point, usersWhileHeld] of Object.entries({ before: 0, after: 2 })) {
      const hold = domain.hold(isWrite, point);
      const reply = call("POST", "Users", userBody(point));
      await hold.reached;
      assert.equal(domain.snapshot().users.length, usersWhileHeld);
      hold.release();
      assert.equal((await reply).status, 201);
    }
  });
});
