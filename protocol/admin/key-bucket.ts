// The bucket that holds a copy of an issuer's keys, in Object Storage's own API.
import { isDeepStrictEqual } from "node:util";
import { WifError } from "../errors.ts";
import { isObject } from "../formats/json.ts";
import { quote } from "../formats/text.ts";
import { hasStatus, HttpError, send, type HttpRequest } from "../http/http.ts";
import { passingFault, retry, type Waiting } from "../http/retry.ts";
import { signRequest, type SigningKey } from "../http/signing.ts";
import { COPY_OBJECT } from "../issuer/key-copy.ts";

const SERVER = "Object Storage";
const OBJECT = `/o/${COPY_OBJECT}`;
export const READ_WITHOUT_LIST = "ObjectReadWithoutList";
const ELSEWHERE =
  "Set publishKeys.compartmentId to a compartment that allows public buckets: one outside any security zone, where Cloud " +
  "Guard does not make them private. If the tenancy has none, host the keys elsewhere, and give jwksUrl in place of publishKeys.";

export interface Bucket {
  compartmentId: string;
  publicAccessType: string;
  freeformTags?: Record<string, string>;
}

/** Signs with `findKey` only where it has to: the copy is read as OCI reads it, without credentials. */
export class KeyBucket {
  /** That of the copy. */
  readonly url: string;
  readonly #bucketUrl: string;
  readonly #findKey: () => SigningKey;
  readonly #waiting: Waiting;

  constructor(url: string, findKey: () => SigningKey, waiting: Waiting) {
    this.url = url;
    this.#bucketUrl = url.slice(0, -OBJECT.length);
    this.#findKey = findKey;
    this.#waiting = waiting;
  }

  static async locate(endpoint: string, name: string, findKey: () => SigningKey, waiting: Waiting): Promise<KeyBucket> {
    const namespace = await call({ url: `${endpoint}/n` }, waiting, findKey);
    if (typeof namespace !== "string") {
      throw new WifError("server-error", `${quote(endpoint)} names no namespace.`, "Check objectStorageUrl.");
    }
    return new KeyBucket(`${endpoint}/n/${encodeURIComponent(namespace)}/b/${name}${OBJECT}`, findKey, waiting);
  }

  /** Undefined also without the permission to read it: OCI answers both alike. */
  async find(): Promise<Bucket | undefined> {
    return (await unlessMissing(this.#signed("GET", this.#bucketUrl))) as Bucket | undefined;
  }

  /** Creates it, or changes the one that was found. */
  async save(found: Bucket | undefined, compartmentId: string, tags: Record<string, string>): Promise<void> {
    const wanted = {
      compartmentId,
      publicAccessType: READ_WITHOUT_LIST,
      freeformTags: { ...found?.freeformTags, ...tags },
    };
    if (found && isDeepStrictEqual({ ...found, ...wanted }, found)) return;
    const [, buckets = "", name] = /^(.*)\/(.*)$/.exec(this.#bucketUrl) ?? [];
    try {
      await this.#signed("POST", found ? this.#bucketUrl : buckets, JSON.stringify({ name, ...wanted }));
    } catch (failure) {
      // A request that was repeated after a lost reply meets the bucket that it made.
      if (hasStatus(failure, 409) && isDeepStrictEqual((await this.find())?.freeformTags, wanted.freeformTags)) return;
      throw explained(failure, compartmentId);
    }
  }

  /** One request replaces the whole object, so there is no moment without keys. */
  async write(jwks: string, compartmentId: string): Promise<void> {
    await this.#signed("PUT", this.url, jwks).catch((failure: unknown) => {
      throw explained(failure, compartmentId);
    });
    const readBack = async (): Promise<void> => {
      if (isDeepStrictEqual(await this.read(), JSON.parse(jwks))) return;
      const message =
        `The keys were written, but cannot be read without credentials at ${quote(this.url)}. ` +
        "The likely cause is that the tenancy forbids public buckets.";
      throw new WifError("jwks-unreachable", message, ELSEWHERE);
    };
    await retry(readBack, this.#waiting, (failure) => (failure instanceof HttpError ? undefined : "readBack"));
  }

  /** What OCI gets. Undefined if it gets nothing; empty if it gets something that is no JSON object. */
  async read(): Promise<Record<string, unknown> | undefined> {
    try {
      const json = await call({ url: this.url }, this.#waiting);
      return isObject(json) ? json : {};
    } catch (failure) {
      if (hasStatus(failure, 401, 403, 404)) return undefined;
      if (isNoJson(failure)) return {};
      throw failure;
    }
  }

  async remove(): Promise<void> {
    await unlessMissing(this.#signed("DELETE", this.url));
    await unlessMissing(this.#signed("DELETE", this.#bucketUrl));
    if (!(await this.read()) && !(await this.find())) return;
    const message = `The keys at ${quote(this.url)}, or their bucket, could not be deleted.`;
    throw new WifError("server-error", message, `Allow whoever deploys to "manage object-family" in its compartment.`);
  }

  #signed(method: HttpRequest["method"], url: string, body?: string): Promise<unknown> {
    return call({ method, url, body }, this.#waiting, this.#findKey);
  }
}

const isNoJson = (failure: unknown): boolean => failure instanceof HttpError && failure.status === 200;

async function call(
  { method = "GET", url, body }: Pick<HttpRequest, "method" | "url" | "body">,
  waiting: Waiting,
  findKey?: () => SigningKey,
): Promise<unknown> {
  const once = async (): Promise<unknown> => {
    const headers = findKey && signRequest({ method, url, body }, findKey());
    return (await send({ server: SERVER, method, url, body, headers, timeoutMs: waiting.patience.request })).json;
  };
  return retry(once, waiting, (failure) => (isNoJson(failure) ? undefined : passingFault(failure)));
}

function unlessMissing(request: Promise<unknown>): Promise<unknown> {
  return request.catch((failure: unknown) => (hasStatus(failure, 404) ? undefined : Promise.reject(failure)));
}

function explained(cause: unknown, compartmentId: string): unknown {
  if (!hasStatus(cause, 400, 403, 404, 409)) return cause;
  const answered = cause.finding.message;
  // OCI's code for this refusal is not documented.
  if (/security.?zone|public/i.test(cause.words)) {
    const message = `The tenancy forbids a public bucket in this compartment, and OCI needs one to read the keys. ${answered}`;
    return new WifError("jwks-unreachable", message, ELSEWHERE, { cause });
  }
  const fix = `Check publishKeys.compartmentId, and allow whoever deploys to "manage object-family in compartment id ${compartmentId}".`;
  return new WifError("server-error", `The keys could not be published. ${answered}`, fix, { cause });
}
