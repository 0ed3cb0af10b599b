import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { createPrivateKey } from "node:crypto";
import {
  chmodSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  renameSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { after, beforeEach, describe, test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { decodeJwt } from "jose";
import { validateProfileFolder } from "../../../cli/profile.ts";
import { parseProfiles } from "../../../protocol/formats/profiles.ts";
import { isBoundToKey } from "../../../protocol/exchange/exchange.ts";
import { encodePart, EXCHANGE_SECRET, federateByHand, now } from "../../support/by-hand.ts";
import { cli, cliJson } from "../../support/run-cli.ts";

const world = await federateByHand();
const { domain, issuer, app, user, connection } = world;
after(world.stop);
beforeEach(world.reset);

const newFolder = () => mkdtempSync(join(world.folder, "out-"));
const token = (more = [], given = connection) =>
  cli(["token", "--connection", "-", ...more], { stdin: given, env: { HOME: world.folder } });
const byHand = ["--domain", `${domain.url}/oauth2/v1/token`, "--client-id", app.name];

test("token prints the UPST alone", async () => {
  const { status, stdout, stderr } = await token(["--workload", "deploy"], {
    ci: { deploy: connection, other: { ...connection, version: 3 } },
  });
  assert.deepEqual([status, stderr], [0, ""]);
  assert.match(stdout, /^[\w.-]+\n$/);
  assert.equal(decodeJwt(stdout.trim()).sub, user.ocid);
});

test("--jwt-file overrides the token source, and the UPST's user is confirmed", async () => {
  world.setTrust({ impersonationServiceUsers: [{ rule: "sub eq other", value: world.addUser("other").id }] });
  const file = world.file(Buffer.from(`\uFEFF"Bearer ${issuer.jwt({ sub: "other" })}"\r\n`, "utf16le"));
  const { status, stdout, stderr } = await token(["--jwt-file", file]);
  assert.deepEqual([status, stdout], [1, ""]);
  assert.match(stderr, /upst-wrong-user/);
  assert.ok(!issuer.requests.some(({ path }) => path.endsWith("/token")));
});

test("--out replaces key, token and config with private files, by hand too", async () => {
  const folder = newFolder();
  const bystander = world.file("untouched");
  symlinkSync(bystander, join(folder, "token"));
  writeFileSync(join(folder, "config"), "[DEFAULT]\nsecurity_token_file=old\n");
  chmodSync(join(folder, "config"), 0o644);
  const argv = ["token", ...byHand, "--jwt-file", "-", "--region", "eu-zurich-1", "--out", folder];
  const { status, stdout } = await cli(argv, {
    stdin: issuer.jwt(),
    env: { OCI_WIF_CLIENT_SECRET: `${EXCHANGE_SECRET}\n` },
  });

  assert.deepEqual([status, stdout], [0, ""]);
  const modes = readdirSync(folder).map((name) => [name, statSync(join(folder, name)).mode & 0o777]);
  assert.deepEqual(modes, [
    ["config", 0o600],
    ["key.pem", 0o600],
    ["token", 0o600],
  ]);
  assert.equal(readFileSync(bystander, "utf8"), "untouched");
  const profile = parseProfiles(readFileSync(join(folder, "config"), "utf8")).get("DEFAULT");
  assert.deepEqual([profile.user, profile.tenancy, profile.region], [undefined, domain.tenancy, "eu-zurich-1"]);
  const upst = readFileSync(profile.security_token_file, "utf8");
  assert.match(upst, /^[\w.-]+$/);
  assert.equal(isBoundToKey({ token: upst, privateKey: createPrivateKey(readFileSync(profile.key_file)) }), true);
});

test("a server cannot add a line to the profile", async () => {
  const claims = { exp: now() + 60, sub: user.ocid, tenant: "t\nkey_file=/elsewhere" };
  domain.faults.push({
    match: () => true,
    kind: "status",
    status: 200,
    body: { token: `e30.${encodePart(claims)}.c2ln` },
  });
  const folder = join(newFolder(), "session");
  const { status } = await token(["--out", folder], { ...connection, tenancy: undefined });
  assert.deepEqual([status, existsSync(folder)], [1, false]);
});

test("--out never replaces what is not a session's", () => {
  const env = { HOME: newFolder() };
  const refused = (folder, message) => assert.throws(() => validateProfileFolder(folder, env), message);
  const holding = (name, text) => {
    const folder = newFolder();
    writeFileSync(join(folder, name), text);
    return folder;
  };
  refused("~/.oci/", /~\/\.oci\/config/);
  mkdirSync(join(env.HOME, ".oci"));
  symlinkSync(join(env.HOME, ".oci"), join(env.HOME, "link"));
  refused(join(env.HOME, "link"), /~\/\.oci\/config/);
  refused(holding("config", "[DEFAULT]\nkey_file=api.pem"), /would be lost/);
  refused(holding("config", "[core]\nbare=false"), /would be lost/);
  refused(holding("key.pem", "mine"), /would be lost/);
  refused(join(env.HOME, "a\nregion=b"), /control character/);
  assert.equal(validateProfileFolder("~/.oci/sessions/ci", env), join(env.HOME, ".oci/sessions/ci"));
});

test("--jwt-command gives the JWT to token and check, and sees none of our secrets", async () => {
  const reply = world.file({ Token: issuer.jwt() });
  const flags = [...byHand, "--jwt-command", `test -z "$OCI_WIF_CLIENT_SECRET" && cat "$REPLY"`];
  const env = { PATH: process.env.PATH, REPLY: reply, OCI_WIF_CLIENT_SECRET: EXCHANGE_SECRET };
  assert.equal(decodeJwt((await cli(["token", ...flags], { env })).stdout.trim()).sub, user.ocid);
  const { steps } = await cliJson(["check", ...flags], { env });
  assert.equal(steps.find(({ id }) => id === "exchange").status, "passed");
});

test("a --jwt-command that fails is explained, without its text or a token", async () => {
  const cases = [
    [`echo "no agent ${issuer.jwt()}" >&2; exit 3 # hunter2`, /ended with status 3: no agent \[token\]\n/],
    ["exec /usr/bin/yes hunter2", /more than 1 MiB/],
    ["echo hunter2", /jwt-malformed/],
  ];
  for (const [command, message] of cases) {
    const { status, stderr } = await token(["--jwt-command", command]);
    assert.match(stderr, message);
    assert.deepEqual([status, stderr.includes("hunter2"), domain.requests], [1, false, []]);
  }
});

test("exec reads --jwt-file and runs --jwt-command again, and stops a command that hangs", async () => {
  const [fresh, pid] = [world.file(issuer.jwt()), world.file("")];
  const exec = (flags, script, JWT) =>
    cli(["exec", "--connection", world.file(connection), ...flags, "--", "sh", "-c", script], {
      env: { PATH: process.env.PATH, JWT, FRESH: fresh, PID: pid },
    });
  const soon = () => world.file(issuer.jwt({ exp: now() + 4 }));
  const until = (test) => `for i in $(seq 200); do ${test} && exit; sleep 0.1; done; exit 9`;
  const rotate = `T=$TF_HOME_OVERRIDE/.oci/token; old=$(cat $T); cp $FRESH $JWT; ${until(`[ "$old" != "$(cat $T)" ]`)}`;
  const file = soon();
  const results = await Promise.all([
    exec(["--jwt-file", file], rotate, file),
    exec(["--jwt-command", "cat $JWT"], rotate, soon()),
    exec(
      ["--jwt-command", "cat $JWT || sh -c 'echo $$ > $PID; exec sleep 60' | cat"],
      `rm $JWT; ${until("[ -s $PID ]")}`,
      soon(),
    ),
  ]);
  for (const { status, stderr } of results) assert.deepEqual([status, stderr], [0, ""]);
  const stateOf = () => spawnSync("ps", ["-o", "stat=", "-p", readFileSync(pid, "utf8").trim()]).stdout.toString();
  for (let tries = 0; /^[RS]/.test(stateOf()); await sleep(50))
    assert.ok(tries++ < 100, "the command is still running");
});

test("exec reads its connection again after Kubernetes has swapped the links, and standard input only once", async (t) => {
  const plantApp = (name) => domain.plant("Apps", { name, clientSecret: name, active: true });
  const [old, next] = ["old", "next"].map(plantApp);
  t.after(() => [old, next].forEach(({ id }) => domain.remove("Apps", id)));
  world.setTrust({ oauthClients: [app.name, old.name, next.name] });
  const volume = newFolder();
  for (const name of ["old", "next"]) {
    mkdirSync(join(volume, name));
    const deploy = { ...connection, exchange: { clientId: name, clientSecret: name } };
    writeFileSync(join(volume, name, "connections.json"), JSON.stringify({ deploy, other: connection }));
  }
  symlinkSync("old", join(volume, "..data"));
  symlinkSync("..data/connections.json", join(volume, "connections.json"));

  const script = `T=$TF_HOME_OVERRIDE/.oci/token; old=$(cat $T); touch $JWT.started
    for i in $(seq 200); do [ "$old" != "$(cat $T)" ] && exit; sleep 0.1; done; exit 9`;
  const files = [0, 1].map(() => world.file(issuer.jwt({ exp: now() + 6 })));
  const running = [join(volume, "connections.json"), "-"].map((file, index) =>
    cli(["exec", "--connection", file, "--workload", "deploy", "--jwt-file", files[index], "sh", "-c", script], {
      env: { PATH: process.env.PATH, JWT: files[index] },
      stdin: connection,
    }),
  );
  for (let tries = 0; !files.every((file) => existsSync(`${file}.started`)); await sleep(20)) assert.ok(tries++ < 1000);
  symlinkSync("next", join(volume, "..data_tmp"));
  renameSync(join(volume, "..data_tmp"), join(volume, "..data"));
  domain.plant("Apps", { id: old.id, active: false });
  for (const file of files) writeFileSync(file, issuer.jwt());
  for (const { status, stderr } of await Promise.all(running)) assert.deepEqual([status, stderr], [0, ""]);
});

test("--jwt-command may print other text around the JWT, but not two JWTs", async () => {
  const printing = (text) => token(["--jwt-command", `/bin/cat ${world.file(text)}`]);
  const one = await printing(`token(spiffe://example.com/ci):\n\t${issuer.jwt()}\nbundle(spiffe://example.com):\n`);
  assert.equal(decodeJwt(one.stdout.trim()).sub, user.ocid);
  const two = await printing(`${issuer.jwt()}\n${issuer.jwt({ sub: "other" })}\n`);
  assert.deepEqual([two.status, domain.requests.length], [1, 1]);
  assert.match(two.stderr, /jwt-malformed.* several JWTs/);
});

test("with a JWT that cannot be had again, exec and --watch say once when the session ends", async () => {
  const given = { ...connection, token: { kind: "variable", name: "JWT" } };
  const env = { PATH: process.env.PATH, JWT: issuer.jwt({ exp: now() + 3 }) };
  const results = await Promise.all([
    cli(["exec", "--connection", "-", "--", "sleep", "3"], { stdin: given, env }),
    cli(["token", "--connection", world.file(connection), "--jwt-file", "-", "--out", newFolder(), "--watch"], {
      stdin: env.JWT,
    }),
  ]);
  const end = new Date(decodeJwt(env.JWT).exp * 1000).toJSON();
  const notice = `oci-wif: The OCI session ends at ${end}, since no fresh JWT is available to renew it.`;
  const told = results.map(({ status, stderr }) => [status, stderr.match(/^oci-wif: .*/gm)]);
  assert.deepEqual(
    [told, domain.requests.length],
    [
      [
        [0, [notice]],
        [1, [notice]],
      ],
      2,
    ],
  );
});

describe("wrong use is status 2, and sends nothing", () => {
  const check = ["check", "--domain", domain.url, "--jwt-file"];
  const cases = [
    [[], /Usage: oci-wif/],
    [["chek"], /Did you mean check/],
    [["check", "--client-secret=hunter2"], /'--client-secret'\n.*No secret is a flag/],
    [["check"], /No identity domain/],
    [["check", "--domain", "http://idcs.invalid"], /--domain: .* not encrypted/],
    [["check", "--domain", domain.url], /no token to check/],
    [["check", "--domain", domain.url, "--region", "eu\nuser=x"], /--region: .* not a region/],
    [["check", "--domain", domain.url, "--workload", "a"], /--workload picks/],
    [["check", "--connection", "-", "--jwt-file", "-"], /cannot both/],
    [["check", "--connection", '{"clientSecret":"hunter2"}'], /Pipe it in/],
    [["check", "--connection", world.file('"[secret]"')], /without --show-secrets/],
    [["check", "--connection", world.file(" ".repeat(2 ** 20 + 1))], /above 1 MiB/],
    [[...check, world.file("e".repeat(2 ** 20 + 1))], /above 1 MiB/],
    [[...check, issuer.jwt()], /token file "\[token\]"/],
    [[...check, "-", "--diagnose"], /--diagnose needs a domain administrator/],
    [["token", "--domain", domain.url], /needs --client-id, OCI_WIF_CLIENT_SECRET, --jwt-file/],
    [["token", "--connection", world.file(connection), "--jwt-file", world.file("hunter2")], /jwt-malformed/],
    [["token", "--domain", domain.url, "--watch"], /--watch .*\n.*Add --out/],
    [[...check, "-", "--jwt-command", "true"], /both give the JWT/],
    [["exec", "--domain", domain.url], /missing required argument/],
    [["audit"], /nothing to audit/],
    [["audit", "--domain", domain.url], /administrator's credentials/],
    [["diagnostics", "start"], /on, off, show/],
  ];
  for (const [argv, message] of cases) {
    test(message.source, async () => {
      const { status, stdout, stderr } = await cli(argv);
      assert.deepEqual([status, stdout, domain.requests], [2, "", []]);
      assert.match(stderr, message);
      assert.ok(!stderr.includes("hunter2"));
    });
  }

  test("and is JSON with --json", async () => {
    const { status, ok, codes } = await cliJson(["check", "--nope"]);
    assert.deepEqual([status, ok, codes], [2, false, ["error invalid-input"]]);
  });
});

test("docs/troubleshooting.md has one row for every finding code, and for no other", () => {
  const read = (path) => readFileSync(new URL(`../../../${path}`, import.meta.url), "utf8");
  const codes = [...read("protocol/findings.ts").matchAll(/^ {2}\| "(.+)"/gm)].map(([, code]) => code);
  const section = read("docs/troubleshooting.md").split("\n## Finding codes\n")[1];
  const rows = [...section.matchAll(/^\| `(.+?)`/gm)].map(([, code]) => code);
  assert.ok(codes.includes("jwt-expired"));
  assert.deepEqual(rows.sort(), codes.sort());
});

test("--version is the package's, and each --help has examples", async () => {
  const { version } = JSON.parse(readFileSync(new URL("../../../package.json", import.meta.url), "utf8"));
  assert.equal((await cli(["--version"])).stdout, `${version}\n`);
  for (const command of [[], ["check"], ["token"], ["exec"], ["audit"], ["diagnostics"], ["sandbox"]]) {
    const { status, stdout } = await cli([...command, "--help"]);
    assert.equal(status, 0);
    assert.match(stdout, /Examples:\n(.*\n)* {2}oci-wif /);
  }
});
