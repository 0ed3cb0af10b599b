// A Kubernetes API server with its etcd, on loopback. With no node it runs no pod, but issues tokens and judges specs.
import assert from "node:assert/strict";
import { generateKeyPairSync, randomUUID } from "node:crypto";
import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { spawnWithLifeline } from "../../sandbox/lifeline.ts";
import { closeServer, listenOnLoopback } from "../../sandbox/loopback.ts";
import { ROOT, run } from "../support/stack.ts";

const BIN = join(ROOT, ".tools/kubernetes");
const START_MS = 90_000;
/** A cluster's default, which nobody outside it can reach. */
export const ISSUER = "https://kubernetes.default.svc.cluster.local";

async function freePorts(count) {
  const servers = Array.from({ length: count }, () => createServer());
  const ports = await Promise.all(servers.map(listenOnLoopback));
  await Promise.all(servers.map(closeServer));
  return ports;
}

export async function useCluster(t) {
  const folder = await mkdtemp(join(tmpdir(), "oci-wif-cluster-"));
  const file = (name) => join(folder, name);
  const [client, peer, port] = await freePorts(3);
  const [etcdUrl, peerUrl, adminToken] = [`http://127.0.0.1:${client}`, `http://127.0.0.1:${peer}`, randomUUID()];
  const env = { PATH: `${BIN}:${process.env.PATH}`, HOME: folder, KUBECONFIG: file("kubeconfig") };
  let log = "";

  const running = new Set();
  function start(program, flags) {
    const child = spawnWithLifeline([join(BIN, program), ...flags.map((flag) => `--${flag}`)], env);
    child.stdout.resume();
    child.stderr.on("data", (data) => (log = (log + data).slice(-4000)));
    const ended = new Promise((resolve) => child.on("close", resolve)).then(() => running.delete(stop));
    const stop = () => (child.stdin.end(), ended);
    running.add(stop);
    return stop;
  }
  t.after(async () => {
    await Promise.all([...running].map((stop) => stop()));
    await rm(folder, { recursive: true, force: true });
  });

  const attempt = (args, input) => run(join(BIN, "kubectl"), args, { env, input });
  async function kubectl(args, input) {
    const { status, stdout, output } = await attempt(args, input);
    assert.equal(status, 0, output);
    return stdout;
  }

  for (const name of ["first", "second"]) {
    const { privateKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });
    await writeFile(file(name), privateKey.export({ type: "pkcs1", format: "pem" }));
  }
  await writeFile(file("tokens.csv"), `${adminToken},admin,admin,system:masters\n`);
  const cluster = { server: `https://127.0.0.1:${port}`, "certificate-authority": file("apiserver.crt") };
  const config = {
    clusters: [{ name: "local", cluster }],
    users: [{ name: "admin", user: { token: adminToken } }],
    contexts: [{ name: "local", context: { cluster: "local", user: "admin" } }],
    "current-context": "local",
  };
  await writeFile(env.KUBECONFIG, JSON.stringify(config));

  start("etcd", [
    `data-dir=${file("etcd")}`,
    ...["listen-client-urls", "advertise-client-urls"].map((flag) => `${flag}=${etcdUrl}`),
    ...["listen-peer-urls", "initial-advertise-peer-urls"].map((flag) => `${flag}=${peerUrl}`),
    `initial-cluster=default=${peerUrl}`,
  ]);

  let stopServer;
  /** Starts the API server anew. The keys are called "first" and "second". */
  async function serve({ signsWith, lists }) {
    await stopServer?.();
    stopServer = start("kube-apiserver", [
      `etcd-servers=${etcdUrl}`,
      ...["bind-address=127.0.0.1", "advertise-address=127.0.0.1", "endpoint-reconciler-type=none"],
      ...[`secure-port=${port}`, `cert-dir=${folder}`, "service-cluster-ip-range=10.0.0.0/24"],
      ...[`token-auth-file=${file("tokens.csv")}`, "authorization-mode=RBAC"],
      `service-account-issuer=${ISSUER}`,
      `service-account-signing-key-file=${file(signsWith)}`,
      ...lists.map((name) => `service-account-key-file=${file(name)}`),
    ]);
    const deadline = Date.now() + START_MS;
    while ((await attempt(["get", "--raw", "/readyz"])).status !== 0) {
      assert.ok(running.size === 2 && Date.now() < deadline, `Kubernetes did not start:\n${log}`);
      await sleep(500);
    }
  }

  return { env, serve, kubectl, attempt };
}
