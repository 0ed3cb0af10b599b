// The shell lines of the workflows that hold secrets, with stand-ins for `gh` and `pulumi`.
import assert from "node:assert/strict";
import { readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { after, test } from "node:test";
import { parse } from "yaml";
import { previewFile } from "../../scripts/preview/preview.ts";
import { federateByHand } from "../support/by-hand.ts";
import { Job } from "../support/runner.ts";
import { ROOT } from "../support/stack.ts";

const world = await federateByHand();
after(world.stop);

const FOLDER = join(ROOT, ".github/workflows");
const workflow = (name) => parse(readFileSync(join(FOLDER, name), "utf8"));
const standIn = (name, script) => writeFileSync(join(world.folder, name), `#!/bin/sh\n${script}\n`, { mode: 0o700 });
const newJob = () =>
  new Job(world.folder, { env: { PATH: [world.folder, dirname(process.execPath), process.env.PATH].join(":") } });
const shell = (job, { run }, env) => job.run("bash", ["-eo", "pipefail", "-c", run], env);

test("only the release may write, and no pull request starts a job that has a secret or may ask for a token", () => {
  const writing = readdirSync(FOLDER).flatMap((name) => {
    const { on, jobs } = workflow(name);
    if (JSON.stringify(on).includes("pull_request")) assert.doesNotMatch(JSON.stringify(jobs), /secrets|write/, name);
    const granted = Object.values(jobs).flatMap(({ permissions = {} }) => Object.entries(permissions));
    return granted.filter(([, level]) => level === "write").map(([scope]) => `${name} ${scope}`);
  });
  assert.deepEqual(writing, ["drift.yml id-token", "preview-deployed.yml id-token", "release.yml contents"]);
});

test("the deployed preview goes on only for a maintainer, a full hash, and an environment closed to other branches", async () => {
  const [gate] = workflow("preview-deployed.yml").jobs.preview.steps;
  standIn(
    "gh",
    `case $2 in
      repos/acme/api/collaborators/asker/permission) reply=$ROLE ;;
      repos/acme/api/environments/preview-dev/deployment-branch-policies) reply=$POLICIES ;;
    esac
    [ -n "$reply" ] && echo "$reply" | jq -r "$4"`,
  );
  const ask = ({ commit = "0a".repeat(20), role = "maintain", allowed = ["branch main"] }) => {
    const branch_policies = allowed?.map((one) => one.split(" ")).map(([type, name]) => ({ type, name }));
    return shell(newJob(), gate, {
      COMMIT: commit,
      ENVIRONMENT: "preview-dev",
      DEFAULT_BRANCH: "main",
      GITHUB_ACTOR: "owner",
      GITHUB_TRIGGERING_ACTOR: "asker",
      ROLE: role && JSON.stringify({ permission: "write", role_name: role }),
      POLICIES: allowed ? JSON.stringify({ branch_policies }) : "",
    });
  };
  for (const role of ["admin", "maintain"]) assert.equal((await ask({ role })).status, 0);
  assert.equal((await ask({ role: "" })).status, 1);
  for (const [given, cause] of [
    [{ commit: "feature" }, /full hash/],
    [{ commit: `${"0a".repeat(20)}\nfeature` }, /full hash/],
    [{ role: "write" }, /Ask an administrator/],
    [{ allowed: null }, /list only main/],
    [{ allowed: ["branch main", "branch release/*"] }, /list only main/],
    [{ allowed: ["tag main"] }, /list only main/],
  ]) {
    const { status, commands } = await ask(given);
    assert.equal(status, 1);
    assert.match(commands[0].data, cause);
  }
});

test("the drift job signs in with this checkout's action, and its audit accepts only the administrators that are named", async (t) => {
  const { domain, user, connection } = world;
  const { steps } = workflow("drift.yml").jobs.drift;
  assert.deepEqual(steps.map(({ uses }) => uses).slice(1, 3), ["./.github/actions/setup", "./"]);
  const { entitlement } = domain.snapshot().grants[0];
  const neighbour = world.addUser("drift-prod");
  for (const { id } of [user, neighbour]) domain.plant("Grants", { grantee: { value: id }, entitlement });
  const rules = [...world.settings.impersonationServiceUsers, { rule: "sub eq prod", value: neighbour.id }];
  world.setTrust({ impersonationServiceUsers: rules });
  standIn("pulumi", `[ "$1" = preview ] || cat ${world.file({ ci: { drift: connection } })}`);
  const job = newJob();
  symlinkSync(join(ROOT, "dist"), join(job.env.GITHUB_WORKSPACE, "dist"));
  const signedIn = await job.uses(ROOT, { connection });
  t.after(signedIn.post);

  const drift = (DRIFT_USERS) => shell(job, steps.at(-1), { STACK: "dev", HAS_CONNECTION: "true", DRIFT_USERS });
  const accepted = await drift("job drift-prod");
  assert.deepEqual([accepted.status, domain.requests.at(-1).caller], [0, "user:job"], accepted.output);
  for (const [named, errors] of [
    ["job", 1],
    ["", 2],
  ]) {
    const { status, output } = await drift(named);
    assert.deepEqual([status, output.match(/error \[user-is-admin\]/g)?.length], [1, errors], output);
  }
});

test("the workloads that docs/github.md gives these jobs are valid, and match their environments", async (t) => {
  const [federations] = /^ {3}ci:\n[^`]*/m.exec(readFileSync(join(ROOT, "docs/github.md"), "utf8"));
  const file = world.file(`config:\n oci:region: us-ashburn-1\n pulumi-oci-wif:federations:\n${federations}`);
  const { ok, messages, access } = await previewFile(file, t.signal);
  assert.deepEqual([ok, messages, access.ci?.drift.user], [true, [], "drift-prod"]);
  for (const name of ["drift.yml", "preview-deployed.yml"]) {
    const [[job, { environment }]] = Object.entries(workflow(name).jobs);
    assert.ok(access.ci[job].rule.endsWith(`:environment:${environment.replace("${{ matrix.stack }}", "prod")}`));
  }
});
