import type { Agent } from "node:http";
import type { Dispatcher } from "undici";

const IDLE_CONNECTION_MS = 4_000;

export interface Outgoing {
  method: string;
  headers: Record<string, string>;
  body: string | undefined;
  signal: AbortSignal;
}

export interface Incoming {
  statusCode: number;
  headers: Record<string, string | string[] | undefined>;
  body: AsyncIterable<Uint8Array>;
}

// Our own, since a program or NODE_USE_ENV_PROXY may have given the global ones a proxy.
const directAgents = new Map<string, Agent>();
const proxyAgents = new Map<string, Dispatcher>();

export function sendDirectly(url: URL, { body, ...options }: Outgoing): Promise<Incoming> {
  // An import would load both, and Node's whole WebSocket client with them.
  const client =
    url.protocol === "http:" ? process.getBuiltinModule("node:http") : process.getBuiltinModule("node:https");
  const agent = directAgents.get(url.protocol) ?? new client.Agent({ keepAlive: true, timeout: IDLE_CONNECTION_MS });
  directAgents.set(url.protocol, agent);
  return new Promise((resolve, reject) => {
    client
      .request(url, { ...options, agent })
      .on("response", (reply) => resolve({ statusCode: reply.statusCode ?? 0, headers: reply.headers, body: reply }))
      .on("error", reject)
      .end(body);
  });
}

/** Node 22.19 has no support for proxies. Loading undici takes longer than an exchange, so only this route does. */
export async function sendThrough(proxy: string, url: URL, outgoing: Outgoing): Promise<Incoming> {
  const { ProxyAgent } = await import("undici");
  const agent = proxyAgents.get(proxy) ?? new ProxyAgent(proxy);
  proxyAgents.set(proxy, agent);
  return agent.request({ ...outgoing, origin: url.origin, path: url.pathname + url.search });
}
