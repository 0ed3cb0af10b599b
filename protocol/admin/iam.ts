// Reads compartments and policies from OCI's IAM API, which takes signatures only.
import pMap from "p-map";
import { attempt, WifError } from "../errors.ts";
import { isObject } from "../formats/json.ts";
import { hasStatus, send, type HttpReply } from "../http/http.ts";
import { retry, type Waiting } from "../http/retry.ts";
import { CompartmentTree, type Compartment } from "../policy/compartments.ts";
import type { AdminCredential } from "./credentials.ts";

const SERVER = "OCI's IAM API";
const PAGE_SIZE = "1000";
// Its rate limit is not published.
const AT_ONCE = 4;
const REPORT_EVERY = 25;

export interface Iam extends Waiting {
  url: string;
  credential: AdminCredential;
  onProgress?: (message: string) => void;
}

export interface Policy {
  name: string;
  compartmentId: string;
  statements: string[];
}

export interface TenancyPolicies {
  tree: CompartmentTree;
  policies: Policy[];
  /** Why the compartments could not be listed. The tree is then the root alone. */
  unlisted?: WifError;
  /** By compartment, why its policies could not be. */
  unread: Map<string, WifError>;
}

/** OCI answers a lack of permission with 404. */
export const isRefusal = (failure: unknown): boolean => hasStatus(failure, 403, 404);

function get(iam: Iam, path: string, query?: Record<string, string>): Promise<HttpReply> {
  const url = `${iam.url}/20160918/${path}${query ? `?${new URLSearchParams(query).toString()}` : ""}`;
  const timeoutMs = iam.patience.request;
  return retry(async () => {
    const headers = await iam.credential.authorize({ method: "GET", url }, timeoutMs);
    return send({ server: SERVER, url, headers, secrets: [headers.authorization ?? ""], timeoutMs });
  }, iam);
}

const isPage = <T>(json: unknown): json is T[] =>
  Array.isArray(json) && json.every((one) => isObject(one) && typeof one.name === "string");

/** Every page, less what has been deleted. */
async function list<T extends { name: string }>(iam: Iam, path: string, query: Record<string, string>): Promise<T[]> {
  const [all, asked] = [[] as (T & { lifecycleState?: string })[], new Set<string | undefined>()];
  let page: string | undefined;
  do {
    asked.add(page);
    const { json, headers } = await get(iam, path, { ...query, limit: PAGE_SIZE, ...(page && { page }) });
    const next = headers["opc-next-page"]?.toString();
    if (!isPage<T>(json) || (next && asked.has(next))) {
      throw new WifError("server-error", `${SERVER} did not answer with a page of ${path}.`, "Check its URL.");
    }
    all.push(...json);
    page = next;
  } while (page);
  return all.filter(({ lifecycleState }) => lifecycleState !== "DELETED");
}

/** There is no way to ask for one user's, so this reads those of every compartment. */
export async function readPolicies(iam: Iam, tenancy: string): Promise<TenancyPolicies> {
  // ACCESSIBLE would hide those that we may not read, and we could not say so.
  const everywhere = { compartmentId: tenancy, compartmentIdInSubtree: "true", accessLevel: "ANY" };
  const listed = await attempt(list<Compartment>(iam, "compartments", everywhere));
  const unlisted = listed instanceof WifError ? listed : undefined;
  const tree = new CompartmentTree(tenancy, listed instanceof WifError ? [] : listed);

  const [{ ids }, unread] = [tree, new Map<string, WifError>()];
  // A refusal is about one compartment. Anything else has been waited out once, and would be for each of the rest.
  const lasting = (failure?: WifError): WifError | undefined => (isRefusal(failure) ? undefined : failure);
  let [outage, done] = [lasting(unlisted), 0];
  async function policiesIn(compartmentId: string): Promise<Policy[]> {
    const found = outage ?? (await attempt(list<Policy>(iam, "policies", { compartmentId })));
    if (++done % REPORT_EVERY === 0)
      iam.onProgress?.(`Asked ${done} of ${ids.length} compartments for their policies.`);
    if (!(found instanceof WifError)) return found;
    outage ??= lasting(found);
    unread.set(compartmentId, found);
    return [];
  }
  const policies = (await pMap(ids, policiesIn, { concurrency: AT_ONCE })).flat();
  return { tree, policies, unlisted, unread };
}

/** Undefined where OCI does not say. */
export async function readDomainName(iam: Iam, domainOcid: string): Promise<string | undefined> {
  const reply = await attempt(get(iam, `domains/${encodeURIComponent(domainOcid)}`));
  const name = !(reply instanceof WifError) && isObject(reply.json) && reply.json.displayName;
  return typeof name === "string" ? name : undefined;
}
