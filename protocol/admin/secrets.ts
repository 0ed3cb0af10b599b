import { attempt } from "../errors.ts";
import { passingFault, retry, type Waiting } from "../retry.ts";
import { isInvalidClient, OWN_TOKEN, requestToken, type OAuthClient } from "./credentials.ts";

/** A secret cannot be read back, so it is tried. Any answer but "unknown client" means that it was recognised. */
export async function isSecretRefused(domainUrl: string, client: OAuthClient, waiting: Waiting): Promise<boolean> {
  const failure = await attempt(
    retry(() => requestToken(domainUrl, client, OWN_TOKEN, waiting.patience.request), waiting),
  );
  if (passingFault(failure)) throw failure;
  return isInvalidClient(failure);
}
