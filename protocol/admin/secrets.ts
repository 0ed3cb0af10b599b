import { attempt } from "../errors.ts";
import { isInvalidClient, requestToken, type OAuthClient } from "../exchange/token-endpoint.ts";
import { passingFault, retry, type Waiting } from "../http/retry.ts";
import { OWN_TOKEN } from "./credentials.ts";

/** A secret cannot be read back, so it is tried. Any answer but "unknown client" means that it was recognised. */
export async function isSecretRefused(domainUrl: string, client: OAuthClient, waiting: Waiting): Promise<boolean> {
  const failure = await attempt(
    retry(() => requestToken(domainUrl, client, OWN_TOKEN, waiting.patience.request), waiting),
  );
  if (failure instanceof Error && passingFault(failure)) throw failure;
  return isInvalidClient(failure);
}
