import { createHash, randomUUID, sign } from "node:crypto";
import { asProps } from "../bridge/schema.ts";
import { retrying, send } from "../http.ts";
import type { Reply } from "../http.ts";
import type { Credentials } from "./credentials.ts";

export interface OciClient {
  credentials: Credentials;
  /** The IAM API of the provider's region. */
  iam: string;
  autoRetries: boolean;
}

class ServiceError extends Error {
  readonly gone: boolean;

  constructor(method: string, url: URL, reply: Reply) {
    // A SCIM error has no `code`. As in the real plugin, its `detail` is lost.
    const { code = "BadErrorResponse", message = "" } = asProps(reply.json);
    super(`${reply.status}-${code}, ${message}\nRequest Target: ${method} ${url}`);
    this.gone = reply.status === 404 || /not found|does not exist/.test(this.message);
  }
}

/** Sends a signed request, and throws unless it succeeds. */
export async function call(client: OciClient, method: string, url: URL, payload?: unknown): Promise<Reply> {
  const body = payload === undefined ? undefined : JSON.stringify(payload);
  const retryToken: Record<string, string> = method === "POST" ? { "opc-retry-token": randomUUID() } : {};
  const reply = await retrying(
    () => send(method, url, { ...retryToken, ...signedHeaders(client.credentials, method, url, body) }, body),
    ({ status }) => (client.autoRetries ? patience(status) : 0),
  );
  if (!reply.ok) throw new ServiceError(method, url, reply);
  return reply;
}

/** The real plugin gives 409 and 5xx two minutes. Assumed: it does not repeat a request that got no reply. */
function patience(status: number): number {
  if (status === 429) return 600_000;
  return status === 409 || status >= 500 ? 2000 : 0;
}

/** Gives `undefined` for what the real plugin takes as a missing resource. */
export async function unlessGone<Result>(pending: Promise<Result>): Promise<Result | undefined> {
  try {
    return await pending;
  } catch (error) {
    if (error instanceof ServiceError && error.gone) return undefined;
    throw error;
  }
}

export function withQuery(base: string, query: Record<string, unknown> = {}): URL {
  const pairs = Object.entries(query).flatMap(([name, values]) =>
    [values ?? []].flat().map((value) => `${name}=${encodeURIComponent(String(value))}`),
  );
  return new URL(pairs.length > 0 ? `${base}?${pairs.join("&")}` : base);
}

function signedHeaders(credentials: Credentials, method: string, url: URL, body?: string): Record<string, string> {
  const content: Record<string, string> =
    body === undefined
      ? {}
      : {
          "content-length": String(Buffer.byteLength(body)),
          "content-type": "application/json",
          "x-content-sha256": createHash("sha256").update(body).digest("base64"),
        };
  const date = new Date().toUTCString();
  const target = `${method.toLowerCase()} ${url.pathname}${url.search}`;
  const signed = Object.entries({ date, "(request-target)": target, host: url.host, ...content });
  const text = signed.map(([name, value]) => `${name}: ${value}`).join("\n");
  const parameters = Object.entries({
    version: "1",
    headers: signed.map(([name]) => name).join(" "),
    keyId: credentials.keyId(),
    algorithm: "rsa-sha256",
    signature: sign("sha256", Buffer.from(text), credentials.key).toString("base64"),
  });
  return { date, ...content, authorization: `Signature ${parameters.map(([name, value]) => `${name}="${value}"`)}` };
}
