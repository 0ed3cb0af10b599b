import assert from "node:assert/strict";
import { createPrivateKey } from "node:crypto";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { syncBuiltinESMExports } from "node:module";
import os from "node:os";
import { dirname, join } from "node:path";
import { after, before, beforeEach, mock, test } from "node:test";
import { signatureCredential } from "../../../../protocol/admin/credentials.ts";
import { findLocation, findSigningKey } from "../../../../protocol/admin/deployer.ts";
import { Scim } from "../../../../protocol/admin/scim.ts";
import { startDomain } from "../../../../sandbox/domain/index.ts";
import { HASTY } from "../../../support/providers.ts";

const home = mkdtempSync(join(os.tmpdir(), "home-"));
let domain, key;

function save(path, text) {
  mkdirSync(dirname(join(home, path)), { recursive: true });
  writeFileSync(join(home, path), text);
  return join(home, path);
}

const profile = (name, values) =>
  `[${name}]\n${Object.entries(values)
    .map(([k, v]) => `${k} = ${v}\n`)
    .join("")}`;
const apiProfile = () => ({
  tenancy: key.tenancyOcid,
  user: key.userOcid,
  fingerprint: key.fingerprint,
  key_file: "~/key.pem",
});

/** Who the domain takes the request to be from. */
async function caller(settings, env = {}) {
  const credentials = [signatureCredential("ours", () => findSigningKey(settings, env))];
  await new Scim({ domainUrl: domain.url, credentials, patience: HASTY }).list("IdentityPropagationTrusts");
  return domain.requests.at(-1).caller;
}

before(async () => {
  mock.method(os, "userInfo", () => ({ homedir: home }));
  syncBuiltinESMExports();
  domain = await startDomain();
  key = domain.deployer;
});
after(() => (rmSync(home, { recursive: true }), domain.stop()));
beforeEach(() => {
  rmSync(home, { recursive: true });
  save("key.pem", key.privateKey);
});

test("config beats TF_VAR_, which beats OCI_; an inline key beats its path, and may have literal \\n", async () => {
  const env = {
    OCI_TENANCY_OCID: key.tenancyOcid,
    OCI_USER_OCID: "wrong",
    TF_VAR_user_ocid: key.userOcid,
    TF_VAR_fingerprint: "wrong",
    OCI_PRIVATE_KEY_PATH: save("other.pem", (await domain.readOnlyKey()).privateKey),
  };
  assert.equal(
    await caller(
      { auth: "apikey", fingerprint: key.fingerprint, privateKey: key.privateKey.replaceAll("\n", "\\n") },
      env,
    ),
    "deployer",
  );
});

test("a profile serves alone, as Windows saves it too, and gives tenancy and region", async () => {
  const text = profile("DEFAULT", { ...apiProfile(), region: "eu-madrid-1" }).replaceAll("\n", "\r\n");
  for (const bytes of [text, `\ufeff${text}`, Buffer.from(`\ufeff${text}`, "utf16le")]) {
    save(".oci/config", bytes);
    assert.equal(await caller({}), "deployer");
    assert.deepEqual(findLocation({}, {}), { tenancy: key.tenancyOcid, region: "eu-madrid-1" });
  }
});

test("a named profile falls back to DEFAULT per value, but a key id comes from one source", async () => {
  save(
    ".oci/config",
    profile("DEFAULT", { ...apiProfile(), region: "one" }) + profile("TEAM", { user: "wrong", region: "two" }),
  );
  assert.equal(await caller({ configFileProfile: "TEAM", userOcid: "wrong", privateKeyPath: "/missing" }), "deployer");
  assert.equal(findLocation({}, { OCI_CONFIG_FILE_PROFILE: "TEAM" }).region, "two");
  await assert.rejects(caller({ configFileProfile: "NONE" }), /profile "NONE" is not in/);
});

test("OCI_CONFIG_FILE counts only when ~/.oci/config is absent, and ~/.oraclebmc/config comes last", async () => {
  save(".oraclebmc/config", profile("DEFAULT", { ...apiProfile(), region: "old" }));
  assert.equal(await caller({}), "deployer");
  const env = { OCI_CONFIG_FILE: save("elsewhere", profile("DEFAULT", { region: "elsewhere" })) };
  assert.equal(findLocation({}, env).region, "elsewhere");
  save(".oci/config", profile("DEFAULT", { region: "home" }));
  assert.equal(findLocation({}, env).region, "home");
});

test("a pass phrase is read to the end of its line, and never shown", async () => {
  const passphrase = "a#b;c=d";
  save(
    "key.pem",
    createPrivateKey(key.privateKey).export({ type: "pkcs8", format: "pem", cipher: "aes-128-cbc", passphrase }),
  );
  save(".oci/config", profile("DEFAULT", { ...apiProfile(), pass_phrase: passphrase }));
  assert.equal(await caller({}), "deployer");
  await assert.rejects(
    caller({ privateKeyPassword: "planted" }),
    ({ code, message }) => code === "deployer-unavailable" && !message.includes("planted"),
  );
});

test("a security token comes from the profile ahead of any API key, and is read anew for each request", async () => {
  const settings = { ...key, auth: "SecurityToken", configFileProfile: "SESSION" };
  save(".oci/config", profile("SESSION", { key_file: "~/session.pem", security_token_file: "~/token" }));
  const start = async (options) => {
    const { token, privateKey } = await domain.securityToken(options);
    save("session.pem", privateKey);
    save("token", `${token}\n`);
  };
  await start({ seconds: -1 });
  await assert.rejects(caller(settings), { code: "admin-refused" });
  await start();
  assert.equal(await caller(settings), "deployer-session");
});

test("a session's profile, which has no user, signs with its token under the default auth too", async () => {
  const { token, privateKey } = await domain.securityToken();
  const session = {
    tenancy: key.tenancyOcid,
    fingerprint: "aa",
    key_file: save("session.pem", privateKey),
    security_token_file: save("token", token),
  };
  save(".oci/config", profile("DEFAULT", apiProfile()) + profile("SESSION", session));
  assert.equal(await caller({ configFileProfile: "SESSION" }), "deployer-session");
});

test("quotes or a comment in a profile's value are named", () => {
  for (const user of [`"${key.userOcid}"`, `${key.userOcid}  # checked`]) {
    save(".oci/config", profile("DEFAULT", { ...apiProfile(), user }));
    assert.throws(() => findSigningKey({}, {}), /has quotes or a comment/);
  }
});

test("any other auth, or none, is named", () => {
  assert.throws(() => findSigningKey(key, { OCI_AUTH: "InstancePrincipal" }), /auth is "InstancePrincipal"/);
  assert.throws(() => findSigningKey({}, {}), /no source has all of tenancy, user and fingerprint/);
});
