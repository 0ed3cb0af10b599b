import { createServer } from "node:http";
import { listenOnLoopback } from "../../sandbox/loopback.ts";
import { UP, withProgram, type Bench } from "./deployment.ts";
import { secondsOf, watchingMemory, type Memory } from "./measure.ts";

const WORKLOADS = 100;
const LATENCY_MS = 100;
const REALM = "bench-load";
const OUR_AGENT = "pulumi-oci-wif";

export interface LoadResult {
  seconds: number;
  proved: number;
  /** Answers of HTTP 429, to us and to the plugin. */
  throttled: number;
  /** These count our own requests that were not throttled. */
  trustCalls: number;
  adminTokens: number;
  keySets: number;
  progressLines: number;
  memory: Memory;
}

/** Deploys 100 workloads into a domain with the Free tier's limits and a slow network. */
export async function benchLoad(bench: Bench): Promise<LoadResult> {
  let keySets = 0;
  // A mirror of the realm's keys, to count who fetches them.
  const mirror = createServer((request, response) => {
    if (request.headers["user-agent"] === OUR_AGENT) keySets++;
    fetch(`${bench.keycloak.url}/realms/${REALM}/protocol/openid-connect/certs`)
      .then(async (keys) => response.end(await keys.text()))
      .catch(() => response.destroy());
  });
  const jwksUrl = `http://127.0.0.1:${await listenOnLoopback(mirror)}/keys`;
  const domainOptions = { tier: "free", latencyMs: LATENCY_MS } as const;
  try {
    return await withProgram(
      bench,
      "ours",
      { workloads: WORKLOADS, realm: REALM, admin: "app", jwksUrl, domainOptions },
      async (project) => {
        const memory = {};
        let output = "";
        const seconds = await watchingMemory(memory, () => secondsOf(async () => (output = await project.pulumi(UP))));
        const { requests } = project.sandbox.domain;
        const ours = requests.filter(({ userAgent, status }) => userAgent === OUR_AGENT && status !== 429);
        return {
          seconds,
          proved: ours.filter(({ path, status }) => path === "/n" && status === 200).length,
          throttled: requests.filter(({ status }) => status === 429).length,
          trustCalls: ours.filter(({ path }) => path.includes("Trusts")).length,
          adminTokens: ours.filter(({ grantType }) => grantType === "client_credentials").length,
          keySets,
          progressLines: new Set(output.match(/Proved \d+ of/g)).size,
          memory,
        };
      },
    );
  } finally {
    mirror.close().closeAllConnections();
  }
}
