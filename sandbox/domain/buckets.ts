// The buckets that the deployer has made, and their objects.
import type { Bucket, Context } from "./context.ts";
import { apiError, invented, jsonObject, type DomainRequest, type Refusal, type Reply } from "./http.ts";
import { notAuthorizedOrNotFound } from "./iam.ts";

export const NAMESPACE = "sandbox";

const ACCESS_TYPES = ["NoPublicAccess", "ObjectRead", "ObjectReadWithoutList"];

/** What a path names. */
interface Target {
  bucket?: string;
  object?: string;
}

const noBucket = (): Refusal =>
  apiError(404, "BucketNotFound", invented("Either the bucket does not exist or you are not authorized to access it."));

function saved({ buckets }: Context, before: Partial<Bucket>, request: DomainRequest): Reply {
  const {
    name,
    compartmentId,
    publicAccessType = "NoPublicAccess",
    freeformTags = {},
  } = { ...before, ...jsonObject(request.body) };
  if (typeof name !== "string" || !/^[\w.-]{1,256}$/.test(name) || typeof compartmentId !== "string") {
    throw apiError(400, "InvalidParameter", invented("A bucket needs a valid name and a compartmentId."));
  }
  if (!ACCESS_TYPES.includes(publicAccessType))
    throw apiError(400, "InvalidParameter", invented("No such publicAccessType."));
  if (name !== before.name && buckets.has(name)) {
    throw apiError(409, "BucketAlreadyExists", invented("A bucket of this name exists."));
  }
  const bucket = { name, compartmentId, publicAccessType, freeformTags, objects: before.objects ?? {} };
  buckets.delete(before.name ?? name);
  buckets.set(name, bucket);
  return shown(bucket);
}

export function shown({ objects: _objects, ...bucket }: Bucket): Reply {
  return { status: 200, body: { namespace: NAMESPACE, ...bucket } };
}

function serveObject({ objects }: Bucket, name: string, { method, body }: DomainRequest): Reply {
  if (method === "PUT") {
    objects[name] = body.toString("base64");
    return { status: 200 };
  }
  if (!Object.hasOwn(objects, name)) throw apiError(404, "ObjectNotFound", invented("No such object exists."));
  if (method === "GET") return { status: 200, body: Buffer.from(objects[name] ?? "", "base64") };
  if (method !== "DELETE") throw notAuthorizedOrNotFound();
  Reflect.deleteProperty(objects, name);
  return { status: 204 };
}

/** Without credentials, a private bucket looks like a missing one. */
export function readPublicly(
  context: Context,
  request: DomainRequest,
  { bucket: name = "", object = "" }: Target,
): Reply {
  const bucket = context.buckets.get(name);
  if (!bucket || bucket.publicAccessType === "NoPublicAccess") throw noBucket();
  return serveObject(bucket, object, request);
}

/** For the deployer alone. */
export function serveBuckets(context: Context, request: DomainRequest, { bucket: name, object }: Target): Reply {
  const { method } = request;
  const bucket = context.buckets.get(name ?? "");
  if (!name && method === "POST") return saved(context, {}, request);
  if (!bucket) throw noBucket();
  if (object) return serveObject(bucket, object, request);
  if (method === "GET") return shown(bucket);
  if (method === "POST") return saved(context, bucket, request);
  if (method !== "DELETE") throw notAuthorizedOrNotFound();
  if (Object.keys(bucket.objects).length > 0)
    throw apiError(409, "BucketNotEmpty", invented("The bucket has objects."));
  context.buckets.delete(bucket.name);
  return { status: 204 };
}
