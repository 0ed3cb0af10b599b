import { authenticateSignature } from "./authentication.ts";
import { statementsFor } from "./authorization.ts";
import { NAMESPACE, readPublicly, serveBuckets, shown } from "./buckets.ts";
import type { Context } from "./context.ts";
import type { Principal } from "./credentials.ts";
import type { DomainRequest, Reply } from "./http.ts";
import { notAuthorizedOrNotFound } from "./iam.ts";

const BUCKETS_PATH = new RegExp(`^/n/${NAMESPACE}/b(?:/([\\w.-]+)(?:/o/(.+))?)?/?$`);
const READS_BUCKETS = /^(?:read|use|manage)\s+(?:buckets|object-family|all-resources)$|\bBUCKET_READ\b/i;

/** `path` is the request's, without any region. */
export function serveObjectStorage(context: Context, request: DomainRequest, path: string): Reply {
  const isRead = request.method === "GET";
  if (isRead && /^\/n\/?$/.test(path)) return serveNamespace(context, request);
  const [isServed, bucket, object] = BUCKETS_PATH.exec(path) ?? [];
  if (!isServed) throw notAuthorizedOrNotFound();
  if (isRead && object && !request.headers.authorization) return readPublicly(context, request, { bucket, object });
  const caller = authenticateSignature(context, request);
  if (caller.kind === "deployer") return serveBuckets(context, request, { bucket, object });
  if (isRead && bucket && !object) return serveAnyBucket(context, caller, bucket);
  throw notAuthorizedOrNotFound();
}

/** `GET /n`. It proves authentication only, unless a compartment is named. */
function serveNamespace(context: Context, request: DomainRequest): Reply {
  const caller = authenticateSignature(context, request);
  const exempt = caller.kind === "deployer" || caller.kind === "reader" || !request.query.has("compartmentId");
  // Assumed: any statement about the caller permits `GET /n?compartmentId=`, whatever its verb.
  if (!exempt && statementsFor(context, caller).length === 0) throw notAuthorizedOrNotFound();
  return { status: 200, body: NAMESPACE };
}

// Assumed: for a workload every bucket exists, in whichever compartment a statement names.
function serveAnyBucket(context: Context, caller: Principal, name: string): Reply {
  const variables = {
    "target.bucket.name": name,
    "request.operation": "GetBucket",
    "request.permission": "BUCKET_READ",
  };
  const permitted = statementsFor(context, caller, variables).some(({ action }) => READS_BUCKETS.test(action));
  if (!permitted) throw notAuthorizedOrNotFound();
  const made = context.buckets.get(name);
  return made ? shown(made) : { status: 200, body: { namespace: NAMESPACE, name, compartmentId: context.tenancy } };
}
