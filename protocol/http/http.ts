import { once } from "node:events";
import type { IncomingMessage } from "node:http";
import { messageOf, WifError } from "../errors.ts";
import { MIB, readUpTo } from "../formats/files.ts";
import { isObject, parseJson, type JsonObject } from "../formats/json.ts";
import { decodeText, printable, redact } from "../formats/text.ts";
import { parseSafeUrl } from "../formats/urls.ts";
import { proxyFor, ProxyRefusal } from "./proxy.ts";
import { transmit } from "./transport.ts";

const MAX_REPLY_BYTES = 16 * MIB;
const REQUEST_ID_HEADERS = ["opc-request-id", "x-oracle-dms-ecid", "x-ms-request-id", "x-request-id"];
const LASTING_NETWORK_FAILURE = /ENOTFOUND|EPROTO|CERT|SSL|TLS|SELF_SIGNED|UNABLE_TO|INVALID_(?:ARG|CHAR)/;
const PASSING_STATUSES = [408, 429, 502, 503, 504];
const PROXY_LOGIN = "the proxy wants a login, or refused the one given";

export interface HttpRequest {
  /** Who is being called, as the subject of a sentence: "The identity domain". */
  server: string;
  url: string;
  method?: "GET" | "POST" | "PUT" | "PATCH" | "DELETE";
  headers?: Record<string, string>;
  body?: string;
  /** Kept out of errors, should the server echo them. */
  secrets?: string[];
  timeoutMs: number;
  /** A cloud's own token service speaks plain HTTP on a link-local address. */
  allowLinkLocal?: boolean;
}

export interface HttpReply {
  status: number;
  headers: Record<string, string | string[] | undefined>;
  json: unknown;
}

/** A request that got no answer, or not the wanted one. */
export class HttpError extends WifError {
  override name = "HttpError";
  /** Undefined when no answer came. */
  readonly status: number | undefined;
  /** The server's own words, safe to print. */
  readonly words: string;
  /** Whether the service itself answered. An HTML page comes from something in front of it. */
  readonly fromService: boolean;
  /** Whether the same request may well succeed in a moment. */
  readonly transient: boolean;
  readonly retryAfterMs: number | undefined;
  /** The ids under which the server logged the request. */
  readonly requestIds: string[];

  constructor(message: string, facts: Pick<HttpError, "words" | "fromService" | "transient"> & Partial<HttpError>) {
    const unreachable = facts.status === undefined;
    super(unreachable ? "server-unreachable" : "server-error", message, fixFor(facts));
    this.status = facts.status;
    this.words = facts.words;
    this.fromService = facts.fromService;
    this.transient = facts.transient;
    this.retryAfterMs = facts.retryAfterMs;
    this.requestIds = facts.requestIds ?? [];
  }
}

function fixFor({ status, words, transient }: Partial<HttpError>): string {
  if (transient) return "Check the URL and the network, then run again: it is safe to repeat.";
  if (words?.startsWith(PROXY_LOGIN)) {
    return "Set HTTPS_PROXY like http://user:password@proxy.example.com:3128, with both URL-encoded, or add the host to NO_PROXY.";
  }
  return status === undefined
    ? "Check the URL, and HTTPS_PROXY, NO_PROXY and NODE_EXTRA_CA_CERTS."
    : "Read the server's answer above, and check the URL and what was sent.";
}

/** Whether the service itself answered with one of these statuses. */
export function hasStatus(failure: unknown, ...statuses: number[]): failure is HttpError {
  return failure instanceof HttpError && failure.fromService && statuses.includes(failure.status ?? 0);
}

const clockLeads = new Map<string, number>();

/** By how many seconds this machine's clock was ahead of the `Date` in a server's last answer. */
export function clockLeadOver(url: string): number | undefined {
  return clockLeads.get(new URL(url).origin);
}

/** Sends one request, and throws unless the answer is a 2xx with JSON or nothing in it. Follows no redirect. */
export async function send(request: HttpRequest): Promise<HttpReply> {
  const linkLocal = request.allowLinkLocal && /^http:\/\/169\.254\.\d+\.\d+(?::\d{1,5})?\//.test(request.url);
  const url = (linkLocal && URL.parse(request.url)) || parseSafeUrl(request.url);
  const method = request.method ?? "GET";
  const target = `${method} ${printable(redact(url.origin + url.pathname, request.secrets))}`;
  const proxy = proxyFor(url, process.env);
  // AbortSignal.timeout would keep each request in memory until its time is up.
  const deadline = new AbortController();
  const { signal } = deadline;
  const timer = setTimeout(() => deadline.abort(), request.timeoutMs);

  let response: IncomingMessage;
  let bytes: Buffer | undefined;
  try {
    const headers = { accept: "application/json", "user-agent": "pulumi-oci-wif", ...request.headers };
    const answered = transmit(url, { method, headers, body: request.body, signal }, proxy);
    // The signal alone does not end a request that is waiting for a SOCKS proxy.
    response = await Promise.race([answered, once(signal, "abort").then(() => Promise.reject(signal.reason))]);
    const lead = Math.trunc((Date.now() - Date.parse(response.headers.date ?? "")) / 1000);
    if (!Number.isNaN(lead)) clockLeads.set(url.origin, lead);
    bytes = await readUpTo(response, MAX_REPLY_BYTES);
  } catch (cause) {
    const { words, transient } = signal.aborted
      ? { words: `no answer within ${request.timeoutMs / 1000} s`, transient: true }
      : networkFailure(cause, request.secrets);
    throw new HttpError(`${request.server} could not be reached (${target}): ${words}.`, {
      words,
      transient,
      fromService: false,
    });
  } finally {
    clearTimeout(timer);
  }

  const { statusCode: status = 0, headers } = response;
  const text = bytes ? decodeText(bytes) : "";
  const json = parseJson(text);
  const fromService = json !== undefined || !text.trimStart().startsWith("<");
  if (bytes && status >= 200 && status < 300 && (json !== undefined || text === "")) return { status, headers, json };

  const said = bytes ? wordsOf(status, json, text, headers.location) : `a reply above ${MAX_REPLY_BYTES / MIB} MiB`;
  const words = printable(redact(said, request.secrets).replace(/\s+/g, " ").trim());
  const requestIds = REQUEST_ID_HEADERS.flatMap((name) => headers[name] || []).map((id) =>
    printable(redact(id, request.secrets), 120),
  );
  const reference = requestIds[0] ? ` (request id ${requestIds[0]})` : "";
  throw new HttpError(`${request.server} answered ${target} with HTTP ${status}: ${words}${reference}`, {
    status,
    words,
    fromService,
    requestIds,
    transient: PASSING_STATUSES.includes(status) || (!fromService && (status >= 500 || status < 300)),
    retryAfterMs: parseRetryAfter(headers["retry-after"]),
  });
}

/** Posts a form, as every OAuth token endpoint wants. */
export async function postForm(request: Omit<HttpRequest, "body">, form: Record<string, string>): Promise<JsonObject> {
  const headers = { ...request.headers, "content-type": "application/x-www-form-urlencoded" };
  const { json } = await send({ ...request, method: "POST", headers, body: new URLSearchParams(form).toString() });
  return isObject(json) ? json : {};
}

function networkFailure(cause: unknown, secrets: string[] | undefined): { words: string; transient: boolean } {
  if (cause instanceof ProxyRefusal) {
    const { status, message } = cause;
    const transient = status >= 500 || PASSING_STATUSES.includes(status);
    return { words: status === 407 ? `${PROXY_LOGIN} (HTTP 407)` : message, transient };
  }
  const code = String((cause as NodeJS.ErrnoException).code ?? "");
  const words = printable(redact(messageOf(cause).trim() || code, secrets));
  return { words, transient: !LASTING_NETWORK_FAILURE.test(code) };
}

function wordsOf(status: number, json: unknown, text: string, location: unknown): string {
  if (status === 407) return PROXY_LOGIN;
  if (typeof location === "string") return `a redirect to ${location.split("?")[0]}, which is not followed`;
  if (text.trimStart().startsWith("<")) return `an HTML page (${/<title>([^<]*)/i.exec(text)?.[1] ?? "untitled"})`;
  // A success in another format may well hold the credential that was asked for.
  if (status < 300) return "a reply that is not JSON";
  const fields = isObject(json) ? [json.error, json.error_description, json.code, json.message, json.detail] : [];
  return fields.filter((field) => typeof field === "string" && field).join(": ") || text || "no explanation";
}

function parseRetryAfter(header: unknown): number | undefined {
  if (typeof header !== "string") return undefined;
  const wait = /^\d+$/.test(header) ? Number(header) * 1000 : Date.parse(header) - Date.now();
  return wait > 0 ? wait : undefined;
}
