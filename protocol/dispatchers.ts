import type { Dispatcher } from "undici";
import { WifError } from "./errors.ts";

const PROXY_VARIABLES = ["https_proxy", "HTTPS_PROXY", "http_proxy", "HTTP_PROXY"];

/** By proxy URL; the empty string is the direct route. */
const dispatchers = new Map<string, Promise<Dispatcher>>();

/** The connection pool for a URL. Plain HTTP is for this machine only, and must not be read by a proxy. */
export function dispatcherFor(url: URL): Promise<Dispatcher> {
  const proxy = url.protocol === "http:" ? "" : proxyUrl();
  const dispatcher = dispatchers.get(proxy) ?? createDispatcher(proxy);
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

async function createDispatcher(proxy: string): Promise<Dispatcher> {
  // Loaded on first use, since a preview sends nothing.
  const { Agent, EnvHttpProxyAgent } = await import("undici");
  return proxy ? new EnvHttpProxyAgent({ httpProxy: "", httpsProxy: proxy }) : new Agent();
}
