import { ORACLE_SCHEMA, type Context } from "../context.ts";
import type { DomainRequest } from "../http.ts";
import { newId, type Resource } from "../store.ts";
import { invalid, without, type Kind } from "./kind.ts";

const CAPTURE_MS = 15 * 60_000;

function current(stored: Resource): Resource {
  if (Date.parse(String(stored.diagnosticTracingUpto)) > Date.now()) return stored;
  return { ...without(stored, ["diagnosticTracingUpto"]), id: stored.id, diagnosticLevel: 0 };
}

export const settings: Kind = {
  resourceType: "Settings",
  schema: `${ORACLE_SCHEMA}Settings`,
  ocidType: "domainsetting",
  methods: ["PUT", "PATCH"],
  required: ["csrAccess"],
  readOnly: ["diagnosticTracingUpto"],

  accept(_context, input) {
    const { diagnosticLevel = 0 } = input;
    // Assumed: `diagnosticLevel` takes only the two values that the SDK names, 0 and 1.
    if (diagnosticLevel === 0) return { ...input, diagnosticLevel };
    if (diagnosticLevel !== 1) invalid("diagnosticLevel is 0 or 1.");
    return { ...input, diagnosticTracingUpto: new Date(Date.now() + CAPTURE_MS).toISOString() };
  },

  present: (_context, stored) => current(stored),
};

export const diagnosticRecords: Kind = {
  resourceType: "DiagnosticRecord",
  schema: `${ORACLE_SCHEMA}DiagnosticRecord`,
  ocidType: "domaindiagnosticrecord",
  methods: [],
  // Assumed: diagnostic records can be filtered by `id` only, and their field names follow those of audit events.
  filterable: ["id"],
};

/** Notes the outcome of a token request, while capture is on. */
export function recordDiagnostic(context: Context, request: DomainRequest, ecId: string, failure?: string): void {
  const stored = context.store.get("Settings", "Settings");
  if (!stored || !current(stored).diagnosticLevel) return;
  context.store.put("DiagnosticRecords", {
    schemas: [diagnosticRecords.schema],
    id: newId(),
    ecId,
    timestamp: new Date().toISOString(),
    type: failure ? "error" : "info",
    component: "OAuth",
    actorId: request.caller,
    message: failure ?? "A token was issued.",
  });
}
