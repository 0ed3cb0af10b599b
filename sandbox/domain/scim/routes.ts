import { authorizeAdminCall } from "../authentication.ts";
import { ORACLE_SCHEMA, type Context } from "../context.ts";
import type { Principal } from "../credentials.ts";
import { field, includes, invented, jsonObject, scimError } from "../http.ts";
import type { DomainRequest, Json, Reply } from "../http.ts";
import type { Resource } from "../store.ts";
import { newClientSecret } from "./apps.ts";
import { invalid, missing, without } from "./kind.ts";
import { patched } from "./patch.ts";
import { projection, search } from "./query.ts";
import { KINDS, readOnlyOf, stamped, validated, type ScimCollection } from "./write.ts";

interface Call {
  context: Context;
  request: DomainRequest;
  caller: Principal;
}

function bodyOf(request: DomainRequest, schema?: string): Json {
  if (!/^application\/(scim\+)?json\b/i.test(request.headers["content-type"] ?? "")) {
    throw scimError(415, invented("The content type is not supported."));
  }
  const body = jsonObject(request.body) ?? invalid("The body is not a JSON object.");
  if (schema && !includes(body.schemas, schema)) invalid(`schemas must hold ${schema}.`);
  return body;
}

function find({ context, request }: Call, collection: ScimCollection, id: unknown): Resource {
  const resource = context.store.get(collection, id);
  if (!resource) throw scimError(404, invented("The resource does not exist."));
  const expected = request.method === "GET" ? undefined : request.headers["if-match"];
  // Assumed: `If-Match` takes the bare version only, and a stale one is a 409, like a duplicate.
  if (expected !== undefined && expected !== field(resource.meta, "version")) {
    throw scimError(context.options.staleVersionStatus, invented("The resource has changed since it was read."));
  }
  return resource;
}

function setAppStatus(call: Call, id?: string): Reply {
  const { active, schemas } = bodyOf(call.request, `${ORACLE_SCHEMA}AppStatusChanger`);
  if (typeof active !== "boolean") missing(["active"]);
  const app = find(call, "Apps", id);
  call.context.store.put("Apps", stamped(call.context, "Apps", { ...app, active }, call.caller, app));
  return { status: 200, body: { schemas, id, active } };
}

function regenerateSecret(call: Call): Reply {
  const { appId, schemas } = bodyOf(call.request, `${ORACLE_SCHEMA}AppClientSecretRegenerator`);
  const app = find(call, "Apps", appId ?? missing(["appId"]));
  if (!app.clientSecret) invalid("The App is not a confidential client.");
  const clientSecret = newClientSecret();
  call.context.store.put("Apps", stamped(call.context, "Apps", { ...app, clientSecret }, call.caller, app));
  return { status: 201, body: { schemas, appId, clientSecret } };
}

function searchParameters(request: DomainRequest): URLSearchParams {
  const body = bodyOf(request, "urn:ietf:params:scim:api:messages:2.0:SearchRequest");
  return new URLSearchParams(Object.entries(body).map(([name, value]): [string, string] => [name, String(value)]));
}

function updated({ context, request }: Call, collection: ScimCollection, previous: Resource): Json {
  const kind = KINDS[collection];
  const body = bodyOf(request);
  if (request.method === "PATCH") return patched(previous, body, readOnlyOf(kind));
  if (!kind.strict) return body;

  const readOnly = readOnlyOf(kind).filter((name) => name in body);
  if (readOnly.length > 0) invalid(`Read-only attribute(s) cannot be written: ${readOnly.join(",")}.`);
  if (context.options.omittedOnPut === "cleared") return body;
  // Assumed: a PUT keeps a trust's optional attributes that it leaves out; null, [] or a PATCH `remove` clears one.
  return { ...without(previous, ["schemas", ...(kind.required ?? [])]), ...body };
}

function serveCollection(call: Call, collection: ScimCollection, id?: string): Reply {
  const { context, request, caller } = call;
  const { method, query } = request;
  const kind = KINDS[collection];
  const present = (resource: Resource): Resource => kind.present?.(context, resource) ?? resource;
  const project = projection(kind, query);
  const show = (status: number, resource: Resource, extra?: Json): Reply => {
    const etag = String(field(resource.meta, "version") ?? resource.id);
    const location = status === 201 && { location: String(field(resource.meta, "location")) };
    return { status, headers: { etag, ...location }, body: project({ ...present(resource), ...extra }) };
  };

  if (method === "GET" && !id) return search(kind, context.store.list(collection).map(present), query);
  if (method === "GET") return show(200, find(call, collection, id));
  // Assumed: trusts have no `.search`, as the SDK has none.
  if (method === "POST" && id === ".search" && collection !== "IdentityPropagationTrusts") {
    return search(kind, context.store.list(collection).map(present), searchParameters(request));
  }
  if (!kind.methods.includes(method) || (method === "POST") === Boolean(id)) {
    throw scimError(403, invented("The operation is not supported."));
  }
  if (method === "POST") {
    // Assumed: `opc-retry-token` is ignored, so a repeated creation is a duplicate.
    const resource = stamped(context, collection, validated(context, collection, bodyOf(request)), caller);
    return show(201, context.store.put(collection, resource), { clientSecret: resource.clientSecret });
  }

  const previous = find(call, collection, id);
  if (method === "DELETE") {
    kind.release?.(context, previous, query.get("forceDelete") === "true");
    context.store.delete(collection, previous.id);
    return { status: 204 };
  }
  const attributes = validated(context, collection, updated(call, collection, previous), previous);
  return show(200, context.store.put(collection, stamped(context, collection, attributes, caller, previous)));
}

/** Everything under `/admin/v1/`. */
export function serveScim(context: Context, request: DomainRequest): Reply {
  const call = { context, request, caller: authorizeAdminCall(context, request) };
  const [, name = "", id] = /^\/admin\/v1\/(\w+)(?:\/([^/]+))?$/.exec(request.path) ?? [];
  if (name === "AppStatusChanger" && request.method === "PUT") return setAppStatus(call, id);
  if (name === "AppClientSecretRegenerator" && request.method === "POST" && !id) return regenerateSecret(call);
  if (!Object.hasOwn(KINDS, name)) throw scimError(404, invented("There is no such endpoint."));
  return serveCollection(call, name as ScimCollection, id);
}
