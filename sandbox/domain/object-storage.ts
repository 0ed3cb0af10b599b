import { authenticateSignature } from "./authentication.ts";
import { statementsFor } from "./authorization.ts";
import type { Context } from "./context.ts";
import { apiError, invented, jsonObject, type DomainRequest, type Reply } from "./http.ts";
import { notAuthorizedOrNotFound } from "./iam.ts";

export const NAMESPACE = "sandbox";
export const BUCKET_PATH = new RegExp(`^/n/${NAMESPACE}/b/([\\w.-]+)/?$`);
export const BUCKETS_PATH = new RegExp(`^/n/${NAMESPACE}/b/?$`);

const READS_BUCKETS = /^(?:read|use|manage)\s+(?:buckets|object-family|all-resources)$|\bBUCKET_READ\b/i;

/** `GET /n`. It proves authentication only, unless a compartment is named. */
export function serveNamespace(context: Context, request: DomainRequest): Reply {
  const caller = authenticateSignature(context, request);
  const exempt = caller.kind === "deployer" || caller.kind === "reader" || !request.query.has("compartmentId");
  // Assumed: any statement about the caller permits `GET /n?compartmentId=`, whatever its verb.
  if (!exempt && statementsFor(context, caller).length === 0) throw notAuthorizedOrNotFound();
  return { status: 200, body: NAMESPACE };
}

// Assumed: every bucket exists, in whichever compartment a statement names.
export function serveBucket(context: Context, request: DomainRequest): Reply {
  const caller = authenticateSignature(context, request);
  const name = BUCKET_PATH.exec(request.path)?.[1];
  const variables = {
    "target.bucket.name": name,
    "request.operation": "GetBucket",
    "request.permission": "BUCKET_READ",
  };
  const permitted = statementsFor(context, caller, variables).some(({ action }) => READS_BUCKETS.test(action));
  if (!permitted && caller.kind !== "deployer") throw notAuthorizedOrNotFound();
  return { status: 200, body: { namespace: NAMESPACE, name, compartmentId: context.tenancy } };
}

/** Creates or deletes a bucket, for the deployer alone. `made` holds the names of those that were created. */
export function changeBuckets(context: Context, request: DomainRequest, made: Set<string>): Reply {
  if (authenticateSignature(context, request).kind !== "deployer") throw notAuthorizedOrNotFound();
  if (request.method === "DELETE") {
    if (made.delete(BUCKET_PATH.exec(request.path)?.[1] ?? "")) return { status: 204 };
    throw apiError(404, "BucketNotFound", invented("No such bucket was created."));
  }
  const { name, compartmentId } = jsonObject(request.body) ?? {};
  if (typeof name !== "string" || !/^[\w.-]{1,256}$/.test(name) || typeof compartmentId !== "string") {
    throw apiError(400, "InvalidParameter", invented("A bucket needs a valid name and a compartmentId."));
  }
  if (made.has(name)) throw apiError(409, "BucketAlreadyExists", invented("A bucket of this name exists."));
  made.add(name);
  return { status: 200, body: { namespace: NAMESPACE, name, compartmentId } };
}
