import { createRequire } from "node:module";
import type * as Undici from "undici";
import { WifError } from "../errors.ts";

export type Requester = Pick<Undici.Dispatcher, "request">;

const PROXY_VARIABLES = ["https_proxy", "HTTPS_PROXY", "http_proxy", "HTTP_PROXY"];

// undici is loaded on first use, since a preview sends nothing.
const load = createRequire(import.meta.url);
/** By proxy URL; the empty string is the direct route. */
const dispatchers = new Map<string, Requester>();

/** The connection pool for a URL. Plain HTTP is for this machine only, and must not be read by a proxy. */
export function dispatcherFor(url: URL): Requester {
  const proxy = url.protocol === "http:" ? "" : proxyUrl();
  const dispatcher = dispatchers.get(proxy) ?? (proxy ? proxyAgent(proxy) : directAgent());
  dispatchers.set(proxy, dispatcher);
  return dispatcher;
}

function proxyUrl(): string {
  const name = PROXY_VARIABLES.find((variable) => process.env[variable]?.trim());
  const value = name && process.env[name]?.trim();
  if (!value) return "";
  // curl and Go take a bare host:port, so people set one.
  const url = URL.parse(value.includes("://") ? value : `http://${value}`);
  if (url && /^(?:https?|socks5?):$/.test(url.protocol)) return url.href;
  // The value is not shown: it may hold a password.
  throw new WifError("invalid-input", `${name} is not a proxy's URL.`, "Set it like http://proxy.example.com:3128.");
}

function proxyAgent(proxy: string): Requester {
  const { EnvHttpProxyAgent } = load("undici") as typeof Undici;
  return new EnvHttpProxyAgent({ httpProxy: "", httpsProxy: proxy });
}

/** undici's entry point also loads fetch, WebSocket, caches and mocks, which is a fifth of the time that `token` takes. */
function directAgent(): Requester {
  try {
    const Agent = load("undici/lib/dispatcher/agent.js") as typeof Undici.Agent;
    const request = load("undici/lib/api/api-request.js") as Requester["request"];
    return { request: request.bind(new Agent()) };
  } catch {
    // These paths are not undici's public API, so a later release may move them.
    return new (load("undici") as typeof Undici).Agent();
  }
}
