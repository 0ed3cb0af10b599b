import { decodeJwt } from "jose";
import { execFile } from "node:child_process";
import { randomBytes } from "node:crypto";
import { EventEmitter, once } from "node:events";
import { mkdtemp, readFile, rm, writeFile } from "node:fs/promises";
import { createServer } from "node:https";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { loopbackCertificate } from "../../sandbox/certificate.ts";
import { listenOnLoopback } from "../../sandbox/loopback.ts";
import { ROOT, SINGLE_FILE } from "../bundle/paths.ts";
import { withAction, type Renewer } from "./action.ts";

export const RENEWALS = 1000;
export const RENEWERS = ["action", "watch"] as const;
const SAMPLE_EVERY = 20;
const DEADLINE_MS = 10 * 60_000;
const command = promisify(execFile);

/** Resident sizes in MB. `growth` is what the highest of the last quarter has over the highest of the second. */
export interface RenewalMemory {
  first: number;
  peak: number;
  growth: number;
}

/** Of a real token's size, and with no valid signature, which a workload never checks. */
function tokenUntil(exp: number): string {
  const parts = [{ alg: "RS256" }, { exp, sub: "ocid1.user.oc1..bench", more: randomBytes(600).toString("hex") }];
  return [...parts.map((part) => Buffer.from(JSON.stringify(part))), randomBytes(256)]
    .map((bytes) => bytes.toString("base64url"))
    .join(".");
}

/** Runs `work` beside `token --out DIR --watch`, which renews as `exec` does. */
async function withWatcher<T>(
  folder: string,
  connection: object,
  env: NodeJS.ProcessEnv,
  work: (renewer: Renewer) => Promise<T>,
): Promise<T> {
  const out = join(folder, "session");
  const args = [join(ROOT, SINGLE_FILE), "token", "--connection", "-", "--out", out, "--watch"];
  const ended = command(process.execPath, args, { env: { TMPDIR: folder, ...env } });
  const { child } = ended;
  child.stdin?.end(JSON.stringify(connection));
  const tooEarly = ended.then(({ stderr }) => Promise.reject(new Error(`The watcher ended. ${stderr}`)));
  try {
    return await Promise.race([work({ pid: child.pid ?? NaN, tokenFile: join(out, "token") }), tooEarly]);
  } finally {
    child.kill();
    await ended.catch(() => undefined);
  }
}

/**
 * Watches a renewing process over 1,000 sessions of an hour, with its waits skipped. The sandbox cannot
 * follow such a clock, so one server stands in for GitHub and the domain, over TLS, with a connection per request.
 */
export async function benchRenewals(which: (typeof RENEWERS)[number], signal: AbortSignal): Promise<RenewalMemory> {
  const folder = await mkdtemp(join(tmpdir(), "oci-wif-bench-"));
  const progress = new EventEmitter();
  let exchanges = 0;
  const tls = await loopbackCertificate();
  await writeFile(join(folder, "cert"), tls.cert);
  const server = createServer(tls, (request, response) => {
    // After its next hour, the process finds this token due for renewal, and not yet expired.
    const token = tokenUntil(Math.floor(Date.now() / 1000) + 3600 * (exchanges + 1) + 200);
    if (request.method === "POST" && exchanges++ % SAMPLE_EVERY === 0) progress.emit("sample");
    request.resume();
    response.setHeader("connection", "close").end(JSON.stringify({ value: token, token }));
  });
  try {
    const url = `https://127.0.0.1:${await listenOnLoopback(server)}`;
    const connection = {
      domainUrl: url,
      exchange: { clientId: "bench", clientSecret: "bench-secret" },
      token: { kind: "github", audience: "bench" },
    };
    const env = {
      ACTIONS_ID_TOKEN_REQUEST_URL: url,
      ACTIONS_ID_TOKEN_REQUEST_TOKEN: "bench-token",
      NODE_EXTRA_CA_CERTS: join(folder, "cert"),
      NODE_OPTIONS: `--import=${import.meta.resolve("./programs/no-waiting.js")}`,
    };
    const watch = async ({ pid, tokenFile }: Renewer): Promise<RenewalMemory> => {
      const limit = AbortSignal.any([signal, AbortSignal.timeout(DEADLINE_MS)]);
      const sizes: number[] = [];
      while (exchanges <= RENEWALS) {
        await once(progress, "sample", { signal: limit });
        sizes.push(Number((await command("ps", ["-o", "rss=", "-p", String(pid)])).stdout) / 1024);
      }
      const hoursLeft = (Number(decodeJwt(await readFile(tokenFile, "utf8")).exp) - Date.now() / 1000) / 3600;
      if (hoursLeft < RENEWALS - 1) throw new Error(`The token file stopped at renewal ${Math.floor(hoursLeft)}.`);
      const highest = (quarter: number): number =>
        Math.max(...sizes.slice((sizes.length * (quarter - 1)) / 4, (sizes.length * quarter) / 4));
      return { first: sizes[0] ?? NaN, peak: Math.max(...sizes), growth: highest(4) - highest(2) };
    };
    return await (which === "action"
      ? withAction(connection, env, ({ renewer }) => watch(renewer))
      : withWatcher(folder, connection, env, watch));
  } finally {
    server.close().closeAllConnections();
    await rm(folder, { recursive: true, force: true });
  }
}
