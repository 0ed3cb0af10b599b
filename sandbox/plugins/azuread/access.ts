import { authorize, isGuid, notFound } from "../../entra/graph-rules.ts";
import type { Entra } from "../../entra/index.ts";
import type { Application } from "../../entra/records.ts";
import { set, string } from "../bridge/schema.ts";
import type { Field, Traits } from "../bridge/schema.ts";

export function uuid(traits: Traits = {}): Field {
  return string({
    ...traits,
    validate: (value: string) => (isGuid(value) ? undefined : `expected a UUID, got ${value}`),
  });
}

export const owners = set(uuid());

export const applicationId = string({
  required: true,
  replaces: true,
  validate: (value: string) =>
    /^\/applications\/[^/]+$/.test(value)
      ? undefined
      : `expected an id like /applications/{applicationId}, got ${value}`,
});

/** The object id in a resource's id, whichever of its forms that has. */
export function objectIdIn(id: unknown): string {
  return /^(?:\/\w+\/)?([^/]*)/.exec(String(id))?.[1] ?? "";
}

export function lastSegment(id: unknown): string {
  return String(id).replace(/^.*\//, "");
}

/** An application that the deployer may change. */
export function writableApplication(entra: Entra, id: unknown): Application {
  const objectId = objectIdIn(id);
  const app = entra.directory.application(objectId);
  if (app?.objectId !== objectId) notFound(objectId);
  authorize(entra, app.owners);
  return app;
}

/** These creates end with a single read. If Graph lags, the resource counts as gone and never reaches the state. */
export function readBackOnce({ staleReads }: Entra, kind: Entra["staleReads"][number]): void {
  if (!staleReads.includes(kind)) return;
  staleReads.splice(staleReads.indexOf(kind), 1);
  // Assumed: the wording.
  throw new Error("expected non-nil error with nil state during Create");
}
