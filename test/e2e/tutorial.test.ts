// Runs the tutorial's and the README's own commands, programs and workflows, and compares the output that they show.
// Only what needs the internet is stood in for: GitHub, Pulumi's template, and the installs, which package.test.ts covers.
import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { mkdtemp, readFile, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "node:test";
import { parse } from "yaml";
import { readJson, TEMPLATE_TSCONFIG, writeFiles } from "../support/consumer.ts";
import { mockFor } from "../support/mock-server.ts";
import { startOidcServer } from "../support/oidc-server.ts";
import { assertShows, blocksIn } from "../support/pages.ts";
import { cli } from "../support/run-cli.ts";
import { Job } from "../support/runner.ts";
import { ROOT, run, useStack } from "../support/stack.ts";
import { step } from "../support/step.ts";

const REPOSITORY = "acme@11/oci-tutorial@22";

const STAND_INS = `
set -euo pipefail
pulumi() {
  if [[ $1 == new ]]; then command pulumi new ~/templates/"$2" "\${@:3}" --offline; else command pulumi "$@"; fi
}
npm() {
  [[ $1 == install && -f $2 ]]
  mkdir node_modules
  ln -s "$CHECKOUT" node_modules/pulumi-oci-wif
  ln -s "$CHECKOUT"/node_modules/{@pulumi,@types,typescript} node_modules
}
gh() {
  case "$1 $2" in
    "repo create") git init --quiet --bare ~/github && git remote add origin ~/github ;;
    "api repos/{owner}/{repo}") echo ${REPOSITORY} ;;
    "secret set") cat >~/github/"$3" ;;
    "auth refresh") ;;
    "repo delete") rm -rf ~/github ;;
    *) return 1 ;;
  esac
}
`;

/** GitHub as an issuer. A program has to be told where its keys are, which is the one change made to it. */
async function startGitHub(t) {
  const issuer = await startOidcServer();
  t.after(issuer.stop);
  const tokens = await mockFor(t, async ({ query: { sub, audience } }) => ({
    body: { value: await issuer.sign({ iss: "https://token.actions.githubusercontent.com", sub, aud: audience }) },
  }));
  // After a refusal, the action looks for GitHub's own keys. That request ends here.
  const [proxy, tunnels] = [await mockFor(t, () => undefined), []];
  proxy.server.on("connect", ({ url }, socket) => (tunnels.push(url), socket.end("HTTP/1.1 407 Sign in\r\n\r\n")));
  return {
    tunnels,
    withKeys(program) {
      assert.match(program, /kind: "github"/);
      return program.replace('kind: "github"', `kind: "github", jwksUrl: "${issuer.jwksUrl}"`);
    },
    jobVariables: (sub) => ({
      ACTIONS_ID_TOKEN_REQUEST_URL: `${tokens.url}/?${new URLSearchParams({ sub })}`,
      ACTIONS_ID_TOKEN_REQUEST_TOKEN: "request-token",
      HTTPS_PROXY: proxy.url,
      NO_PROXY: "127.0.0.1",
    }),
  };
}

async function scratchFolder(t) {
  const folder = await mkdtemp(join(tmpdir(), "oci-wif-test-"));
  t.after(() => rm(folder, { recursive: true, force: true }));
  return folder;
}

/** Runs a job's steps until one fails, and gives the result of the last that ran. */
async function runJob(t, { permissions, steps }, { domain, variables, secret }) {
  assert.equal(permissions["id-token"], "write");
  const PATH = `${join(ROOT, ".tools/venv/bin")}:${process.env.PATH}`;
  const env = { ...variables, PATH, OCI_CLI_ENDPOINT: domain.url };
  const job = new Job(await scratchFolder(t), { env });
  let action, last;
  for (const one of steps.filter((it) => it.run !== "pipx install oci-cli")) {
    if (one.uses) {
      assert.equal(one.uses, `<owner>/pulumi-oci-wif@v${(await readJson(ROOT, "package.json")).version.split(".")[0]}`);
      assert.equal(one.with.connection, "${{ secrets.OCI_CONNECTION }}");
      last = action = await job.uses(ROOT, { ...one.with, connection: secret });
    } else last = await job.run("bash", ["-e", "-c", one.run]);
    if (last.status !== 0) break;
  }
  await action?.post();
  return last;
}

test("the tutorial leads from an empty folder to a job that calls OCI, and back to nothing", async (t) => {
  const [commands, [program], [workflow], [access, smoke, namespace, refusal]] = ["sh", "ts", "yaml", "text"].map(
    (language) => blocksIn("docs/tutorial.md", language),
  );
  const { sandbox, domain, assertClean } = await useStack(t, { domain: { region: "eu-frankfurt-1" } });
  const [github, home] = [await startGitHub(t), await scratchFolder(t)];
  const project = join(home, "oci-tutorial");

  const { name, version } = await readJson(ROOT, "package.json");
  await writeFiles(home, { ".gitconfig": "[user]\nname = Test\nemail = test@example.com\n" });
  await writeFiles(join(home, "Downloads"), { [`${name}-${version}.tgz`]: "" });
  await writeFiles(join(home, "templates/typescript"), {
    "Pulumi.yaml": "name: ${PROJECT}\nruntime: nodejs\ntemplate:\n  description: A TypeScript program\n",
    "package.json": { name: "${PROJECT}", main: "index.ts" },
    "tsconfig.json": TEMPLATE_TSCONFIG,
    "index.ts": "",
  });
  const env = {
    ...sandbox.env,
    HOME: home,
    CHECKOUT: ROOT,
    PULUMI_SKIP_CONFIRMATIONS: "true",
    // types.test.ts compiles the program.
    PULUMI_NODEJS_TRANSPILE_ONLY: "true",
  };

  async function typeNextBlock(cwd = project) {
    const block = commands.shift();
    const { status, output } = await run("bash", ["-c", STAND_INS + block], { cwd, env });
    assert.equal(status, 0, `${block}\n${output}`);
    return output;
  }

  async function jobOn(branch) {
    const pushed = await run("git", ["show", `${branch}:.github/workflows/oci.yml`], { cwd: join(home, "github") });
    assert.equal(pushed.status, 0, pushed.output);
    const { on, permissions, jobs } = parse(pushed.stdout);
    assert.equal(on, "push");
    const secret = await readFile(join(home, "github/OCI_CONNECTION"), "utf8");
    assert.doesNotMatch(secret.trim(), /\n/, "GitHub would mask each line, and so every brace in the job's log");
    assert.equal(JSON.parse(secret).userOcid, undefined, "one connection serves every workload");
    const variables = github.jobVariables(`repo:${REPOSITORY}:ref:refs/heads/${branch}`);
    return runJob(t, { permissions, ...jobs.hello }, { domain, variables, secret });
  }

  await step(t, "make a project and a repository, and deploy", async () => {
    await typeNextBlock(home);
    await typeNextBlock();
    await writeFiles(project, { "index.ts": github.withKeys(program) });
    const output = await typeNextBlock();
    assertShows(access, output);
    assertShows(smoke, output);
  });

  await step(t, "the job on main calls OCI", async () => {
    await typeNextBlock();
    await writeFiles(join(project, ".github/workflows"), { "oci.yml": workflow });
    await typeNextBlock();
    const { status, output } = await jobOn("main");
    assert.equal(status, 0, output);
    assertShows(namespace, output);
    assert.match(domain.requests.at(-1).caller, /^user:dev-ci-deploy-/);
  });

  await step(t, "the job on another branch is turned away", async () => {
    await typeNextBlock();
    const { status, commands: annotations } = await jobOn("experiment");
    assert.equal(status, 1);
    assertShows(refusal, annotations.find((one) => one.name === "error").data);
    assert.deepEqual(github.tunnels, ["token.actions.githubusercontent.com:443"]);
  });

  await step(t, "nothing is left", async () => {
    await typeNextBlock();
    assert.deepEqual(commands, []);
    assert.equal(existsSync(project), false);
    assertClean();
  });
});

test("the README's GitHub example runs, and its output and the samples in Concepts are real", async (t) => {
  const [[program], [workflow], [deployed, refused]] = ["ts", "yaml", "text"].map((it) => blocksIn("README.md", it));
  const { stack, domain, sandbox } = await useStack(t, { domain: { region: "eu-frankfurt-1" } });
  const github = await startGitHub(t);
  const variablesIn = (environment) => github.jobVariables(`repo:acme@11/api@22:environment:${environment}`);

  await stack.program(github.withKeys(program));
  const up = await stack.up();
  const { connections, access } = await stack.outputs();
  const secret = JSON.stringify(connections);

  const job = parse(workflow);
  const { status, output } = await runJob(t, job, { domain, variables: variablesIn(job.environment), secret });
  assert.equal(status, 0, output);

  const env = {
    ...variablesIn("staging"),
    OCI_WIF_ADMIN_CLIENT_ID: sandbox.env.OCI_WIF_SANDBOX_ADMIN_CLIENT_ID,
    OCI_WIF_ADMIN_CLIENT_SECRET: sandbox.env.OCI_WIF_SANDBOX_ADMIN_CLIENT_SECRET,
  };
  const check = await cli(["check", "--connection", "-"], { env, stdin: secret });
  assert.equal(check.status, 1);
  assertShows(deployed, up);
  assertShows(refused, check.stdout);

  const sorted = (value) => JSON.stringify(value, (_key, member) => sortKeys(member), 2);
  const [connection, allowed] = blocksIn("docs/concepts.md", "json").map((sample) => JSON.parse(sample));
  for (const [sample, real] of [
    [{ ...connection, domainUrl: domain.url }, connections.deploy],
    [allowed, access.deploy],
  ]) {
    assert.deepEqual(Object.keys(sample).sort(), Object.keys(real).sort());
    assertShows(sorted(sample), sorted(real));
  }
});

function sortKeys(value) {
  const isMap = typeof value === "object" && !Array.isArray(value);
  return isMap ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => a.localeCompare(b))) : value;
}
