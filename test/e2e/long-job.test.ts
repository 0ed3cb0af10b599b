import assert from "node:assert/strict";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { describe, test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { providerEnvironment } from "../../protocol/client.ts";
import { sessionVariables } from "../../protocol/session/variables.ts";
import { now } from "../support/by-hand.ts";
import { OCI, SINGLE_FILE, TOKEN_SECONDS, useJob } from "../support/job.ts";
import { ROOT, run } from "../support/stack.ts";

const GO = join(ROOT, ".tools/bin/go-client");
const PYTHON = [join(ROOT, ".tools/venv/bin/python"), join(ROOT, "test/support/python-client.py")];
assert.ok(existsSync(OCI) && existsSync(GO), "Oracle's clients are missing: run scripts/setup.");

/** Keeps all clients at work until each has signed with its third token. Every call has to succeed. */
async function throughTwoRenewals(...clients) {
  const used = clients.map(() => new Set());
  for (const deadline = now() + 10 * TOKEN_SECONDS; used.some(({ size }) => size < 3); await sleep(300)) {
    assert.ok(now() < deadline, `The clients have used ${used.map(({ size }) => size).join(", ")} tokens.`);
    await Promise.all(clients.map(async (call, index) => used[index].add(await call())));
  }
}

describe("Oracle's clients in a long job", { concurrency: true }, () => {
  test("are the workload's user under exec, through two renewals and an outage", async (t) => {
    const job = await useJob(t);
    const { env, assertEndsCleanly } = await job.underExec(await job.connectionLasting(TOKEN_SECONDS));
    const { faults } = job.world.domain;
    faults.push({ match: ({ path }) => path === "/oauth2/v1/token", kind: "503", times: 2 });

    await throughTwoRenewals(job.startClient([GO], env), job.startClient([...PYTHON, "user"], env));
    await job.assertCliWorks(env);
    await assert.rejects(job.startClient([GO, "ResourcePrincipal"], env), /_VERSION, not present/);
    assert.deepEqual([job.callers(), faults[0].hits, env.HOME], [["user:job"], 2, job.machine.HOME]);
    await assertEndsCleanly();
  });

  test("are the workload's resource principal under exec, through two renewals", async (t) => {
    const job = await useJob(t, { resourceTokenSeconds: TOKEN_SECONDS });
    const { env, assertEndsCleanly } = await job.underExec(job.world.file(job.world.useResourcePrincipal()));
    const commands = [[GO], [GO, "ResourcePrincipal"], [...PYTHON, "resource"]];

    await throughTwoRenewals(...commands.map((command) => job.startClient(command, env)));
    await job.assertCliWorks(env);
    assert.deepEqual([job.callers(), env.OCI_CLI_AUTH], [["resource:by_hand"], "resource_principal"]);
    await assertEndsCleanly();
  });

  test("go on working when a watcher restarts, also where variables cannot be removed", async (t) => {
    const job = await useJob(t);
    const home = join(job.machine.HOME, "shared");
    const connection = await job.connectionLasting(3600, TOKEN_SECONDS, 3600);
    const startWatcher = async () => {
      const argv = [SINGLE_FILE, "token", "--connection", connection, "--out", `${home}/.oci`, "--watch"];
      const watcher = run(process.execPath, argv, { env: job.machine });
      t.after(() => watcher.child.kill());
      assert.match(String(await once(watcher.child.stderr, "data")), /^Wrote /);
      return { child: watcher.child, ended: watcher };
    };
    const first = await startWatcher();
    const { set, unset } = sessionVariables(job.machine, { home, ...job.world.connection });
    const env = { ...job.machine, ...unset, ...set };
    const go = job.startClient([GO], env);
    await Promise.all([go(), job.assertCliWorks(env)]);

    const restart = async () => {
      first.child.kill("SIGKILL");
      return startWatcher();
    };
    const [, second] = await Promise.all([throughTwoRenewals(go), restart()]);
    second.child.kill("SIGTERM");
    assert.deepEqual([job.callers(), (await second.ended).status], [["user:job"], 0]);
    await go();
  });

  test("take a resource principal from what token --out prints, or get either kind by providerEnvironment", async (t) => {
    const { world, startClient, callers } = await useJob(t);
    const tokenPath = world.file(world.issuer.jwt());
    await startClient([GO], providerEnvironment(world.connection, { tokenPath }))();
    const connection = world.useResourcePrincipal();
    await startClient([GO], providerEnvironment(connection, { tokenPath }))();
    assert.deepEqual(callers(), ["user:job", "resource:by_hand"]);

    const argv = [SINGLE_FILE, "token", "--connection", world.file(connection), "--out", join(world.folder, "out")];
    const { output } = await run(process.execPath, argv, { env: { HOME: world.folder } });
    const printed = Object.fromEntries([...output.matchAll(/^ +(\w+)=(.*)$/gm)].map((found) => found.slice(1)));
    await startClient([GO, "ResourcePrincipal"], printed)();
    assert.equal(world.domain.requests.at(-1).caller, "resource:by_hand");
  });
});
