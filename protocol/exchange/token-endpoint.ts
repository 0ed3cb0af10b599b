import type { JsonObject } from "../formats/json.ts";
import { HttpError, postForm } from "../http/http.ts";

export const DOMAIN = "The identity domain";

/** A confidential application of the identity domain. */
export interface OAuthClient {
  clientId: string;
  clientSecret: string;
}

/** Calls the domain's token endpoint. Like Oracle's SDKs, it does not URL-encode the pair. */
export function requestToken(
  domainUrl: string,
  { clientId, clientSecret }: OAuthClient,
  form: Record<string, string>,
  timeoutMs: number,
): Promise<JsonObject> {
  const basic = Buffer.from(`${clientId}:${clientSecret}`).toString("base64");
  const headers = { authorization: `Basic ${basic}` };
  const secrets = [clientSecret, basic, form.subject_token ?? ""];
  return postForm({ server: DOMAIN, url: `${domainUrl}/oauth2/v1/token`, headers, secrets, timeoutMs }, form);
}

/** Whether the token endpoint does not know the client: its secret is wrong, or its app is off or gone. */
export function isInvalidClient(failure: unknown): boolean {
  return failure instanceof HttpError && failure.words.startsWith("invalid_client");
}
