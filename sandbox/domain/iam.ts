import { authenticateSignature } from "./authentication.ts";
import { checkPlaces, listCompartments } from "./compartments.ts";
import type { Context } from "./context.ts";
import { apiError, invented, jsonObject, type DomainRequest, type Json, type Refusal, type Reply } from "./http.ts";
import { listDomains, subscribedRegions } from "./regions.ts";
import { groupsOf } from "./scim/people.ts";
import { partsOf } from "./statements.ts";
import { newOcid } from "./store.ts";

const MAX_STATEMENTS = 50;
const MAX_POLICIES = 100;
const MAX_LIMIT = 1000;
const PAGE_SIZE = 25;
const REGION_KEYS: Record<string, string> = {
  "us-ashburn-1": "IAD",
  "us-phoenix-1": "PHX",
  "eu-frankfurt-1": "FRA",
  "uk-london-1": "LHR",
};

export function notAuthorizedOrNotFound(): Refusal {
  return apiError(404, "NotAuthorizedOrNotFound", "Authorization failed or requested resource not found.");
}

function invalidParameter(text: string): Refusal {
  return apiError(400, "InvalidParameter", invented(text));
}

function regionKey(region: string): string {
  return REGION_KEYS[region] ?? region.toUpperCase();
}

// Assumed: a page holds 25 at most, whatever the limit.
function pageOf(all: unknown[], query: URLSearchParams): Reply {
  const [limit, start] = [Number(query.get("limit") ?? PAGE_SIZE), Number(query.get("page"))];
  if (!query.has("compartmentId")) throw invalidParameter("compartmentId is missing.");
  if (!(limit >= 1 && limit <= MAX_LIMIT && start >= 0)) throw invalidParameter("limit or page is not valid.");
  const end = start + Math.min(limit, PAGE_SIZE);
  const headers = end < all.length ? { "opc-next-page": String(end) } : undefined;
  return { status: 200, headers, body: all.slice(start, end) };
}

function checkPolicy(context: Context, { name, description, compartmentId, statements }: Json): void {
  if (typeof name !== "string" || !/^[\w.-]{1,100}$/.test(name)) throw invalidParameter("name is not valid.");
  if (typeof description !== "string" || !/^.{1,400}$/s.test(description)) {
    throw invalidParameter("description takes 1 to 400 characters.");
  }
  if (!/^ocid1\.(tenancy|compartment)\./.test(String(compartmentId))) throw notAuthorizedOrNotFound();
  if (!Array.isArray(statements) || statements.length === 0 || statements.length > MAX_STATEMENTS) {
    throw invalidParameter(`A policy takes 1 to ${MAX_STATEMENTS} statements.`);
  }
  const malformed = statements.findIndex((statement) => typeof statement !== "string" || !partsOf(statement));
  if (malformed >= 0) throw invalidParameter(`Statement ${malformed + 1} does not parse.`);
  checkPlaces(context, String(compartmentId), statements as string[]);
}

function servePolicies(context: Context, request: DomainRequest, id?: string): Reply {
  const { store, tenancy, options } = context;
  const body = jsonObject(request.body) ?? {};
  if (!id && request.method === "GET") {
    const compartmentId = request.query.get("compartmentId");
    return pageOf(
      store.list("Policies").filter((it) => it.compartmentId === compartmentId),
      request.query,
    );
  }
  if (!id && request.method === "POST") {
    checkPolicy(context, body);
    const { compartmentId } = body;
    if (String(compartmentId).startsWith("ocid1.tenancy.") && compartmentId !== tenancy)
      throw notAuthorizedOrNotFound();
    if (store.list("Policies").some((it) => String(it.name).toLowerCase() === String(body.name).toLowerCase())) {
      throw apiError(409, "PolicyAlreadyExists", invented("A policy of this name already exists."));
    }
    // Assumed: the status and the code of this refusal.
    if (options.limits.policies && store.list("Policies").length >= MAX_POLICIES) {
      throw apiError(400, "LimitExceeded", invented(`A tenancy takes ${MAX_POLICIES} policies.`));
    }
    const created = { id: newOcid("policy"), lifecycleState: "ACTIVE", timeCreated: new Date().toISOString() };
    return { status: 200, body: store.put("Policies", { freeformTags: {}, definedTags: {}, ...body, ...created }) };
  }

  const policy = store.get("Policies", id);
  if (policy && request.method === "GET") return { status: 200, body: policy };
  if (policy && request.method === "PUT") {
    const next = { ...policy, ...body, id: policy.id, name: policy.name, compartmentId: policy.compartmentId };
    checkPolicy(context, next);
    return { status: 200, body: store.put("Policies", next) };
  }
  if (!policy || request.method !== "DELETE") throw notAuthorizedOrNotFound();
  store.delete("Policies", policy.id);
  return { status: 204 };
}

function serveListed(context: Context, all: Json[], id: string | undefined, query: URLSearchParams): Reply {
  const one = all.find((it) => it.id === id);
  if (one) return { status: 200, body: one };
  if (id) throw notAuthorizedOrNotFound();
  const isSubtree = query.get("compartmentIdInSubtree") === "true";
  if (isSubtree && query.get("compartmentId") !== context.tenancy) {
    throw invalidParameter("Only the tenancy's whole tree can be listed.");
  }
  const filters = [...query].filter(([name]) => !isSubtree || name !== "compartmentId");
  return pageOf(
    all.filter((it) => filters.every(([name, value]) => !(name in it) || it[name] === value)),
    query,
  );
}

function lookUp(context: Context, route: string): unknown {
  const { tenancy, options } = context;
  switch (route) {
    case `tenancies/${tenancy}`:
      return { id: tenancy, name: "sandbox", homeRegionKey: regionKey(options.homeRegion) };
    case `tenancies/${tenancy}/regionSubscriptions`:
      return subscribedRegions(context).map((regionName) => ({
        regionKey: regionKey(regionName),
        regionName,
        status: "READY",
        isHomeRegion: regionName === options.homeRegion,
      }));
    default:
      throw notAuthorizedOrNotFound();
  }
}

/** The IAM API of every region, under `/regions/<region>/20160918/`. Under `/20160918/` it is the home region's. */
export function serveIam(context: Context, request: DomainRequest): Reply {
  const caller = authenticateSignature(context, request);
  const { homeRegion } = context.options;
  const [, region = homeRegion, route = ""] = /^(?:\/regions\/([^/]+))?\/20160918\/(.+?)\/?$/.exec(request.path) ?? [];
  const reading = request.method === "GET";
  // Assumed: a region that the tenancy does not subscribe to knows none of its keys.
  if (!subscribedRegions(context).includes(region)) {
    throw apiError(401, "NotAuthenticated", invented("The tenancy does not subscribe to this region."));
  }
  // Every tenancy comes with a policy that lets this group manage all resources.
  const isAdministrator = groupsOf(context, caller.id).some(({ displayName }) => displayName === "Administrators");
  if (caller.kind !== "deployer" && !isAdministrator && !(caller.kind === "reader" && reading))
    throw notAuthorizedOrNotFound();
  if (!reading && region !== homeRegion) {
    throw apiError(403, "NotAllowed", invented(`Writes go to the home region, ${regionKey(homeRegion)}.`));
  }

  const policies = /^policies(?:\/([^/]+))?$/.exec(route);
  if (policies) return servePolicies(context, request, policies[1]);
  if (!reading) throw notAuthorizedOrNotFound();
  const [collection, id] = route.split("/");
  const { hidden, compartments } = context.options;
  if (hidden.some((one) => one === collection)) throw notAuthorizedOrNotFound();
  const listed =
    collection === "domains"
      ? listDomains(context)
      : collection === "compartments" && compartments && listCompartments(context);
  return listed
    ? serveListed(context, listed as Json[], id, request.query)
    : { status: 200, body: lookUp(context, route) };
}
