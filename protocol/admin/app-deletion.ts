// An app has to be off before it can be deleted, and the deletion can fail. Pulumi's state then looks the same whether
// we switched it off or a person did, so we note ours in its description.
import { attempt } from "../errors.ts";
import { isInvalidClient } from "../exchange/token-endpoint.ts";
import { quote } from "../formats/text.ts";
import { findApp, setAppActive, type App } from "./apps.ts";
import { untilShown } from "./read-back.ts";
import { patchBody, resourcePath, type Scim } from "./scim.ts";

/** This is a stored format. */
const MARK = "(switched off for its deletion)";

export const isMarked = (app: Pick<App, "description"> | undefined): boolean =>
  app?.description?.endsWith(MARK) ?? false;

/** An app that is off already gets no mark, so that it stays off if its deletion fails. */
export async function beginDeletion(scim: Scim, id: string): Promise<void> {
  const app = await findApp(scim, id);
  if (app?.active) await setMark(scim, app, true);
  const failure = await attempt(setAppActive(scim, id, false));
  if (!failure) return;
  // An app that has switched itself off can make no more requests.
  if (!isInvalidClient(failure.cause)) await attempt(unmarkIfOn(scim, id));
  throw failure;
}

/** On an app that is still on, the mark would pass a person's later switch-off for ours. */
async function unmarkIfOn(scim: Scim, id: string): Promise<void> {
  const app = await findApp(scim, id);
  if (app?.active) await setMark(scim, app, false);
}

/** Undoes `beginDeletion`. The mark goes last, so that a run which fails here is taken up by the next. */
export async function abandonDeletion(scim: Scim, id: string): Promise<void> {
  await setAppActive(scim, id, true);
  const app = await findApp(scim, id);
  if (app) await setMark(scim, app, false);
}

async function setMark(scim: Scim, app: App, marked: boolean): Promise<void> {
  if (isMarked(app) === marked) return;
  const { id, description = "" } = app;
  const value = (marked ? `${description} ${MARK}` : description.slice(0, -MARK.length)).trim();
  const body = patchBody([
    value ? { op: "replace", path: "description", value } : { op: "remove", path: "description" },
  ]);
  await scim.request({ method: "PATCH", path: resourcePath("Apps", id), body });
  await untilShown(scim, async () =>
    isMarked(await findApp(scim, id)) === marked ? undefined : `the app ${quote(id)} has its old description`,
  );
}
