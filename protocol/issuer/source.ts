import { WifError } from "../errors.ts";
import { readText } from "../formats/files.ts";
import { isObject } from "../formats/json.ts";
import type { Environment } from "../formats/profiles.ts";
import { quote } from "../formats/text.ts";
import { hasStatus, postForm, send } from "../http/http.ts";
import { retry, type Condition, type Waiting } from "../http/retry.ts";
import { DEFAULT_VARIABLE, placeOnPlatform } from "../platforms/defaults.ts";
import { extractToken } from "./jwt.ts";
import { explainIssuerRefusal, issuerCondition } from "./refusals.ts";

/** A token that the platform hands to the workload. */
export type AmbientSource =
  | { kind: "github"; audience: string }
  | { kind: "variable"; name: string }
  | { kind: "file"; path: string; pathVariable?: string };

/** How a workload gets its JWT. */
export type TokenSource =
  | AmbientSource
  | { kind: "clientCredentials"; url: string; clientId: string; clientSecret: string; scope?: string }
  | { kind: "clientAssertion"; url: string; clientId: string; scope: string; assertion: AmbientSource }
  | { kind: "managedIdentity"; resource: string; principalId: string };

export interface TokenContext extends Waiting {
  env: Environment;
  /** Whose token is wanted. A known platform has a place of its own for it. */
  issuer?: string;
}

const AZURE_METADATA_SERVICE = "http://169.254.169.254";

/** Gets a fresh JWT. Nothing is cached: platforms rotate their files, and GitHub's tokens last five minutes. */
export async function getJwt(source: TokenSource, context: TokenContext): Promise<string> {
  // Azure's metadata service answers with these while it updates, and asks to be tried again.
  const conditionOf = (failure: unknown): Condition | undefined =>
    source.kind === "managedIdentity" && hasStatus(failure, 404, 410, 500) ? "outage" : issuerCondition(failure);
  try {
    return await retry(() => requestJwt(source, context), context, conditionOf);
  } catch (failure) {
    throw explainIssuerRefusal(failure);
  }
}

async function requestJwt(source: TokenSource, context: TokenContext): Promise<string> {
  switch (source.kind) {
    case "variable":
      return fromVariable(source.name, context);
    case "file":
      return fromFile((source.pathVariable && context.env[source.pathVariable]) || source.path);
    case "github":
      return fromGitHub(source.audience, context);
    case "managedIdentity":
      return fromManagedIdentity(source.resource, source.principalId, context);
    case "clientCredentials":
      return fromTokenEndpoint(source, { client_secret: source.clientSecret }, context);
    case "clientAssertion": {
      const client_assertion = await requestJwt(source.assertion, context);
      const client_assertion_type = "urn:ietf:params:oauth:client-assertion-type:jwt-bearer";
      return fromTokenEndpoint(source, { client_assertion, client_assertion_type }, context);
    }
  }
}

async function fromVariable(name: string, context: TokenContext): Promise<string> {
  const { env, issuer } = context;
  const value = env[name];
  if (value) return extractToken(value);
  const { source, advice } = issuer && name === DEFAULT_VARIABLE ? placeOnPlatform(issuer, env) : {};
  if (source) return requestJwt(source, context);
  throw new WifError(
    "jwt-unavailable",
    `The variable ${quote(name)} is not set.`,
    `Put the workload's JWT in it. ${advice ?? ""}`.trim(),
  );
}

async function fromFile(path: string): Promise<string> {
  try {
    return extractToken(await readText(path, "token file"));
  } catch (cause) {
    throw cause instanceof WifError ? WifError.from({ ...cause.finding, code: "jwt-unavailable" }) : cause;
  }
}

async function fromGitHub(audience: string, { env, patience }: TokenContext): Promise<string> {
  const { ACTIONS_ID_TOKEN_REQUEST_URL: base, ACTIONS_ID_TOKEN_REQUEST_TOKEN: bearer } = env;
  if (!base || !bearer) {
    const fix = "Run in a GitHub Actions job that has `permissions: id-token: write`.";
    throw new WifError("jwt-unavailable", "GitHub's ACTIONS_ID_TOKEN_REQUEST_* variables are not set.", fix);
  }
  const url = `${base}${base.includes("?") ? "&" : "?"}audience=${encodeURIComponent(audience)}`;
  const headers = { authorization: `Bearer ${bearer}` };
  const { json } = await send({ server: "GitHub", url, headers, secrets: [bearer], timeoutMs: patience.request });
  return member(json, "value");
}

async function fromManagedIdentity(resource: string, principalId: string, context: TokenContext): Promise<string> {
  const { IDENTITY_ENDPOINT, IDENTITY_HEADER, AZURE_POD_IDENTITY_AUTHORITY_HOST } = context.env;
  const metadataService = AZURE_POD_IDENTITY_AUTHORITY_HOST?.replace(/\/$/, "") || AZURE_METADATA_SERVICE;
  // App Service, Functions and Container Apps have an endpoint of their own; machines use the metadata service.
  const [endpoint, version, selector, headers]: [string, string, string, Record<string, string>] =
    IDENTITY_ENDPOINT && IDENTITY_HEADER
      ? [IDENTITY_ENDPOINT, "2019-08-01", "principal_id", { "x-identity-header": IDENTITY_HEADER }]
      : [`${metadataService}/metadata/identity/oauth2/token`, "2018-02-01", "object_id", { metadata: "true" }];

  const ask = async (identity: Record<string, string>): Promise<string> => {
    const { json } = await send({
      server: "Azure's managed identity service",
      url: `${endpoint}?${new URLSearchParams({ "api-version": version, resource, ...identity })}`,
      headers,
      secrets: [IDENTITY_HEADER ?? ""],
      timeoutMs: context.patience.request,
      allowLinkLocal: true,
    });
    return member(json, "access_token");
  };
  // The selector is documented for user-assigned identities; a system-assigned one is asked for without it.
  return ask({ [selector]: principalId }).catch((failure) =>
    hasStatus(failure, 400) ? ask({}) : Promise.reject(failure),
  );
}

async function fromTokenEndpoint(
  { url, clientId, scope }: { url: string; clientId: string; scope?: string },
  proof: Record<string, string>,
  { patience }: TokenContext,
): Promise<string> {
  const form = { grant_type: "client_credentials", client_id: clientId, ...(scope && { scope }), ...proof };
  const request = { server: "The issuer", url, secrets: Object.values(proof), timeoutMs: patience.request };
  return member(await postForm(request, form), "access_token");
}

function member(reply: unknown, name: string): string {
  const value = isObject(reply) ? reply[name] : undefined;
  if (typeof value === "string") return value;
  throw new WifError("issuer-refused", `The issuer's reply has no ${name}.`, "Check the token URL.");
}
