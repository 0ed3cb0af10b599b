import assert from "node:assert/strict";
import { getEventListeners } from "node:events";
import { mkdtempSync, readdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { after, beforeEach, describe, test } from "node:test";
import { exchange } from "../../../protocol/client.ts";
import { isBoundToKey } from "../../../protocol/exchange/exchange.ts";
import { readSessionFolder, writeSessionFolder } from "../../../protocol/session/folder.ts";
import { keepRenewed } from "../../../protocol/session/renewal.ts";
import { sessionVariables } from "../../../protocol/session/variables.ts";
import { federateByHand, now } from "../../support/by-hand.ts";

const world = await federateByHand();
const { domain, issuer, connection } = world;
const [session, otherSession] = await Promise.all([exchange(connection), exchange(connection)]);
after(world.stop);
beforeEach(world.reset);

const newFolder = () => mkdtempSync(join(world.folder, "session-"));
const contents = (folder) => readdirSync(folder).map((name) => [name, readFileSync(join(folder, name), "utf8")]);
const pemOf = ({ privateKey }) => privateKey.export({ type: "pkcs8", format: "pem" });

describe("a session's folder", () => {
  const written = () => {
    const folder = newFolder();
    writeSessionFolder(folder, session, connection);
    return folder;
  };
  const config = readFileSync(join(written(), "config"), "utf8");
  const foreign = {
    "a kubeconfig": ["config", "apiVersion: v1\nclusters: []\n"],
    "an SSH config": ["config", "Host *\n  User=me\n"],
    "a profile with no key yet": ["config", "[DEFAULT]\nregion=eu-madrid-1\n"],
    "the profile of `oci session authenticate`": ["config", config.replace("key.pem", "oci_api_key.pem")],
    "our profile with a line added": ["config", `${config}compartment-id=mine\n`],
    "another key": ["key.pem", pemOf(otherSession)],
    "another tool's token": ["token", "hvs.mine"],
    "the workload's own JWT": ["token", issuer.jwt()],
  };
  for (const [name, [file, text]] of Object.entries(foreign)) {
    test(`never replaces ${name}, alone or among a session's files`, () => {
      for (const folder of [newFolder(), written()]) {
        writeFileSync(join(folder, file), text);
        const before = contents(folder);
        assert.throws(() => writeSessionFolder(folder, session, {}), new RegExp(`/${file}".* would be lost`));
        assert.deepEqual(contents(folder), before);
      }
    });
  }

  test("is replaced after a move, and after a write that was cut short", () => {
    const moved = `${newFolder()}-moved`;
    renameSync(written(), moved);
    const cutShort = [newFolder, written].flatMap((make) =>
      [{}, { "key.pem": pemOf(otherSession) }].map((more) => {
        const folder = make();
        for (const [name, text] of Object.entries({ token: otherSession.token, ...more })) {
          writeFileSync(join(folder, name), text);
        }
        return folder;
      }),
    );
    for (const folder of [moved, ...cutShort]) {
      writeSessionFolder(folder, session, {});
      assert.equal(readSessionFolder(folder).token, session.token);
    }
  });
});

describe("a session's variables", () => {
  const place = { home: "/run/job", tenancy: "ours", region: "eu-madrid-1" };

  test("leave HOME, regions and a Terraform program's own inputs alone", () => {
    const own = {
      HOME: "/me",
      OCI_CLI_REGION: "a",
      TF_VAR_region: "b",
      TF_VAR_user_ocid: "u",
      TF_VAR_private_key: "ssh",
    };
    const env = { ...own, OCI_REGION: "c" };
    const { set, unset } = sessionVariables(env, place);
    assert.deepEqual([Object.keys(own).filter((name) => name in set), unset, set.OCI_REGION], [[], {}, "c"]);
    const chosen = sessionVariables(env, { ...place, chosenRegion: "d" }).set;
    assert.deepEqual([chosen.OCI_REGION, chosen.OCI_CLI_REGION], ["d", "d"]);
  });

  test("lead Terraform's backend and Ansible to the session, and hide the keys that they read", () => {
    const backends = ["user_ocid", "fingerprint", "private_key", "private_key_path", "private_key_password"];
    const ansibles = ["ID", "FINGERPRINT", "KEY_FILE", "KEY_PASS_PHRASE"].map((name) => `OCI_USER_${name}`);
    const keys = [...backends.map((name) => `OCI_${name}`), ...backends.slice(1), ...ansibles, "OCI_obo_token_path"];
    const choices = [
      "OCI_auth",
      "OCI_config_file_profile",
      "OCI_ANSIBLE_AUTH_TYPE",
      "OCI_CONFIG_PROFILE",
      "OCI_TENANCY",
    ];
    const env = Object.fromEntries([...keys, ...choices].map((name) => [name, "theirs"]));
    for (const [resourceType, ansible] of [
      [undefined, "security_token"],
      ["ci", "resource_principal"],
    ]) {
      const { set, unset } = sessionVariables(env, { ...place, resourceType });
      const given = { ...env, ...unset, ...set };
      assert.deepEqual(
        keys.filter((name) => given[name] !== ""),
        [],
      );
      assert.deepEqual(
        [...choices, "OCI_region", "OCI_HOME_OVERRIDE"].map((name) => given[name]),
        ["SecurityToken", "DEFAULT", ansible, "DEFAULT", "ours", "eu-madrid-1", "/run/job"],
      );
    }
  });

  test("leave the state's own region alone, and a key that nothing shows to be OCI's", () => {
    for (const env of [{ OCI_region: "state" }, { region: "state", private_key: "ssh" }]) {
      const { set, unset } = sessionVariables(env, { ...place, chosenRegion: "d" });
      assert.deepEqual([set.OCI_region, set.private_key, unset], [undefined, undefined, {}]);
    }
    const earlier = { OCI_region: "a", OCI_REGION: "a" };
    assert.equal(sessionVariables(earlier, { ...place, chosenRegion: "d" }).set.OCI_region, "d");
  });

  const machines = {
    OCI_RESOURCE_PRINCIPAL_VERSION: "3.0",
    OCI_RESOURCE_PRINCIPAL_RPST: "/theirs/rpst",
    OCI_RESOURCE_PRINCIPAL_RPST_FOR_LEAF_RESOURCE: "/theirs/leaf",
  };

  test("take the machine's own resource principal away from a user's session", () => {
    const { set, unset } = sessionVariables({ ...machines, OCI_CLI_AUTH: "resource_principal" }, place);
    assert.deepEqual(unset, Object.fromEntries(Object.keys(machines).map((name) => [name, ""])));
    assert.equal(set.OCI_CLI_AUTH, "security_token");
    assert.doesNotMatch(Object.keys(set).join(), /RESOURCE_PRINCIPAL/);
  });

  test("put a resource principal in the place of the machine's own", () => {
    const resource = { ...place, resourceType: "ci" };
    const { set, unset } = sessionVariables(machines, resource);
    assert.deepEqual(unset, { OCI_RESOURCE_PRINCIPAL_RPST_FOR_LEAF_RESOURCE: "" });
    assert.partialDeepStrictEqual(set, {
      OCI_CLI_AUTH: "resource_principal",
      OCI_RESOURCE_PRINCIPAL_VERSION: "2.2",
      OCI_RESOURCE_PRINCIPAL_RPST: "/run/job/.oci/token",
      OCI_RESOURCE_PRINCIPAL_PRIVATE_PEM: "/run/job/.oci/key.pem",
      OCI_RESOURCE_PRINCIPAL_REGION: "eu-madrid-1",
    });
    const locked = sessionVariables({ OCI_RESOURCE_PRINCIPAL_PRIVATE_PEM_PASSPHRASE: "/theirs/phrase" }, resource);
    assert.deepEqual([locked.set.OCI_CLI_AUTH, Object.values(locked.unset)], ["security_token", [""]]);
  });

  test("refuse a folder that Oracle's Go SDK would misread", () => {
    assert.throws(() => sessionVariables({}, { ...place, home: "/tmp/os=linux" }), /has a "=" in it/);
  });
});

describe("renewal", () => {
  const MINUTE = 60_000;
  const lasting = (minutes) => issuer.jwt({ exp: now() + minutes * 60 });

  /**
   * Renews a new session for some minutes, on a clock that jumps over the loop's pauses. `jwt` may be a function of
   * the minute; `each` is called with the minute before each pause.
   */
  async function renewFor(t, minutes, jwt, { each = () => {}, given = connection, reread } = {}) {
    const [realNow, realTimeout, start] = [Date.now, setTimeout, Date.now()];
    let skipped = 0;
    const minute = () => (Date.now() - start) / MINUTE;
    const stop = new AbortController();
    const folder = newFolder();
    Date.now = () => realNow() + skipped;
    globalThis.setTimeout = (wake, pause, ...rest) => {
      if (!new Error().stack.includes("sleepUntil")) return realTimeout(wake, pause, ...rest);
      skipped += pause;
      each(minute(), folder);
      return realTimeout(minute() < minutes ? wake : () => stop.abort());
    };
    t.after(() => ([Date.now, globalThis.setTimeout] = [realNow, realTimeout]));

    const options = { jwt: typeof jwt === "function" ? () => jwt(minute()) : jwt };
    writeSessionFolder(folder, await exchange(given, options), given);
    const inodes = () => ["config", "key.pem", "token"].map((name) => statSync(join(folder, name)).ino);
    const [before, notices, renewals] = [inodes(), [], []];
    await keepRenewed(folder, given, {
      ...options,
      reread: reread && (async () => reread(minute())),
      signal: stop.signal,
      onNotice: (message) => notices.push(message),
      onRenewal: () => renewals.push(Math.round(minute())),
    });
    assert.deepEqual(inodes().slice(0, 2), before.slice(0, 2), "only the token is replaced");
    assert.equal(isBoundToKey(readSessionFolder(folder)), true);
    assert.deepEqual([readdirSync(folder).length, getEventListeners(stop.signal, "abort")], [3, []]);
    const exchanges = domain.requests.length - 1;
    return { notices, renewals, exchanges, endedAt: Math.round(minute()), last: readSessionFolder(folder) };
  }

  test("comes five minutes before the end, or halfway through a short session", async (t) => {
    const { notices, renewals, last } = await renewFor(t, 116, (minute) => lasting(minute < 100 ? 60 : 8));
    assert.deepEqual([renewals, notices], [[55, 110, 114], []]);
    assert.ok(last.expiresAt > Date.now());
  });

  test("rides out an outage, and says so once", async (t) => {
    const each = (minute) => world.setTrust({ active: minute < 50 || minute > 59 });
    const { notices, renewals } = await renewFor(t, 70, () => lasting(60), { each });
    assert.deepEqual(renewals, [59]);
    assert.equal(notices.length, 2);
    assert.match(notices.join("\n"), /^The OCI session ends at 2.*trust-not-found[^]*\nThe OCI session is renewed/);
  });

  test("goes on at an easy pace after the session has ended, whatever failed", async (t) => {
    let asked = 0;
    const jwt = (minute) => {
      asked++;
      if (minute > 1 && minute < 30) throw new Error(`no ${lasting(5)}`);
      return lasting(10);
    };
    const { notices, renewals } = await renewFor(t, 32, jwt);
    assert.deepEqual(
      notices.map((notice) => notice.split(" ")[3]),
      ["ends", "ended", "is"],
    );
    assert.match(notices[0], /no \[token\]$/);
    assert.ok(renewals.length === 1 && renewals[0] <= 31 && asked < 70, `${renewals}; ${asked}`);
  });

  test("uses a JWT that never changes for as long as it lasts, and then says when the session ends", async (t) => {
    const { notices, renewals, endedAt } = await renewFor(t, 600, lasting(150));
    assert.deepEqual([renewals, endedAt, notices.length], [[55, 110], 150, 1]);
    assert.match(notices[0], /ends at 2.*no fresh JWT/);
  });

  test("waits in silence for a token file that is rotated late, and speaks once if it never is", async (t) => {
    let [file, rotated] = [lasting(10), false];
    const jwt = (minute) => {
      if (minute > 8 && !rotated) [file, rotated] = [lasting(10), true];
      return file;
    };
    const { notices, renewals, exchanges } = await renewFor(t, 60, jwt);
    assert.deepEqual([renewals, notices.length], [[9], 1]);
    assert.match(notices[0], /No newer JWT is available/);
    assert.ok(exchanges < 16, `${exchanges}`);
  });

  test("never hands the folder to another user", async (t) => {
    const other = world.addUser("other");
    const each = () => world.setTrust({ impersonationServiceUsers: [{ rule: "sub eq job", value: other.id }] });
    const given = { ...connection, userOcid: undefined };
    const { notices, last } = await renewFor(t, 56, () => lasting(60), { each, given });
    assert.equal(last.userOcid, world.user.ocid);
    assert.match(notices[0], /upst-wrong-user/);
  });

  test("goes on with the last good connection while its file is missing, and says so once", async (t) => {
    const exchange = { ...connection.exchange, clientSecret: "rotated" };
    t.after(() => domain.plant("Apps", { id: world.app.id, ...connection.exchange }));
    const each = (minute) => minute > 1 && domain.plant("Apps", { id: world.app.id, clientSecret: "rotated" });
    const reread = (minute) => (minute < 100 ? { ...connection, exchange } : Promise.reject(new Error("It is gone.")));
    const { notices, renewals } = await renewFor(t, 170, () => lasting(60), { each, reread });
    assert.deepEqual([renewals, notices], [[55, 110, 165], ["The earlier connection stays in use. It is gone."]]);
  });

  test("follows a user to another client of its issuer", async (t) => {
    const reread = () => ({ ...connection, token: { ...connection.token, clientId: "twin" } });
    const { notices, renewals } = await renewFor(t, 56, undefined, { reread });
    const asked = issuer.requests.flatMap(({ form }) => form.client_id ?? []);
    assert.deepEqual([renewals, notices, asked], [[55], [], ["deploy", "twin"]]);
  });

  const twin = { token: { ...connection.token, clientId: "twin" } };
  for (const [what, held, changes] of [
    ["user", () => connection, { ...twin, userOcid: "ocid1.user.oc1..other" }],
    ["domain", () => connection, { ...twin, domainUrl: issuer.url }],
    ["kind of principal", () => connection, { ...twin, userOcid: undefined, resourceType: "by_hand" }],
    ["workload", () => ({ ...connection, userOcid: undefined }), twin],
    ["workload", () => world.useResourcePrincipal(), twin],
  ]) {
    test(`passes over a new connection of another ${what}`, async (t) => {
      const given = held();
      const reread = () => ({ ...given, ...changes });
      const { notices, renewals } = await renewFor(t, 111, undefined, { given, reread });
      assert.deepEqual([renewals.length > 1, notices.length], [true, 1]);
      assert.match(notices[0], new RegExp(`stays in use. The file now names another ${what}\\.`));
      assert.deepEqual(new Set(issuer.requests.flatMap(({ form }) => form.client_id ?? [])), new Set(["deploy"]));
    });
  }

  for (const [what, each] of Object.entries({
    "was replaced": (_minute, folder) => writeSessionFolder(folder, otherSession, {}),
    "is gone": (_minute, folder) => rmSync(folder, { recursive: true, force: true }),
  })) {
    test(`stops when the session ${what}`, async (t) => {
      await assert.rejects(
        renewFor(t, 9, () => lasting(1), { each }),
        new RegExp(`no longer renewed: it ${what}`),
      );
    });
  }

  test("ends at once in the middle of an exchange", async () => {
    const [folder, stop] = [newFolder(), new AbortController()];
    const first = await exchange(connection, { jwt: issuer.jwt({ exp: now() + 60 }) });
    // One that has just ended is renewed without a long pause.
    const [header, , signature] = first.token.split(".");
    const token = `${header}.${Buffer.from(JSON.stringify({ exp: now() })).toString("base64url")}.${signature}`;
    writeSessionFolder(folder, { ...first, token }, {});
    const hold = domain.hold(() => true);
    const renewing = keepRenewed(folder, connection, { signal: stop.signal, onNotice: assert.fail });
    await hold.reached;
    stop.abort();
    await renewing;
    hold.release();
    assert.equal(readSessionFolder(folder).token, token);
  });
});
