import type { IncomingMessage, RequestListener, ServerResponse } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import type { Context } from "./context.ts";
import { faultReply, takeFault, tooManyRequests, type Fault, type Holds } from "./faults.ts";
import { JWT_PATH } from "./hosted-issuers.ts";
import { invented, Refusal, scimError, type DomainRequest, type Reply } from "./http.ts";
import { notAuthorizedOrNotFound, serveIam } from "./iam.ts";
import { serveObjectStorage } from "./object-storage.ts";
import { freeTierRates } from "./rate-limit.ts";
import { requireReplica } from "./regions.ts";
import { recordDiagnostic } from "./scim/diagnostics.ts";
import { serveScim } from "./scim/routes.ts";
import { newId } from "./store.ts";
import { serveToken } from "./token-endpoint.ts";

const MAX_BODY_BYTES = 1024 * 1024;
const TOKEN_PATH = "/oauth2/v1/token";

/** One line of the request log. It holds no secret. */
export interface LoggedRequest {
  method: string;
  /** Without the query. */
  path: string;
  /** 0 while there is no answer, and for good after a hang or a drop. */
  status: number;
  /** `deployer`, `deployer-session`, `reader`, `app:<client id>`, `user:<userName>` or `resource:<type>`. */
  caller?: string;
  userAgent?: string;
  /** On the token endpoint. */
  grantType?: string;
  fault?: Fault["kind"];
}

export interface Controls {
  faults: Fault[];
  holds: Holds;
  requests: LoggedRequest[];
}

async function receive(incoming: IncomingMessage): Promise<DomainRequest> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of incoming as AsyncIterable<Buffer>) {
    if (size <= MAX_BODY_BYTES) chunks.push(chunk);
    size += chunk.length;
  }
  const { method = "GET", url: target = "/", headers } = incoming;
  const [path = "", query] = target.split(/\?(.*)/s);
  return { method, path, target, query: new URLSearchParams(query), headers, body: Buffer.concat(chunks) };
}

function send(response: ServerResponse, { status, headers, body }: Reply, requestId: string): void {
  response.writeHead(status, {
    "opc-request-id": requestId,
    "x-oracle-dms-ecid": requestId,
    "x-oracle-dms-rid": "0",
    ...(body !== undefined && { "content-type": "application/json" }),
    ...headers,
  });
  response.end(Buffer.isBuffer(body) ? body : JSON.stringify(body));
}

export function requestListener(context: Context, { faults, holds, requests }: Controls): RequestListener {
  const admit = freeTierRates();

  function route(request: DomainRequest): Reply | Promise<Reply> {
    const { path } = request;
    if (request.body.length > MAX_BODY_BYTES) throw scimError(413, invented("The request is too large."));
    const [, region, inStorage] = /^(?:\/regions\/([^/]+))?(\/n(?:\/.*)?)$/.exec(path) ?? [];
    if (region) requireReplica(context, request, region);
    if (inStorage) return serveObjectStorage(context, request, inStorage);
    if (/^\/(regions|20160918)\//.test(path)) return serveIam(context, request);
    if (path === JWT_PATH) return context.hostedIssuers.serve(request);
    if (context.options.limits.rates && !admit(path === TOKEN_PATH ? "token" : "other")) return tooManyRequests();
    if (path === TOKEN_PATH) return serveToken(context, request);
    if (path.startsWith("/admin/v1/")) return serveScim(context, request);
    throw notAuthorizedOrNotFound();
  }

  async function answer(request: DomainRequest, requestId: string, discard: boolean): Promise<Reply> {
    let failure: string | undefined;
    try {
      const reply = await (discard ? context.store.discarding(() => route(request)) : route(request));
      if (reply.status === 429) failure = invented("Too many requests.");
      return reply;
    } catch (error) {
      const refusal = error instanceof Refusal ? error : scimError(500, `The sandbox failed: ${String(error)}`);
      failure = refusal.message;
      return refusal.reply;
    } finally {
      if (request.path === TOKEN_PATH) recordDiagnostic(context, request, requestId, failure);
    }
  }

  async function serve(incoming: IncomingMessage, response: ServerResponse): Promise<unknown> {
    const request = await receive(incoming);
    const { method, path, headers } = request;
    const fault = takeFault(faults, request);
    const logged: LoggedRequest = { method, path, status: 0, userAgent: headers["user-agent"], fault: fault?.kind };
    if (path === TOKEN_PATH)
      logged.grantType = new URLSearchParams(String(request.body)).get("grant_type") ?? undefined;
    requests.push(logged);

    if (context.options.latencyMs > 0) await sleep(context.options.latencyMs);
    if (fault?.kind === "hang") return;
    if (fault?.kind === "drop-before" || !(await holds.pass(request, "before"))) return response.destroy();
    const requestId = newId();
    const reply = (fault && faultReply(fault)) ?? (await answer(request, requestId, fault?.kind === "ignored"));
    logged.caller = request.caller;
    if (fault?.kind === "drop-after" || !(await holds.pass(request, "after"))) return response.destroy();
    logged.status = reply.status;
    return send(response, reply, requestId);
  }

  return (incoming, response) => void serve(incoming, response).catch(() => response.destroy());
}
