import { attempt } from "../errors.ts";
import { isInvalidClient, requestToken } from "../exchange/token-endpoint.ts";
import { quote } from "../formats/text.ts";
import { hasStatus } from "../http/http.ts";
import { passingFault, retry } from "../http/retry.ts";
import { OWN_TOKEN } from "./credentials.ts";
import { findBy } from "./find-by.ts";
import { untilShown, writeIgnored } from "./read-back.ts";
import type { HeldRole } from "./roles.ts";
import { resourceOf, resourcePath, schemaUrn, type Scim } from "./scim.ts";

export interface App {
  id: string;
  /** The OAuth client id. */
  name: string;
  active?: boolean;
  description?: string;
  grantedAppRoles?: HeldRole[];
}

const APP_ATTRIBUTES = { attributes: "name,active,description,grantedAppRoles" };

export function findApp(scim: Scim, id: string): Promise<App | undefined> {
  return scim.find<App>(resourcePath("Apps", id), APP_ATTRIBUTES);
}

export function findAppsByClientId(scim: Scim, clientIds: string[]): Promise<App[]> {
  return findBy(scim, "Apps", "name", clientIds, APP_ATTRIBUTES);
}

export async function findAppByClientId(scim: Scim, clientId: string): Promise<App | undefined> {
  const [app] = await findAppsByClientId(scim, [clientId]);
  return app;
}

/** Switches an app on or off, and confirms it. An app that is gone counts as off. */
export async function setAppActive(scim: Scim, id: string, active: boolean): Promise<void> {
  const body = { schemas: [schemaUrn("AppStatusChanger")], active };
  try {
    await scim.request({ method: "PUT", path: resourcePath("AppStatusChanger", id), body });
  } catch (failure) {
    if (!active && hasStatus(failure, 404)) return;
    throw failure;
  }
  await untilShown(scim, async () => {
    const isActive = (await findApp(scim, id))?.active ?? false;
    return isActive === active ? undefined : `the app ${quote(id)} is still ${active ? "off" : "on"}`;
  });
}

/** Gives the app a new secret; the old one stops at once. Repeating it is harmless: the last answer counts. */
export async function regenerateSecret(scim: Scim, app: App): Promise<string> {
  const body = { schemas: [schemaUrn("AppClientSecretRegenerator")], appId: app.id };
  const reply = await scim.request({ method: "POST", path: "AppClientSecretRegenerator", body });
  const { clientSecret = "" } = resourceOf<{ clientSecret?: string }>(reply);

  // An app that is off is refused whatever its secret.
  if (app.active === false) return clientSecret;
  // A secret cannot be read back, so it is tried. Any answer but "unknown client" means that it was recognised.
  const { domainUrl, patience } = scim.options;
  const signIn = (): Promise<unknown> =>
    requestToken(domainUrl, { clientId: app.name, clientSecret }, OWN_TOKEN, patience.request);
  const failure = await attempt(
    retry(signIn, scim.options, (one) => (isInvalidClient(one) ? "propagation" : passingFault(one))),
  );
  if (isInvalidClient(failure)) throw writeIgnored(`the new secret of ${quote(app.name)} is refused`);
  return clientSecret;
}
