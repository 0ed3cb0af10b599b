import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { after, beforeEach, test } from "node:test";
import { fileURLToPath } from "node:url";
import { EXCHANGE_SECRET, federateByHand } from "../support/by-hand.ts";

const inProject = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));
const MAIN = inProject("cli/main.ts");
const OCI = inProject(".tools/venv/bin/oci");
assert.ok(existsSync(OCI), "Oracle's CLI is missing: run scripts/setup.");

const world = await federateByHand();
const { domain, issuer, connection, adminEnv } = world;
after(world.stop);
beforeEach(world.reset);

const withConnection = ["--connection", world.file({ ci: { deploy: connection } })];
const getNamespace = [OCI, "os", "ns", "get", "--endpoint", domain.url];

/** Each process gets a home and a temporary folder of its own, to show what it leaves there. */
function start([file, ...args], { env, stdin = "" } = {}) {
  const home = mkdtempSync(join(world.folder, "home-"));
  const child = spawn(file, args, { env: { PATH: process.env.PATH, HOME: home, TMPDIR: home, ...env } });
  child.stdin.end(stdin);
  const done = Promise.all([once(child, "exit"), text(child.stdout), text(child.stderr)]).then(
    ([[status], stdout, stderr]) => {
      const left = readdirSync(home).filter((name) => name !== "node-compile-cache");
      return { status, stdout, stderr, left };
    },
  );
  return { child, done };
}
const ociWif = (args, options) => start([process.execPath, MAIN, ...args], options).done;

function assertNamespace({ status, stdout, stderr }) {
  assert.equal(status, 0, stderr);
  assert.deepEqual(JSON.parse(stdout), { data: domain.namespace });
  assert.equal(domain.requests.at(-1).caller, "user:job");
}

test("Oracle's CLI works through exec, whatever credentials were in the environment", async () => {
  const env = {
    OCI_CLI_PROFILE: "MINE",
    OCI_CLI_AUTH: "api_key",
    OCI_CLI_KEY_FILE: world.file(domain.deployer.privateKey),
  };
  const result = await ociWif(["exec", ...withConnection, "--", ...getNamespace], { env });
  assertNamespace(result);
  assert.deepEqual(result.left, []);
});

test("Oracle's CLI works with the profile of token --out, after it was replaced", async () => {
  const folder = join(world.folder, "a session #1");
  for (let run = 0; run < 2; run++) {
    const { status, stdout, left } = await ociWif(["token", ...withConnection, "--out", folder]);
    assert.deepEqual({ status, stdout, left }, { status: 0, stdout: "", left: [] });
  }
  assertNamespace(
    await start([...getNamespace, "--config-file", join(folder, "config"), "--auth", "security_token"]).done,
  );
});

test("exec works in a GitHub job, given only a connection on standard input", async () => {
  const stdin = JSON.stringify({ ...connection, token: { kind: "github", audience: "https://cloud.oracle.com" } });
  const env = {
    ACTIONS_ID_TOKEN_REQUEST_URL: `${issuer.url}/github?api-version=2.0`,
    ACTIONS_ID_TOKEN_REQUEST_TOKEN: "job",
  };
  assertNamespace(await ociWif(["exec", "--connection", "-", "--", ...getNamespace], { env, stdin }));
});

test("exec passes on arguments, input and exit status, but no secret", async () => {
  const env = { ...adminEnv, OCI_WIF_CLIENT_SECRET: EXCHANGE_SECRET, MINE: "kept" };
  const script = 'env; cat; cat "$OCI_CLI_CONFIG_FILE"; echo "$0"; exit 7';
  const { status, stdout, left } = await ociWif(["exec", ...withConnection, "sh", "-c", script, "--json"], {
    env,
    stdin: "piped\n",
  });
  assert.deepEqual([status, left], [7, []]);
  assert.match(stdout, /^MINE=kept$[^]*^piped\n\[DEFAULT\][^]*^--json$/m);
  for (const secret of [EXCHANGE_SECRET, domain.admin.clientSecret, connection.token.clientSecret]) {
    assert.ok(!stdout.includes(secret));
  }
});

test("exec passes on signals, and cleans up", async () => {
  const wait = "console.log('ready'); setInterval(() => {}, 1000);";
  const cases = [
    ["SIGTERM", wait, 143],
    ["SIGINT", `process.on('SIGINT', () => process.exit(9)); ${wait}`, 9],
  ];
  for (const [signal, script, expected] of cases) {
    const { child, done } = start([
      process.execPath,
      MAIN,
      "exec",
      ...withConnection,
      "--",
      process.execPath,
      "-e",
      script,
    ]);
    await once(child.stdout, "readable");
    child.kill(signal);
    const { status, left } = await done;
    assert.deepEqual([status, left], [expected, []]);
  }
});

test("exec runs nothing without a session, and says when the command is missing", async () => {
  const missing = await ociWif(["exec", ...withConnection, "--", "no-such-command"]);
  assert.deepEqual([missing.status, missing.left], [127, []]);
  world.setTrust({ active: false });
  const refused = await ociWif(["exec", ...withConnection, "--", "echo", "ran"]);
  assert.deepEqual([refused.status, refused.stdout], [1, ""]);
  assert.match(refused.stderr, /trust-not-found/);
});

test("a failure of the system, or a bug, has a cause and a Fix, and no stack trace", async () => {
  const inShell = (rest, env) =>
    start(["bash", "-c", `set -o pipefail; "$0" ${rest}`, process.execPath, MAIN, ...withConnection], { env }).done;
  const file = world.file("");
  const bug = `--import='data:text/javascript,process.stdout.write = () => setImmediate(() => null.x)'`;
  for (const [rest, expected, words, env] of [
    ['"$1" token "$2" "$3" > /dev/full', 1, /standard output \(ENOSPC\)\.\n {2}Fix: The disk/],
    ['"$1" check "$2" "$3" --json > /dev/full', 1, /standard output \(ENOSPC\)/],
    ['"$1" token "$2" "$3" | true', 1, /\(EPIPE\)\.\n {2}Fix: The program that should read/],
    [`"$1" token "$2" "$3" --out ${file}/session`, 2, /\(ENOTDIR\)\.\n {2}Fix: .*a file in place of a folder/],
    ['"$1" exec "$2" "$3" true', 2, /\(ENOTDIR\)\.\n {2}Fix: .*TMPDIR/, { TMPDIR: file }],
    [`"$1" exec "$2" "$3" ${file}`, 126, /Cannot run .*\(EACCES\)\.\n {2}Fix: Give this account access/],
    [`"$1" exec "$2" "$3" ${file}/tool`, 1, /\(ENOTDIR\)/],
    [`${bug} "$1" --version`, 1, /properties of null.*\n {2}Fix: .*report it/],
  ]) {
    const { status, stderr } = await inShell(rest, env);
    assert.equal(status, expected, `${rest}: ${stderr}`);
    assert.match(stderr, /^error \[.*\n {2}Fix: .*\n$/);
    assert.match(stderr, words);
  }
  const report = await inShell('"$1" check "$2" "$3" | true');
  assert.deepEqual([report.status, report.stderr], [0, ""]);
});

test("an interrupted --diagnose still switches capture off", async () => {
  world.setTrust({ active: false });
  const level = () => domain.snapshot().settings.diagnosticLevel;
  const hold = domain.hold(({ path }) => path.includes("DiagnosticRecords") && level() === 1);
  const { child, done } = start([process.execPath, MAIN, "check", ...withConnection, "--diagnose"], { env: adminEnv });
  await hold.reached;
  child.kill("SIGINT");
  hold.release();
  assert.deepEqual([(await done).status, level()], [130, 0]);
});

test("a long report reaches a pipe whole", async () => {
  const stdin = JSON.stringify(Array.from({ length: 2000 }, (_, index) => ({ issuer: `issuer-${index}` })));
  const { status, stdout } = await ociWif(["audit", "-", "--json"], { stdin });
  assert.deepEqual([status, JSON.parse(stdout).trusts], [1, 2000]);
});

test("token loads neither Pulumi, the sandbox, nor what only other commands need", async () => {
  const hook = "import{registerHooks as r}from'node:module';r({load:(u,c,n)=>(console.error(u),n(u,c))})";
  const { status, stderr } = await start([
    process.execPath,
    "--import",
    `data:text/javascript,${hook}`,
    MAIN,
    "token",
    ...withConnection,
  ]).done;
  assert.equal(status, 0);
  assert.match(stderr, /protocol\/http\/transport/);
  assert.doesNotMatch(stderr, /@pulumi|\/sandbox\/|\/zod\/|undici|protocol\/check/);
});

test("a Node that is too old gets a message", async () => {
  const old = "data:text/javascript,Object.defineProperty(process.versions,'node',{value:'22.5.1'})";
  const { status, stderr } = await start([process.execPath, "--import", old, MAIN, "--version"]).done;
  assert.equal(status, 2);
  assert.match(stderr, /needs Node.js 22.19 or later/);
});

test("sandbox runs a command against a domain of its own, and passes on its status", async () => {
  const script = `"$0" "$1" audit --domain "$OCI_WIF_SANDBOX_DOMAIN_URL"; exit 5`;
  const admin =
    "OCI_WIF_ADMIN_CLIENT_ID=$OCI_WIF_SANDBOX_ADMIN_CLIENT_ID OCI_WIF_ADMIN_CLIENT_SECRET=$OCI_WIF_SANDBOX_ADMIN_CLIENT_SECRET";
  const { status, stdout, stderr } = await ociWif([
    "sandbox",
    "--",
    "sh",
    "-c",
    `${admin} ${script}`,
    process.execPath,
    MAIN,
  ]);
  assert.deepEqual([status, stdout], [5, "0 trusts: 0 errors, 0 warnings.\n"], stderr);
});
