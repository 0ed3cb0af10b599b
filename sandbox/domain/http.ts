import type { IncomingHttpHeaders } from "node:http";

export type Json = Record<string, unknown>;

/** A request as the domain received it. Fault and hold matchers get this. */
export interface DomainRequest {
  method: string;
  /** Without the query. */
  path: string;
  /** With the query, exactly as sent. */
  target: string;
  query: URLSearchParams;
  headers: IncomingHttpHeaders;
  body: Buffer;
  /** Who authenticated, once that is known. */
  caller?: string;
}

export interface Reply {
  status: number;
  headers?: Record<string, string>;
  /** Sent as JSON, unless it is a Buffer. */
  body?: unknown;
}

/** Thrown by a handler to answer with an error. */
export class Refusal extends Error {
  readonly reply: Reply;

  constructor(status: number, body: Json, reason: string) {
    super(reason);
    this.reply = { status, body };
  }
}

/** Marks wording for which Oracle's own is not known, so that nobody comes to match on it. */
export function invented(text: string): string {
  return `${text} [sandbox wording]`;
}

const SCIM_ERROR = "urn:ietf:params:scim:api:messages:2.0:Error";
const ORACLE_ERROR = "urn:ietf:params:scim:api:oracle:idcs:extension:messages:Error";

export function scimError(status: number, detail?: string, messageId?: string): Refusal {
  const extension = messageId ? { [ORACLE_ERROR]: { messageId } } : {};
  const body = { schemas: [SCIM_ERROR, ...Object.keys(extension)], detail, status: String(status), ...extension };
  return new Refusal(status, body, detail ?? `HTTP ${status}`);
}

/** `cause` goes to the diagnostic records only: the caller gets Oracle's vaguer text. */
export function oauthError(status: number, error: string, description: string, cause = description): Refusal {
  return new Refusal(status, { error, error_description: description }, cause);
}

export function apiError(status: number, code: string, message: string): Refusal {
  return new Refusal(status, { code, message }, message);
}

export function isObject(value: unknown): value is Json {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** The objects in what should be a list of them. */
export function objects(value: unknown): Json[] {
  return Array.isArray(value) ? value.filter(isObject) : [];
}

export function includes(list: unknown, value: unknown): boolean {
  return Array.isArray(list) && list.includes(value);
}

export function field(value: unknown, name: string): unknown {
  return isObject(value) ? value[name] : undefined;
}

export function jsonObject(body: Buffer): Json | undefined {
  try {
    const value: unknown = JSON.parse(body.toString());
    return isObject(value) ? value : undefined;
  } catch {
    return undefined;
  }
}
