import type { JsonObject } from "../formats/json.ts";
import { untilShown } from "./read-back.ts";
import { patchBody, resourceOf, type Scim } from "./scim.ts";

const SETTINGS = "Settings/Settings";

export interface Capture {
  on: boolean;
  /** When OCI switches it off by itself, if it says. */
  until: Date | undefined;
}

export async function readCapture(scim: Scim): Promise<Capture> {
  const reply = await scim.request({ path: SETTINGS, query: { attributes: "diagnosticLevel,diagnosticTracingUpto" } });
  const { diagnosticLevel, diagnosticTracingUpto } = resourceOf<JsonObject>(reply);
  const end = typeof diagnosticTracingUpto === "string" ? Date.parse(diagnosticTracingUpto) : NaN;
  return { on: Boolean(diagnosticLevel), until: Number.isNaN(end) ? undefined : new Date(end) };
}

/** A PATCH, since a PUT would have to send every other setting of the domain back. */
export async function setCapture(scim: Scim, on: boolean): Promise<Capture> {
  const body = patchBody([{ op: "replace", path: "diagnosticLevel", value: on ? 1 : 0 }]);
  await scim.request({ method: "PATCH", path: SETTINGS, body });
  let capture: Capture = { on, until: undefined };
  await untilShown(scim, async () => {
    capture = await readCapture(scim);
    return capture.on === on ? undefined : `diagnostic capture is still ${on ? "off" : "on"}`;
  });
  return capture;
}

/** Oracle documents neither a record's fields nor which can be filtered, so all records are read, as they come. */
export function listRecords(scim: Scim): Promise<JsonObject[]> {
  return scim.search("DiagnosticRecords");
}
