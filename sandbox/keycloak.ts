import { createHash, randomBytes } from "node:crypto";
import { existsSync } from "node:fs";
import { cp, mkdir, mkdtemp, readdir, readFile, realpath, rename, rm, symlink, writeFile } from "node:fs/promises";
import { homedir, tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { spawnWithLifeline } from "./lifeline.ts";
import { findExecutable } from "./tools.ts";

export interface KeycloakLogin {
  url: string;
  /** An administrator of the `master` realm, who signs in through the client `admin-cli`. */
  user: string;
  password: string;
}

export interface Keycloak extends KeycloakLogin {
  stop(): Promise<void>;
}

const START_TIMEOUT_MS = 5 * 60_000;
const PARTS = ["bin", "lib", "providers", "themes"];
// A short-lived server gains nothing from the optimising compiler or a parallel collector.
const JAVA_OPTS = "-Xms256m -Xmx768m -XX:TieredStopAtLevel=1 -XX:+UseSerialGC -Dfile.encoding=UTF-8";

interface Launched {
  output(): string;
  running(): boolean;
  exited: Promise<number | null>;
  kill(): Promise<void>;
}

function launch(home: string, args: string[], variables: Record<string, string> = {}): Launched {
  const inherited = Object.entries(process.env).filter(([name]) => !/^(KC|KCRAW|QUARKUS|DEBUG)(_|$)/.test(name));
  const env = { ...Object.fromEntries(inherited), JAVA_OPTS, ...variables };
  const child = spawnWithLifeline([join(home, "bin/kc.sh"), ...args], env);
  let output = "";
  for (const stream of [child.stdout, child.stderr])
    stream.on("data", (data) => (output = (output + data).slice(-8000)));
  const exited = new Promise<number | null>((done) => child.on("close", done).on("error", () => done(null)));
  return {
    output: () => output,
    running: () => child.exitCode === null && child.signalCode === null,
    exited,
    async kill() {
      child.stdin.destroy();
      await exited;
    },
  };
}

function findInstall(): string {
  const { KEYCLOAK_HOME, JAVA_HOME } = process.env;
  const home = resolve(KEYCLOAK_HOME || ".tools/keycloak");
  if (!existsSync(join(home, "bin/kc.sh"))) {
    throw new Error(
      `The sandbox needs Keycloak, and ${home} has no bin/kc.sh. ` +
        "Set KEYCLOAK_HOME to an unpacked Keycloak 26, or in a checkout run `scripts/setup keycloak`.",
    );
  }
  if (!findExecutable("java", JAVA_HOME ? [join(JAVA_HOME, "bin")] : undefined)) {
    throw new Error("Keycloak needs Java 17 or later. Put `java` on PATH, or set JAVA_HOME.");
  }
  return home;
}

/**
 * Keycloak rewrites its own libraries when its database changes. That is done once, in a cached copy, so that the
 * install and its settings stay untouched and later starts skip the step.
 */
async function builtCopy(install: string, signal: AbortSignal): Promise<string> {
  const identity = await Promise.all([
    realpath(install),
    readFile(join(install, "version.txt"), "utf8").catch(() => ""),
    readdir(join(install, "providers")).catch(() => []),
  ]);
  const cache = join(process.env.XDG_CACHE_HOME || join(homedir(), ".cache"), "pulumi-oci-wif");
  const built = join(
    cache,
    `keycloak-built-${createHash("sha256").update(String(identity)).digest("hex").slice(0, 12)}`,
  );
  if (existsSync(built)) return built;

  await mkdir(cache, { recursive: true });
  const draft = await mkdtemp(`${built}.partial-`);
  try {
    for (const part of PARTS.filter((name) => existsSync(join(install, name)))) {
      await cp(join(install, part), join(draft, part), { recursive: true, dereference: true });
    }
    await mkdir(join(draft, "conf"));
    await writeFile(join(draft, "conf/keycloak.conf"), "");
    signal.throwIfAborted();
    const build = launch(draft, ["build", "--db=dev-mem"]);
    signal.addEventListener("abort", () => void build.kill());
    const status = await build.exited;
    signal.throwIfAborted();
    if (status !== 0) throw new Error(`Keycloak's build failed:\n${build.output()}`);
    await rename(draft, built).catch((error: unknown) => {
      // Another start may have finished first.
      if (!existsSync(built)) throw error;
    });
    return built;
  } finally {
    await rm(draft, { recursive: true, force: true });
  }
}

async function canSignIn({ url, user, password }: KeycloakLogin, signal: AbortSignal): Promise<boolean> {
  const body = new URLSearchParams({ grant_type: "password", client_id: "admin-cli", username: user, password });
  try {
    const response = await fetch(`${url}/realms/master/protocol/openid-connect/token`, {
      method: "POST",
      body,
      signal,
    });
    await response.arrayBuffer();
    return response.ok;
  } catch {
    return false;
  }
}

/** Starts the real Keycloak on a free loopback port, with an in-memory database. */
export async function startKeycloak(options: { signal?: AbortSignal } = {}): Promise<Keycloak> {
  const deadline = AbortSignal.timeout(START_TIMEOUT_MS);
  const signal = AbortSignal.any([deadline, ...(options.signal ? [options.signal] : [])]);
  const built = await builtCopy(findInstall(), signal);

  // A home of its own keeps each server's `data` folder apart.
  const home = await mkdtemp(join(tmpdir(), "oci-wif-keycloak-"));
  for (const part of await readdir(built)) if (part !== "data") await symlink(join(built, part), join(home, part));
  const admin = { user: "admin", password: randomBytes(18).toString("hex") };
  const server = launch(
    built,
    [
      ...["start", "--optimized", "--cache=local", "--hostname-strict=false", "--http-enabled=true"],
      ...["--http-host=127.0.0.1", "--http-port=0", "--http-management-port=0", `-Dkc.home.dir=${home}`],
    ],
    { KC_BOOTSTRAP_ADMIN_USERNAME: admin.user, KC_BOOTSTRAP_ADMIN_PASSWORD: admin.password },
  );
  const stop = async (): Promise<void> => {
    await server.kill();
    await rm(home, { recursive: true, force: true });
  };

  let url: string | undefined;
  while (server.running() && !signal.aborted) {
    url ??= /Listening on: (http:\/\/127\.0\.0\.1:\d+)/.exec(server.output())?.[1];
    if (url && (await canSignIn({ url, ...admin }, signal))) return { url, ...admin, stop };
    await sleep(url ? 500 : 100);
  }
  await stop();
  options.signal?.throwIfAborted();
  throw new Error(`Keycloak ${deadline.aborted ? "did not start in time" : "ended at its start"}:\n${server.output()}`);
}
