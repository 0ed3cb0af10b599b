import { AsyncLocalStorage } from "node:async_hooks";
import { setTimeout as sleep } from "node:timers/promises";
import { Agent, request } from "undici";
import { isLoopbackUrl } from "../loopback.ts";

/** Aborts when the engine abandons the call that a request is made for. */
export const engineCall = new AsyncLocalStorage<AbortSignal>();

export interface Reply {
  status: number;
  ok: boolean;
  headers: Record<string, string | string[] | undefined>;
  text: string;
  /** Absent when the body is not JSON. */
  json: unknown;
}

// Its own agent, so that a proxy set for the process is never used. It follows no redirect.
const dispatcher = new Agent({ headersTimeout: 60_000, bodyTimeout: 60_000 });

/** Sends one request, to loopback only. */
export async function send(
  method: string,
  url: URL,
  headers: Record<string, string> = {},
  body?: string,
): Promise<Reply> {
  if (!isLoopbackUrl(url.href)) {
    throw new Error(`the sandbox calls loopback only, and ${url.origin} is not on it`);
  }
  const reply = await request(url, { method, headers, body, dispatcher, signal: engineCall.getStore() });
  const text = await reply.body.text();
  const status = reply.statusCode;
  return { status, ok: status >= 200 && status < 300, headers: reply.headers, text, json: parse(text) };
}

/** Repeats a request for as many milliseconds as `patience` gives its reply. */
export async function retrying(attempt: () => Promise<Reply>, patience: (reply: Reply) => number): Promise<Reply> {
  const started = Date.now();
  for (let pause = 50; ; pause = Math.min(pause * 2, 3000)) {
    const reply = await attempt();
    if (Date.now() - started >= patience(reply)) return reply;
    await sleep(pause * (0.5 + Math.random() / 2), undefined, { signal: engineCall.getStore() });
  }
}

function parse(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
