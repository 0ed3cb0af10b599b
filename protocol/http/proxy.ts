import { WifError } from "../errors.ts";
import type { Environment } from "../formats/profiles.ts";
import { addressOf, isInRanges } from "../formats/urls.ts";

const PROXY_VARIABLES = ["https_proxy", "HTTPS_PROXY", "http_proxy", "HTTP_PROXY"];

/** A proxy's answer, where it does not open the tunnel. */
export class ProxyRefusal extends Error {
  readonly status: number;

  constructor(status: number) {
    super(`the proxy answered with HTTP ${status}`);
    this.status = status;
  }
}

/** One entry of NO_PROXY: `*`, an address, a range, or a domain with those below it; all but a range may have a port. */
function exempts(entry: string, url: URL): boolean {
  const [, bracketed, plain, port] = /^(?:\[(.+)\]|([^:]+))(?::(\d+))?$/.exec(entry) ?? [];
  if (port && Number(port) !== Number(url.port || 443)) return false;
  const host = (bracketed ?? plain ?? entry).toLowerCase();
  if (host === "*") return true;
  const address = addressOf(url);
  if (address) return isInRanges(address, [host]);
  const domain = host.replace(/^\*?\.|\.$/g, "");
  return `.${url.hostname.replace(/\.$/, "")}`.endsWith(`.${domain}`);
}

/** The URL of the proxy to go through, if any. Plain HTTP is for this machine only, and must not be read by a proxy. */
export function proxyFor(url: URL, env: Environment): string | undefined {
  const name = PROXY_VARIABLES.find((variable) => env[variable]?.trim());
  const value = name && env[name]?.trim();
  if (!value || url.protocol === "http:") return undefined;
  const exempt = (env.no_proxy || env.NO_PROXY || "").split(/[\s,]+/).filter(Boolean);
  if (exempt.some((entry) => exempts(entry, url))) return undefined;
  // curl and Go take a bare host:port, so people set one.
  const proxy = URL.parse(value.includes("://") ? value : `http://${value}`);
  if (proxy && /^(?:https?|socks(?:5h?)?):$/.test(proxy.protocol)) return proxy.href;
  // The value is not shown: it may hold a password.
  throw new WifError("invalid-input", `${name} is not a proxy's URL.`, "Set it like http://proxy.example.com:3128.");
}
