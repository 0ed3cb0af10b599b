import { setTimeout as sleep } from "node:timers/promises";
import { listRecords, readCapture, setCapture } from "../admin/diagnostics.ts";
import type { Scim } from "../admin/scim.ts";
import { attempt, WifError } from "../errors.ts";
import { warning, type Finding } from "../findings.ts";
import type { JsonObject } from "../formats/json.ts";
import { HttpError } from "../http/http.ts";

export interface Diagnosis {
  records: JsonObject[];
  /** What went wrong with the capture itself. */
  findings: Finding[];
}

/** Repeats a failing call with capture on, and gives the records that it caused. Capture ends up as it was found. */
export async function diagnose(scim: Scim, call: () => Promise<unknown>, stop: AbortSignal): Promise<Diagnosis> {
  const diagnosis: Diagnosis = { records: [], findings: [] };
  const note = (result: unknown, context: string, fix?: string): void => {
    if (!(result instanceof WifError)) return;
    diagnosis.findings.push(warning(result.code, `${context} ${result.finding.message}`, fix ?? result.finding.fix));
  };
  let switchedOn = false;

  async function capture(): Promise<void> {
    const earlier = new Set((await listRecords(scim)).map(identityOf));
    // Set before the write, whose reply may get lost.
    switchedOn = !(await readCapture(scim)).on;
    if (switchedOn) await setCapture(scim, true);
    const failure = await attempt(call());
    const refusal = failure instanceof WifError && failure.cause instanceof HttpError ? failure.cause : undefined;
    const fresh = await awaitRecords(scim, earlier, stop);
    const own = fresh.filter((record) => refusal?.requestIds.some((id) => JSON.stringify(record).includes(id)));
    diagnosis.records = own.length > 0 ? own : fresh;
  }

  try {
    note(await attempt(capture()), "Diagnostics could not be captured.");
  } finally {
    const fix = "Run `oci-wif diagnostics off`, or wait: OCI ends it after 15 minutes.";
    if (switchedOn) note(await attempt(setCapture(scim, false)), "Diagnostic capture may still be on.", fix);
  }
  return diagnosis;
}

function identityOf(record: JsonObject): string {
  return JSON.stringify(record.id ?? record);
}

/** How late records appear is not documented, so they are polled for until the deadline for a write to show. */
async function awaitRecords(scim: Scim, earlier: Set<string>, stop: AbortSignal): Promise<JsonObject[]> {
  const { readBack, firstPause } = scim.options.patience;
  const deadline = Date.now() + readBack;
  for (let pause = firstPause; ; pause *= 2) {
    const fresh = (await listRecords(scim)).filter((record) => !earlier.has(identityOf(record)));
    if (fresh.length > 0 || stop.aborted || Date.now() >= deadline) return fresh;
    await sleep(Math.min(pause, deadline - Date.now()), undefined, { signal: stop }).catch(() => undefined);
  }
}
