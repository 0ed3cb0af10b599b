import type { Agent, IncomingMessage, RequestOptions } from "node:http";

const IDLE_CONNECTION_MS = 4_000;

export interface Outgoing {
  method: string;
  headers: Record<string, string>;
  body: string | undefined;
  signal: AbortSignal;
}

// Our own, since a program or NODE_USE_ENV_PROXY may have given the global ones a proxy.
const agents = new Map<string, Agent>();

/** An import would load both, and Node's whole WebSocket client with them. */
function clientFor({ protocol }: URL): Pick<typeof import("node:http"), "Agent" | "request"> {
  return protocol === "http:" ? process.getBuiltinModule("node:http") : process.getBuiltinModule("node:https");
}

function direct(url: URL): RequestOptions {
  const agent =
    agents.get(url.protocol) ?? new (clientFor(url).Agent)({ keepAlive: true, timeout: IDLE_CONNECTION_MS });
  agents.set(url.protocol, agent);
  return { agent };
}

async function through(proxy: string, url: URL, signal: AbortSignal): Promise<RequestOptions> {
  const { openTunnel } = await import("./tunnel.ts");
  const socket = await openTunnel(new URL(proxy), url, signal);
  return { defaultPort: 443, createConnection: () => socket };
}

/** Sends a request with Node's own client, which starts faster than any other, and gives the reply as it begins. */
export async function transmit(url: URL, outgoing: Outgoing, proxy: string | undefined): Promise<IncomingMessage> {
  const { body, ...options } = outgoing;
  const route = proxy ? await through(proxy, url, options.signal) : direct(url);
  return new Promise((resolve, reject) => {
    clientFor(url)
      .request(url, { ...options, ...route }, resolve)
      .on("error", reject)
      .end(body);
  });
}
