// A release into a local bare repository, and what it ships: the single file, and the action at its tag.
import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import {
  copyFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { dirname, join } from "node:path";
import { after, before, beforeEach, describe, test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { decodeJwt } from "jose";
import { parse } from "yaml";
import { majorTag } from "../../scripts/release/tags.ts";
import { EXCHANGE_SECRET, federateByHand, now } from "../support/by-hand.ts";
import { commitWorkingTree, readJson, succeed, writeFiles } from "../support/consumer.ts";
import { startMock } from "../support/mock-server.ts";
import { blocksIn } from "../support/pages.ts";
import { Job } from "../support/runner.ts";
import { ROOT, run } from "../support/stack.ts";
import { step } from "../support/step.ts";

const world = await federateByHand();
const { domain, issuer, user, folder: scratch } = world;
const [source, remote, action, branch] = ["source", "remote.git", "action", "branch"].map((name) =>
  join(scratch, name),
);
const assets = join(source, "dist/release");
const git = async (folder, ...args) =>
  (await succeed(folder, "git", ["-c", "user.name=Test", "-c", "user.email=test@example.com", ...args])).trim();
// With the variables of an outer `npm run`, npm could take this checkout for the one to release.
const outsideNpm = Object.fromEntries(Object.entries(process.env).filter(([name]) => !/^npm_/i.test(name)));
const release = () => run("npm", ["run", "--silent", "release"], { cwd: source, env: outsideNpm });

async function tagVersion(version, build) {
  const manifest = await readJson(source, "package.json");
  await writeFiles(source, { "package.json": { ...manifest, version, scripts: { ...manifest.scripts, build } } });
  await git(source, "commit", "--all", "--no-gpg-sign", `--message=Version ${version}`);
  await git(source, "tag", "--force", `release-${version}`);
}

/** The runner downloads an archive: no history, no dependencies and no install. */
async function download(ref, folder) {
  mkdirSync(folder);
  await git(remote, "archive", `--output=${folder}.tar`, ref);
  await succeed(folder, "tar", ["-xf", `${folder}.tar`]);
}

let nextJwt;
const issued = [];
const github = await startMock(({ headers, query }) => {
  if (headers.authorization !== "Bearer request-token") return { status: 401, body: {} };
  const value = nextJwt({ aud: query.audience, jti: String(issued.length) });
  if (!value) return { status: 403, body: { message: "The job is over ##[error]forged" } };
  issued.push(value);
  return { body: { value } };
});
const connection = { ...world.connection, token: { kind: "github", audience: "https://cloud.oracle.com" } };
const MAY_ASK = {
  ACTIONS_ID_TOKEN_REQUEST_URL: `${github.url}/token?api-version=2.0`,
  ACTIONS_ID_TOKEN_REQUEST_TOKEN: "request-token",
};
// The package's own test runs the whole build, of which the compiler takes half a minute.
const BUILD = "node scripts/bundle/main.ts";

before(async () => {
  await commitWorkingTree(source);
  symlinkSync(join(ROOT, "node_modules"), join(source, "node_modules"));
  writeFileSync(join(source, ".git/info/exclude"), "node_modules\n");
  await git(scratch, "init", "--bare", remote);
  await git(source, "remote", "add", "origin", remote);
  await tagVersion("1.2.0", BUILD);
  await git(source, "push", "origin", "HEAD:refs/heads/main");
  await writeFiles(join(source, "dist"), { "stale.js": "" });
  const { status, output } = await release();
  assert.equal(status, 0, output);
  await download("v1", action);
  await download("main", branch);
});
beforeEach(() => {
  world.reset();
  nextJwt = issuer.jwt;
});
after(async () => {
  github.stop();
  await world.stop();
});

describe("a release", () => {
  test("makes the tarball, the single file with its licences, and their checksums", async () => {
    const names = ["oci-wif.licenses.txt", "oci-wif.mjs", "pulumi-oci-wif-1.2.0.tgz"];
    assert.deepEqual(readdirSync(assets).sort(), ["SHA256SUMS", ...names]);
    const sum = (name) =>
      createHash("sha256")
        .update(readFileSync(join(assets, name)))
        .digest("hex");
    assert.equal(
      readFileSync(join(assets, "SHA256SUMS"), "utf8"),
      names.map((name) => `${sum(name)}  ${name}\n`).join(""),
    );
    const packed = await succeed(assets, "tar", ["-tzf", names[2]]);
    assert.deepEqual(packed.match(/(?<=dist\/).*/g).sort(), names.slice(0, 2));
    const licences = readFileSync(join(assets, names[0]), "utf8");
    for (const name of ["commander", "jose", "zod"]) assert.match(licences, new RegExp(`= ${name} .*\n\n.*MIT`));
  });

  test("tags the source with the single file on top, and changes no branch", async () => {
    const head = await git(source, "rev-parse", "HEAD");
    assert.equal(await git(remote, "rev-parse", "main", "v1^", "v1.2.0^"), [head, head, head].join("\n"));
    assert.equal(
      await git(remote, "diff", "--name-only", "main", "v1.2.0"),
      "dist/oci-wif.licenses.txt\ndist/oci-wif.mjs",
    );
    assert.ok(readFileSync(join(action, "dist/oci-wif.mjs")).equals(readFileSync(join(assets, "oci-wif.mjs"))));
    assert.equal(await git(source, "status", "--porcelain"), "");
  });

  test("can be run again, never changes a released version, and moves the major tag on", async (t) => {
    const first = await git(remote, "rev-parse", "v1.2.0");
    const refused = async (cause) => {
      const { status, output } = await release();
      assert.equal(status, 1, output);
      assert.match(output, cause);
    };
    await step(t, "the same commit again", async () => assert.equal((await release()).status, 0));
    await step(t, "an untagged commit with a stray file", async () => {
      await git(source, "commit", "--allow-empty", "--no-gpg-sign", "--message=Later");
      writeFileSync(join(source, "stray.ts"), "");
      await refused(/has no tag release-1\.2\.0[^]*stray\.ts/);
      rmSync(join(source, "stray.ts"));
    });
    await step(t, "another commit under the same version", async () => {
      await git(source, "tag", "--force", "release-1.2.0");
      await refused(/v1\.2\.0 is already released/);
      assert.equal(await git(remote, "rev-parse", "v1"), first);
    });
    await step(t, "the next version", async () => {
      await tagVersion("1.10.0", BUILD);
      assert.equal((await release()).status, 0);
      const [old, major, next] = (await git(remote, "rev-parse", "v1.2.0", "v1", "v1.10.0")).split("\n");
      assert.deepEqual([old, major], [first, next]);
    });
  });

  test("leaves the major tag alone for a prerelease, and for a fix to an older version", () => {
    const published = ["v1", "v1.9.0", "v1.10.0", "v1.12.0-rc.1", "v2.0.0"];
    const moved = ["v1.9.1", "v1.11.0-rc.1", "v1.11.0", "v3.0.0"].map((tag) => majorTag(tag, published));
    assert.deepEqual(moved, [undefined, undefined, "v1", "v3"]);
  });
});

describe("the single file, alone in a folder", () => {
  const alone = join(scratch, "alone/oci-wif.mjs");
  const ociWif = (args, env) => run(process.execPath, [alone, ...args], { env: { TMPDIR: scratch, ...env } });
  before(() => {
    mkdirSync(dirname(alone));
    copyFileSync(join(action, "dist/oci-wif.mjs"), alone);
  });

  test("is small, knows its version, and says that it has no sandbox", async () => {
    assert.ok(statSync(alone).size <= 2_000_000);
    assert.equal((await ociWif(["--version"])).output, "1.2.0\n");
    const { status, output } = await ociWif(["sandbox", "--", "true"]);
    assert.deepEqual([status, /has no sandbox/.test(output)], [2, true]);
  });

  test("exchanges, checks and audits", async () => {
    const given = ["--connection", world.file(world.connection)];
    assert.equal(decodeJwt((await ociWif(["token", ...given])).stdout.trim()).sub, user.ocid);
    for (const args of [
      ["check", ...given],
      ["audit", world.file(world.settings)],
    ]) {
      assert.match((await ociWif(args, world.adminEnv)).output, /: 0 errors/);
    }
  });

  test("goes through a proxy", async (t) => {
    const proxy = await startMock(() => undefined);
    t.after(proxy.stop);
    const tunnels = [];
    proxy.server.on("connect", ({ url }, socket) => (tunnels.push(url), socket.end("HTTP/1.1 407 Sign in\r\n\r\n")));
    const given = world.file({ ...world.connection, domainUrl: "https://domain.invalid" });
    const { status, output } = await ociWif(["token", "--connection", given], { HTTPS_PROXY: proxy.url });
    assert.deepEqual([status, tunnels[0]], [1, "domain.invalid:443"], output);
  });
});

describe("the action, from the release's tag", () => {
  const newJob = (env, event) => new Job(scratch, { env: { ...MAY_ASK, ...env }, event });
  const renewers = async ({ env }) =>
    (await succeed(scratch, "ps", ["-A", "-ww", "-o", "pid=,args="]))
      .split("\n")
      .filter((row) => row.includes(env.RUNNER_TEMP));
  const leftBy = ({ env }) => [env.HOME, env.RUNNER_TEMP, env.GITHUB_WORKSPACE].flatMap((path) => readdirSync(path));
  const fileOf = ({ outputs }, name) => readFileSync(join(dirname(outputs["config-file"]), name), "utf8");

  async function signIn(t, job, inputs = { connection }) {
    const main = await job.uses(action, inputs);
    // Where a test has failed before its own post step.
    t.after(() => existsSync(main.state.home ?? "") && main.post());
    assert.deepEqual([main.status, main.commands], [0, []], job.log);
    return main;
  }

  async function until(what, holds) {
    const deadline = Date.now() + 60_000;
    while (!(await holds())) {
      assert.ok(Date.now() < deadline, `Waited in vain for ${what}.`);
      await sleep(100);
    }
  }

  async function callerOfCli(job, { at = domain, flags = [], env } = {}) {
    const args = ["os", "ns", "get", "--endpoint", at.url, ...flags];
    const { status, output } = await job.run(join(ROOT, ".tools/venv/bin/oci"), args, env);
    assert.equal(status, 0, output);
    return at.requests.findLast(({ path }) => path === "/n").caller;
  }

  test("signs a job in, keeps it signed in, and leaves nothing", async (t) => {
    // The machine has an API key of its own.
    const { deployer } = domain;
    const job = newJob({ OCI_CLI_USER: deployer.user, OCI_CLI_KEY_FILE: world.file(deployer.privateKey) });
    const other = { ...connection, exchange: { clientId: "other", clientSecret: 'other "50%0A" s3cret' } };
    nextJwt = (claims) => issuer.jwt({ ...claims, exp: now() + 8 });
    const main = await signIn(t, job, { connection: { ci: { deploy: connection, other } }, workload: "deploy" });
    const [first, key] = [fileOf(main, "token"), fileOf(main, "key.pem")];

    await step(t, "the outputs are those declared, and the files are in the runner's temporary folder", () => {
      const { outputs, runs } = parse(readFileSync(join(action, "action.yml"), "utf8"));
      assert.deepEqual([runs.using, Object.keys(main.outputs)], ["node24", Object.keys(outputs)]);
      assert.equal(main.outputs.principal, user.ocid);
      assert.ok(Math.abs(Date.parse(main.outputs["expires-at"]) - Date.now()) < 30_000);
      assert.ok(main.outputs["config-file"].startsWith(job.env.RUNNER_TEMP));
      assert.equal(statSync(main.state.home).mode & 0o777, 0o700);
      assert.equal(leftBy(job).length, 1);
    });

    await step(t, "every secret and token is masked", async () => {
      const upst = job.masks.find((mask) => mask.startsWith("eyJ") && decodeJwt(mask).jwk);
      assert.equal(new Date(decodeJwt(upst).exp * 1000).toJSON(), main.outputs["expires-at"]);
      for (const secret of [EXCHANGE_SECRET, other.exchange.clientSecret, ...key.split("\n").slice(1, -3)]) {
        assert.ok(job.masks.includes(secret), secret);
      }
      assert.equal(job.masks.filter((mask) => issued.includes(mask)).length, 1);
    });

    await step(t, "after two renewals and the first token's end, Oracle's CLI acts as the workload", async () => {
      await until("a renewal", () => fileOf(main, "token") !== first);
      nextJwt = issuer.jwt;
      await until("a second renewal", () => decodeJwt(fileOf(main, "token")).exp > now() + 600);
      await until("the first token's end", () => now() > decodeJwt(first).exp);
      assert.equal(await callerOfCli(job), "user:job");
      assert.equal(fileOf(main, "key.pem"), key);
    });

    await step(t, "the post step ends the renewing process and deletes the files", async () => {
      assert.equal((await renewers(job)).length, 1);
      assert.equal((await main.post()).status, 0);
      await until("the process to end", async () => (await renewers(job)).length === 0);
      assert.deepEqual(leftBy(job), []);
      assert.doesNotMatch(job.log, /eyJ|s3cret/);
    });
  });

  test("keeps a resource principal signed in, until a user's sign-in takes over", async (t) => {
    const job = newJob();
    domain.options.resourceTokenSeconds = 8;
    const main = await signIn(t, job, { connection: { ...world.useResourcePrincipal(), token: connection.token } });
    domain.options.resourceTokenSeconds = 1200;
    const first = job.masks.find((mask) => mask.startsWith("eyJ") && decodeJwt(mask).res_type);
    assert.equal(main.outputs.principal, decodeJwt(first).sub);
    assert.equal(job.env.OCI_CLI_AUTH, "resource_principal");
    await until("a renewal", () => decodeJwt(fileOf(main, "token")).exp > now() + 600);
    await until("the first token's end", () => now() > decodeJwt(first).exp);
    assert.equal(await callerOfCli(job), "resource:by_hand");

    world.reset();
    const second = await signIn(t, job);
    assert.equal(await callerOfCli(job), "user:job");
    for (const { post } of [second, main]) assert.deepEqual((await post()).commands, []);
    assert.deepEqual(leftBy(job), []);
  });

  test("a second sign-in takes over with its own region, and the input `region` overrides a connection's", async (t) => {
    const job = newJob();
    const first = await signIn(t, job, { connection, region: "eu-zurich-1" });
    assert.match(fileOf(first, "config"), /^region=eu-zurich-1$/m);
    assert.equal(job.env.OCI_REGION, "eu-zurich-1");
    const second = await signIn(t, job);
    const { OCI_REGION, OCI_CLI_REGION, OCI_CLI_CONFIG_FILE } = job.env;
    assert.deepEqual(
      [OCI_REGION, OCI_CLI_REGION, OCI_CLI_CONFIG_FILE],
      [domain.region, domain.region, second.outputs["config-file"]],
    );

    const [row] = (await renewers(job)).filter((one) => one.includes(second.state.home));
    process.kill(Number.parseInt(row), "SIGKILL");
    await until("the process to go", async () => (await renewers(job)).length === 1);
    assert.match((await second.post()).commands[0].data, /was stopped before the job ended/);
    assert.deepEqual((await first.post()).commands, []);
    assert.deepEqual(leftBy(job), []);
  });

  test("`profile` adds a second tenancy beside the default; both renew, and both are gone at the end", async (t) => {
    const other = await federateByHand();
    t.after(other.stop);
    const job = newJob({ OCI_USER_KEY_FILE: "/theirs", OCI_private_key: "theirs" });
    const jwtFile = other.file(other.issuer.jwt({ exp: now() + 8 }));
    domain.options.resourceTokenSeconds = 8;
    const first = await signIn(t, job, { connection: { ...world.useResourcePrincipal(), token: connection.token } });
    domain.options.resourceTokenSeconds = 1200;
    const before = { ...job.env };
    assert.partialDeepStrictEqual(before, { OCI_auth: "SecurityToken", OCI_USER_KEY_FILE: "", OCI_private_key: "" });
    const audit = {
      connection: { ...other.connection, token: { kind: "file", path: jwtFile } },
      profile: "audit.eu-1",
    };
    const second = await signIn(t, job, audit);
    writeFileSync(jwtFile, other.issuer.jwt());
    const asAudit = { at: other.domain, flags: ["--profile", audit.profile] };

    await step(t, "only the way to sign changes, so that a profile can be chosen", () => {
      assert.deepEqual(job.env, { ...before, OCI_CLI_AUTH: "security_token", OCI_ANSIBLE_AUTH_TYPE: "security_token" });
      assert.partialDeepStrictEqual(second.outputs, {
        "config-file": before.OCI_CONFIG_FILE,
        principal: other.user.ocid,
      });
    });

    await step(t, "after a renewal of each, Oracle's CLI acts as either", async () => {
      // The trust is reset before each step.
      world.useResourcePrincipal();
      const isRenewed = ({ state }) =>
        decodeJwt(readFileSync(join(state.home, ".oci/token"), "utf8")).exp > now() + 600;
      await until("both renewals", () => [first, second].every(isRenewed));
      assert.deepEqual([await callerOfCli(job), await callerOfCli(job, asAudit)], ["resource:by_hand", "user:job"]);
    });

    await step(t, "a name cannot be taken twice", async () => {
      const config = fileOf(first, "config");
      const { status, commands } = await job.uses(action, { ...audit, profile: "AUDIT.eu-1" });
      assert.deepEqual([status, fileOf(first, "config")], [1, config]);
      assert.match(commands[0].data, /an earlier step of this job has taken/);
    });

    await step(t, "a new default keeps the profile, and the post steps leave nothing", async () => {
      const third = await signIn(t, job, { connection: { ...world.useResourcePrincipal(), token: connection.token } });
      assert.equal(await callerOfCli(job, asAudit), "user:job");
      for (const { post } of [third, second, first]) assert.deepEqual((await post()).commands, []);
      await until("the processes to end", async () => (await renewers(job)).length === 0);
      assert.deepEqual(leftBy(job), []);
    });
  });

  test("a first sign-in with `profile` is the default too, and the manual's step leads a container to it", async (t) => {
    const job = newJob();
    const main = await signIn(t, job, { connection, profile: "ci" });
    assert.deepEqual(fileOf(main, "config").match(/^\[.*/gm), ["[DEFAULT]", "[ci]"]);

    const [prepare, docker] = parse(blocksIn("docs/github.md", "yaml").find((block) => block.includes("docker://")));
    const mount = join(job.folder, "mount");
    const mounted = (text) => text.replaceAll("/github/runner_temp", mount);
    assert.equal((await job.run("bash", ["-ec", mounted(prepare.run)])).status, 0);
    // In the container, the folder is at its mount and nowhere else.
    renameSync(job.env.RUNNER_TEMP, mount);
    const env = Object.fromEntries(Object.entries(docker.env).map(([name, value]) => [name, mounted(value)]));
    const caller = await callerOfCli(job, { env }).finally(() => renameSync(mount, job.env.RUNNER_TEMP));
    assert.equal(caller, "user:job");
  });

  test("a runner's folder or file that cannot be written is named, with a Fix and no stack trace", async () => {
    const file = world.file("");
    const lost = { GITHUB_STEP_SUMMARY: "/dev/full" };
    for (const [script, env, cause] of [
      ["main", { ...lost, RUNNER_TEMP: file }, /Cannot make a folder in .*\(ENOTDIR\)\.\n *Fix: .*RUNNER_TEMP/],
      ["main", { ...lost, GITHUB_STATE: "/dev/full" }, /GITHUB_STATE.*\(ENOSPC\)\.\n *Fix: The disk/],
      ["main", { GITHUB_ENV: join(file, "env") }, /GITHUB_ENV.*\(ENOTDIR\)\.\n *Fix: /],
      ["post", { ...lost, STATE_home: join(scratch, "x".repeat(300)) }, /Cannot rm .*\n *Fix: /],
    ]) {
      const argv = [join(action, `action/launch/${script}.js`)];
      const given = { ...env, INPUT_CONNECTION: JSON.stringify(connection) };
      const { status, commands, output } = await newJob().run(process.execPath, argv, given);
      assert.deepEqual([status, commands.map(({ name }) => name)], [1, ["error"]], output);
      assert.match(commands[0].data, cause);
      assert.doesNotMatch(output, /^\s+at /m);
    }
    const full = ["-c", '"$0" "$1" > /dev/full', process.execPath, join(action, "action/launch/main.js")];
    const { status, output } = await newJob().run("sh", full);
    assert.equal(status, 1);
    assert.match(output, /^error \[.*\n {2}Fix: .*\n$/);
  });

  test("the post step tells of a session that ended while the log could not be written", async (t) => {
    const job = newJob();
    const answers = [(claims) => issuer.jwt({ ...claims, exp: now() + 3 })];
    nextJwt = (claims) => answers.shift()?.(claims);
    const main = await signIn(t, job);
    rmSync(join(main.state.home, "renewer.log"));
    await until("the session's end", () => Date.now() > Date.parse(main.outputs["expires-at"]));
    assert.match((await main.post()).commands[0].data, /session ended at .*Fix: /);
  });

  test("the post step tells of a renewal that failed", async (t) => {
    const answers = [(claims) => issuer.jwt({ ...claims, exp: now() + 8 })];
    nextJwt = (claims) => answers.shift()?.(claims);
    const main = await signIn(t, newJob());
    await until("the failure", () => statSync(join(main.state.home, "renewer.log")).size > 0);
    const { status, commands } = await main.post();
    assert.deepEqual([status, commands.map(({ name }) => name)], [0, ["warning"]]);
    assert.match(commands[0].data, /cannot be renewed.*The job is over/);
  });

  async function failure(job, inputs, folder = action) {
    const before = { ...job.env };
    const { status, commands, summary, outputs, post } = await job.uses(folder, inputs);
    assert.deepEqual([status, commands.map(({ name }) => name), outputs], [1, ["error"], {}], job.log);
    assert.equal((await post()).status, 0);
    assert.deepEqual([job.env, leftBy(job)], [before, []]);
    assert.doesNotMatch(job.log + summary, /eyJ|s3cret/);
    return { cause: commands[0].data, summary };
  }

  const MAY_NOT_ASK = { ACTIONS_ID_TOKEN_REQUEST_URL: undefined, ACTIONS_ID_TOKEN_REQUEST_TOKEN: undefined };
  const pullRequest = (full_name) => [
    { ...MAY_NOT_ASK, GITHUB_EVENT_NAME: "pull_request" },
    { pull_request: { head: { repo: { full_name } } } },
  ];
  for (const [name, job, inputs, cause] of [
    ["an empty secret", [], { connection: " " }, /`connection` is empty[^]*secret's name/],
    ["no id-token permission", pullRequest("acme/api"), { connection }, /Add `id-token: write`/],
    ["a fork's run", pullRequest("stranger/api"), {}, /pull request from a fork/],
    ["a fork's run that has the connection", pullRequest("stranger/api"), { connection }, /from a fork/],
    ["no choice of workload", [], { connection: { a: connection, b: connection } }, /the input `workload`: "a", "b"/],
    ["a connection cut short", [], { connection: JSON.stringify(connection).slice(0, -9) }, /JSON/],
    ["a profile that would add a line", [], { connection, profile: "a]\nkey_file=/x" }, /no profile's name/],
    ["the default as a profile", [], { connection, profile: "default" }, /Leave the input out/],
    [
      "a variable that outranks profiles",
      [{ OCI_CLI_KEY_FILE: "/key" }],
      { connection, profile: "a" },
      /OCI_CLI_KEY_FILE/,
    ],
    ["a wrong region", [], { connection, region: "x\n::warning::y" }, /the input `region`: .* is not a region/],
  ]) {
    test(`names ${name}`, async () => assert.match((await failure(newJob(...job), inputs)).cause, cause));
  }

  test("a refusal names the token's subject, with check's findings in the summary, and claims stay text", async () => {
    const sub = "a%0A\n::warning::b ##[warning]c ```\n# <img src=x>";
    nextJwt = (claims) => issuer.jwt({ ...claims, sub });
    const { cause, summary } = await failure(newJob(), { connection });
    assert.ok(cause.includes(JSON.stringify(sub)), cause);
    assert.match(summary, /✓ .*\n[^]*✗ [^]*checks ran: 1 error/);
    assert.ok(summary.includes(`"sub": ${JSON.stringify(sub)}`), summary);
    const outsideCode = summary.replace(/^(`{3,})text\n[^]*?\n\1`*$/gm, "");
    assert.match(outsideCode, /^## The sign-in to OCI failed\n+### The claims of .*\n+### What .* finds\n+$/);
  });

  test("from a branch, it says to use a tag", async () => {
    assert.match((await failure(newJob(), { connection }, branch)).cause, /not built[^]*put a tag/);
  });
});
