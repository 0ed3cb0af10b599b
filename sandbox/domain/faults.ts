import { invented, scimError, type DomainRequest, type Reply } from "./http.ts";

export const FAULT_KINDS = [
  "429",
  "429-retry-after",
  "503",
  "html",
  "hang",
  "drop-before",
  "drop-after",
  "ignored",
  "status",
] as const;

export type FaultKind = (typeof FAULT_KINDS)[number];

export interface Fault {
  match: (request: DomainRequest) => boolean;
  /** `drop-after` lets the write take effect and loses the reply; `ignored` acknowledges it and stores nothing. */
  kind: FaultKind;
  /** How many matching requests fail. Default 1; `Infinity` makes the fault last. */
  times?: number;
  /** For `status` (default 500) and `html` (default 502). */
  status?: number;
  /** For `status`. */
  headers?: Record<string, string>;
  /** For `status`; sent as JSON, unless it is a Buffer. */
  body?: unknown;
  /** For `429-retry-after`. Default 1. */
  retryAfterSeconds?: number;
  /** How many requests it has hit so far. */
  hits?: number;
}

export interface Hold {
  /** Resolves when a matching request is being held. */
  reached: Promise<DomainRequest>;
  /** Lets the request go on, even if its sender has gone. */
  release(): void;
  /** Closes the request's connection instead. */
  drop(): void;
}

export type HoldPoint = "before" | "after";

export function takeFault(faults: Fault[], request: DomainRequest): Fault | undefined {
  const fault = faults.find((it) => (it.hits ?? 0) < (it.times ?? 1) && it.match(request));
  if (fault) fault.hits = (fault.hits ?? 0) + 1;
  return fault;
}

// Assumed: a 429 from a rate limit has no `Retry-After`.
export function tooManyRequests(): Reply {
  return scimError(429, invented("Too many requests.")).reply;
}

/** The answer of a fault that replaces the real one. */
export function faultReply({ kind, status, headers, body, retryAfterSeconds = 1 }: Fault): Reply | undefined {
  switch (kind) {
    case "429":
      return tooManyRequests();
    case "429-retry-after":
      return { ...tooManyRequests(), headers: { "retry-after": String(retryAfterSeconds) } };
    case "503":
      return scimError(503, invented("The service is unavailable.")).reply;
    case "html": {
      const page = Buffer.from("<html>\r\n<body><h1>Bad Gateway</h1></body>\r\n</html>\r\n");
      return { status: status ?? 502, headers: { "content-type": "text/html" }, body: page };
    }
    case "status":
      return { ...scimError(status ?? 500, invented("Injected fault.")).reply, headers, ...(body ? { body } : {}) };
    default:
      return undefined;
  }
}

/** Requests that wait, before or after they take effect, until a test lets them go. */
export class Holds {
  readonly #waiting = new Set<{
    match: Fault["match"];
    point: HoldPoint;
    arrive: (request: DomainRequest) => void;
    verdict: Promise<boolean>;
  }>();

  add(match: Fault["match"], point: HoldPoint): Hold {
    const reached = Promise.withResolvers<DomainRequest>();
    const verdict = Promise.withResolvers<boolean>();
    const hold = { match, point, arrive: reached.resolve, verdict: verdict.promise };
    this.#waiting.add(hold);
    const end = (proceed: boolean) => () => {
      this.#waiting.delete(hold);
      verdict.resolve(proceed);
    };
    return { reached: reached.promise, release: end(true), drop: end(false) };
  }

  /** Resolves to whether the request may go on. */
  async pass(request: DomainRequest, point: HoldPoint): Promise<boolean> {
    const hold = [...this.#waiting].find((it) => it.point === point && it.match(request));
    if (!hold) return true;
    this.#waiting.delete(hold);
    hold.arrive(request);
    return hold.verdict;
  }
}
