import assert from "node:assert/strict";
import { createPrivateKey } from "node:crypto";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { syncBuiltinESMExports } from "node:module";
import os from "node:os";
import { dirname, join } from "node:path";
import { after, before, beforeEach, mock, test } from "node:test";
import { signatureCredential } from "../../../../protocol/admin/credentials.ts";
import { findLocation, findSigningKey } from "../../../../protocol/admin/deployer.ts";
import { profileSigningKey } from "../../../../protocol/admin/named-profile.ts";
import { Scim } from "../../../../protocol/admin/scim.ts";
import { writeSessionFolder } from "../../../../protocol/session/folder.ts";
import { sessionFolderIn, sessionVariables } from "../../../../protocol/session/variables.ts";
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
  assert.throws(
    () => findSigningKey({}, {}),
    /no config, variable or profile has all of tenancy, user and fingerprint/,
  );
});

test("a key that cannot be read is named with its cause, but a key in place of a path is not shown", () => {
  save(".oci/config", profile("DEFAULT", { ...apiProfile(), key_file: "~/key.pem # TODO" }));
  for (const find of [() => findSigningKey({}, {}), () => profileSigningKey("DEFAULT", {})]) {
    assert.throws(find, /key_file "~\/key.pem # TODO" cannot be read \(ENOENT\): it has quotes or a comment/);
  }
  assert.throws(
    () => findSigningKey({ privateKeyPath: key.privateKey }, {}),
    ({ message }) => /seems to hold its content/.test(message) && !message.includes("MII"),
  );
});

test("--profile is filled in from DEFAULT key by key, and never becomes DEFAULT's user", async () => {
  const other = await domain.readOnlyKey();
  const admin = { user: other.userOcid, fingerprint: other.fingerprint, key_file: save("admin.pem", other.privateKey) };
  const find = (text, base = apiProfile()) => {
    save(".oci/config", profile("DEFAULT", base) + text);
    return profileSigningKey("ADMIN", {});
  };
  const whole = profile("ADMIN", admin);
  const session = { tenancy: key.tenancyOcid, security_token_file: save("token", "t"), key_file: "~/key.pem" };
  for (const { keyId, privateKey } of [find(whole), find(whole.replaceAll(" = ", ": ")), find(whole, session)]) {
    assert.equal(keyId, `${key.tenancyOcid}/${other.userOcid}/${other.fingerprint}`);
    assert.ok(privateKey.equals(createPrivateKey(other.privateKey)));
  }
  assert.throws(() => find(profile("ADMIN", { ...admin, key_file: "/missing" })), /"\/missing" cannot be read/);
  assert.throws(() => find("[ADMIN]\nuser=\nkey_file=\n"), /user is not set; key_file is not set/);
  assert.throws(() => find("[admin]\n"), /not in ".*config", which has "DEFAULT", "admin"/);
});

test("--profile looks in OCI_CLI_CONFIG_FILE, and past a session's file for a profile of the user's", () => {
  save(".oci/config", profile("ADMIN", apiProfile()));
  const userOf = (name, file) => profileSigningKey(name, { OCI_CLI_CONFIG_FILE: file }).keyId;
  assert.match(userOf("ADMIN", save("other", profile("ADMIN", { ...apiProfile(), user: "other" }))), /\/other\//);
  assert.throws(() => userOf("ADMIN", "/missing"), /config file "\/missing" cannot be read/);
  assert.throws(() => userOf("ADMIN", save("empty", "[DEFAULT]\n")), /not in ".*\/empty"/);
  const session = save("session", `[DEFAULT]\nkey_file=~/key.pem\nsecurity_token_file=${save("token", "t")}\n`);
  assert.deepEqual([userOf("DEFAULT", session), userOf("ADMIN", session).split("/")[1]], ["ST$t", key.userOcid]);
});

test("under exec's variables the signature is the session's, whatever the machine has", async () => {
  const { token, privateKey } = await domain.securityToken();
  const place = { home: join(home, "job"), tenancy: key.tenancyOcid, region: "eu-madrid-1" };
  writeSessionFolder(sessionFolderIn(place.home), { token, privateKey: createPrivateKey(privateKey) }, place);
  save(".oci/config", profile("DEFAULT", apiProfile()) + profile("MINE", apiProfile()));
  const machine = {
    ...{ TF_VAR_auth: "ApiKey", TF_VAR_config_file_profile: "MINE", TF_VAR_tenancy_ocid: "another" },
    ...{ TF_VAR_user_ocid: key.userOcid, TF_VAR_fingerprint: key.fingerprint, TF_VAR_private_key_path: "~/key.pem" },
    ...{ OCI_USER_OCID: key.userOcid, OCI_FINGERPRINT: key.fingerprint, OCI_PRIVATE_KEY: key.privateKey },
  };
  const { set, unset } = sessionVariables(machine, place);
  const env = { ...machine, ...unset, ...set };
  for (const settings of [{}, key, { auth: "ApiKey" }]) assert.equal(await caller(settings, env), "deployer-session");
  assert.deepEqual(findLocation({}, env), { tenancy: key.tenancyOcid, region: "eu-madrid-1" });
  await assert.rejects(caller({ configFileProfile: "MINE" }, env), /"MINE" is not in .*name no profile/);
});
