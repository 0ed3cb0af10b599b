import { WifError } from "../errors.ts";
import type { OAuthClient } from "../exchange/token-endpoint.ts";
import { isObject, type JsonObject } from "../formats/json.ts";
import { quote, quoteAll } from "../formats/text.ts";
import { baseUrl, canonicalDomainUrl, parseSafeUrl, REGION } from "../formats/urls.ts";
import type { TokenSource } from "../issuer/source.ts";
import type { Connection, ResourceConnection } from "./connection.ts";

/** A connection, or as much of one as a setup made by hand has. */
export type ConnectionInput = Pick<Connection, "domainUrl" | "exchange"> &
  Partial<Omit<Connection, "version"> & Omit<ResourceConnection, "version">> & { version?: 1 | 2 };

/** What Pulumi prints in place of a secret. */
export const MASK = "[secret]";
export const EXPORT_FIX = "Export it with `pulumi stack output connections --json --show-secrets`.";

const AMBIENT_KINDS = ["github", "variable", "file"];
const KINDS = [...AMBIENT_KINDS, "clientCredentials", "clientAssertion", "managedIdentity"];

export function maskedConnection(): WifError {
  const message = `The connection was exported without --show-secrets: Pulumi printed ${MASK} in its place.`;
  return new WifError("invalid-input", message, EXPORT_FIX);
}

export function validateRegion(region: string): string {
  if (REGION.test(region)) return region;
  throw new WifError("invalid-input", `${quote(region)} is not a region.`, "Give its identifier, like eu-frankfurt-1.");
}

function validateOcid(ocid: string): string {
  if (/^[\w.:-]+$/.test(ocid)) return ocid;
  throw new WifError("invalid-input", `${quote(ocid)} is not an OCID.`, EXPORT_FIX);
}

/**
 * Reads the members of one object, and notes each problem under its path. No schema library is used, because loading
 * one takes longer than the exchange does.
 */
class Members {
  readonly #object: JsonObject;
  readonly #path: string;
  readonly #problems: string[];

  constructor(object: JsonObject, path: string, problems: string[]) {
    this.#object = object;
    this.#path = path;
    this.#problems = problems;
  }

  has(key: string): boolean {
    return (this.#object[key] ?? "") !== "";
  }

  text(key: string, check: (value: string) => string = (value) => value): string {
    const value = this.#get(key);
    if (typeof value !== "string" || value === "")
      return this.#note(key, this.has(key) ? "is not text." : "is missing.");
    try {
      return check(value);
    } catch (failure) {
      if (!(failure instanceof WifError)) throw failure;
      return this.#note(key, `is wrong: ${failure.finding.message} ${failure.finding.fix}`);
    }
  }

  optional(key: string, check?: (value: string) => string): string | undefined {
    return this.has(key) ? this.text(key, check) : undefined;
  }

  object(key: string): Members {
    const value = this.#get(key);
    if (isObject(value)) return new Members(value, `${this.#path}${key}.`, this.#problems);
    this.#note(key, this.has(key) ? "is not an object." : "is missing.");
    // Its own members go unreported: that it is absent says all.
    return new Members({}, "", []);
  }

  #get(key: string): unknown {
    if (this.#object[key] === MASK) throw maskedConnection();
    return this.#object[key];
  }

  #note(key: string, problem: string): "" {
    this.#problems.push(`${this.#path}${key} ${problem}`);
    return "";
  }
}

function readClient(members: Members): OAuthClient {
  return { clientId: members.text("clientId"), clientSecret: members.text("clientSecret") };
}

function readSource(members: Members, kinds: string[]): TokenSource {
  const kind = members.text("kind", (value) => {
    if (kinds.includes(value)) return value;
    const fix = `This version of pulumi-oci-wif knows ${quoteAll(kinds)}.`;
    throw new WifError("invalid-input", `${quote(value)} is unknown.`, fix);
  });
  const url = (): string => members.text("url", (value) => parseSafeUrl(value).href);
  switch (kind) {
    case "github":
      return { kind, audience: members.text("audience") };
    case "variable":
      return { kind, name: members.text("name") };
    case "file":
      return { kind, path: members.text("path"), pathVariable: members.optional("pathVariable") };
    case "managedIdentity":
      return { kind, resource: members.text("resource"), principalId: members.text("principalId") };
    case "clientCredentials":
      return { kind, url: url(), ...readClient(members), scope: members.optional("scope") };
    case "clientAssertion": {
      const assertion = readSource(members.object("assertion"), AMBIENT_KINDS);
      return {
        kind,
        url: url(),
        clientId: members.text("clientId"),
        scope: members.text("scope"),
        assertion,
      } as TokenSource;
    }
    default:
      // The problem with the kind is noted, so this value is never used.
      return { kind: "file", path: "" };
  }
}

/** Checks one connection, and reports all its problems together. Keys that it does not know are dropped. */
export function validateConnection(value: unknown): ConnectionInput {
  if (value === MASK) throw maskedConnection();
  if (!isObject(value)) throw new WifError("invalid-input", "The connection is not an object.", EXPORT_FIX);
  const version = value.version ?? 1;
  if (version !== 1 && version !== 2) {
    const message = `The connection has version ${quote(version)}, and this program reads versions 1 and 2.`;
    const isLater = typeof version === "number" && version > 2;
    throw new WifError("invalid-input", message, isLater ? "Upgrade pulumi-oci-wif here." : EXPORT_FIX);
  }
  const problems: string[] = [];
  const members = new Members(value, "", problems);
  const connection: ConnectionInput = {
    version,
    domainUrl: members.text("domainUrl", canonicalDomainUrl),
    tenancy: members.optional("tenancy", validateOcid),
    region: members.optional("region", validateRegion),
    issuer: members.optional("issuer"),
    ...(version === 1
      ? { userOcid: members.optional("userOcid", validateOcid) }
      : { resourceType: members.text("resourceType") }),
    exchange: readClient(members.object("exchange")),
    token: members.has("token") ? readSource(members.object("token"), KINDS) : undefined,
    objectStorageUrl: members.optional("objectStorageUrl", baseUrl),
  };
  if (problems.length === 0) return connection;
  const list = problems.map((problem) => `\n    ${problem}`).join("");
  throw new WifError("invalid-input", `The connection cannot be used:${list}`, EXPORT_FIX);
}
