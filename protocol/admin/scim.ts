import { WifError } from "../errors.ts";
import { DOMAIN } from "../exchange/token-endpoint.ts";
import { compact, isObject, type JsonObject } from "../formats/json.ts";
import { hasStatus, HttpError, send, type HttpReply, type HttpRequest } from "../http/http.ts";
import { passingFault, retry, type Condition, type Waiting } from "../http/retry.ts";
import type { AdminCredential } from "./credentials.ts";

const PAGE_SIZE = 1000;
const CONTENT_TYPE = "application/json";

export const schemaUrn = (type: string): string => `urn:ietf:params:scim:schemas:oracle:idcs:${type}`;

export interface ScimOptions extends Waiting {
  domainUrl: string;
  /** Tried in order: the next one steps in when one is refused. */
  credentials: AdminCredential[];
  /** The credential may be so new that its app or its grant is not in effect yet. */
  awaitAccess?: boolean;
  /** What to advise when every credential is refused. */
  refusalFix?: string;
  onFallback?: (message: string) => void;
}

export interface ScimRequest {
  method?: HttpRequest["method"];
  /** Under `/admin/v1/`. */
  path: string;
  query?: Record<string, string>;
  body?: unknown;
  ifMatch?: string;
}

export interface PatchOperation {
  op: "add" | "replace" | "remove";
  path: string;
  value?: unknown;
}

export function patchBody(operations: PatchOperation[]): JsonObject {
  return { schemas: ["urn:ietf:params:scim:api:messages:2.0:PatchOp"], Operations: operations };
}

/** A filter for one exact value. SCIM strings are JSON strings, so the value stays text. */
export function equalsFilter(attribute: string, value: string): string {
  return `${attribute} eq ${JSON.stringify(value)}`;
}

export function resourcePath(collection: string, id: string): string {
  return `${collection}/${encodeURIComponent(id)}`;
}

/** The identity domain's admin API. */
export class Scim {
  readonly options: ScimOptions;
  #credentials: AdminCredential[];

  constructor(options: ScimOptions) {
    this.options = options;
    this.#credentials = options.credentials;
  }

  /** For a request that is safe to repeat. */
  request(request: ScimRequest): Promise<HttpReply> {
    return retry(
      () => this.requestOnce(request),
      this.options,
      (failure) => this.conditionOf(failure),
    );
  }

  /** What can be waited out in a call to this API. Unlike the token endpoint's, its 500 is no verdict. */
  conditionOf(failure: unknown): Condition | undefined {
    const refused = failure instanceof WifError && failure.code === "admin-refused";
    if (refused) return this.options.awaitAccess ? "propagation" : undefined;
    return hasStatus(failure, 500) ? "outage" : passingFault(failure);
  }

  /** For a write whose caller must look before it tries again. */
  async requestOnce(request: ScimRequest): Promise<HttpReply> {
    const candidates = this.#credentials;
    const refusals: string[] = [];
    let cause: HttpError | undefined;
    for (const [index, credential] of candidates.entries()) {
      const result = await this.#sendAs(credential, request);
      if (result instanceof HttpError) {
        cause ??= result;
        refusals.push(`${DOMAIN} refused ${credential.label}. ${result.finding.message}`);
        continue;
      }
      if (index > 0) this.options.onFallback?.(`${DOMAIN} refused ${candidates[0]?.label}; using ${credential.label}.`);
      this.#credentials = candidates.slice(index);
      return result;
    }
    const fix = "This is a permission problem: the Identity Domain Administrator role is needed, even to read a trust.";
    throw new WifError("admin-refused", refusals.join("\n  "), `${fix} ${this.options.refusalFix ?? ""}`.trim(), {
      cause,
    });
  }

  /** Undefined only when the domain itself says 404. A refusal is never taken for absence. */
  async find<T>(path: string, query?: Record<string, string>): Promise<T | undefined> {
    try {
      return resourceOf<T>(await this.request({ path, query }));
    } catch (failure) {
      if (hasStatus(failure, 404)) return undefined;
      throw failure;
    }
  }

  /** Every page of a collection. */
  list<T>(path: string, query: Record<string, string> = {}): Promise<T[]> {
    return this.#pages((startIndex) => ({
      path,
      query: { ...query, startIndex: String(startIndex), count: String(PAGE_SIZE) },
    }));
  }

  /** Every page of a `.search`. */
  search<T>(path: string, filter?: string): Promise<T[]> {
    const schemas = ["urn:ietf:params:scim:api:messages:2.0:SearchRequest"];
    return this.#pages((startIndex) => ({
      method: "POST",
      path: `${path}/.search`,
      body: { schemas, filter, startIndex, count: PAGE_SIZE },
    }));
  }

  async #pages<T>(requestFor: (startIndex: number) => ScimRequest): Promise<T[]> {
    const all: T[] = [];
    for (;;) {
      const reply = await this.request(requestFor(all.length + 1));
      const { Resources = [], totalResults } = resourceOf<{ Resources?: T[]; totalResults?: number }>(reply);
      if (typeof totalResults !== "number" || !Array.isArray(Resources)) throw notScim();
      all.push(...Resources);
      if (Resources.length === 0 || all.length >= totalResults) return all;
    }
  }

  /** Gives a refusal back as a value, after one renewal of the token. */
  async #sendAs(credential: AdminCredential, request: ScimRequest, mayRenew = true): Promise<HttpReply | HttpError> {
    const { method = "GET", ifMatch } = request;
    const query = Object.entries(request.query ?? {}).map(([key, value]) => `${key}=${encodeURIComponent(value)}`);
    const url = `${this.options.domainUrl}/admin/v1/${request.path}${query.length ? `?${query.join("&")}` : ""}`;
    const body = request.body === undefined ? undefined : JSON.stringify(request.body);
    const timeoutMs = this.options.patience.request;

    let proof: Record<string, string> | undefined;
    try {
      proof = await credential.authorize({ method, url, body, contentType: CONTENT_TYPE }, timeoutMs);
      const headers = {
        ...(body && { "content-type": CONTENT_TYPE }),
        ...(ifMatch && { "if-match": ifMatch }),
        ...proof,
      };
      const secrets = [proof.authorization?.replace(/^\w+ /, "") ?? ""];
      return await send({ server: DOMAIN, url, method, headers, body, secrets, timeoutMs });
    } catch (failure) {
      const clientRefused = !proof && hasStatus(failure, 400);
      if (!(failure instanceof HttpError) || !(clientRefused || failure.status === 401 || failure.status === 403)) {
        throw failure;
      }
      return proof && credential.discard(proof) && mayRenew ? this.#sendAs(credential, request, false) : failure;
    }
  }
}

export function resourceOf<T>({ json }: HttpReply): T {
  if (!isObject(json)) throw notScim();
  return compact(json) as T;
}

function notScim(): WifError {
  return new WifError(
    "server-error",
    `${DOMAIN} did not answer in the format of its admin API (SCIM).`,
    "Check that the URL is the domain's own.",
  );
}
