import { WifError } from "../errors.ts";
import { parseDocument } from "../formats/files.ts";
import { isObject } from "../formats/json.ts";
import { quote, quoteAll } from "../formats/text.ts";
import { EXPORT_FIX, MASK, maskedConnection, validateConnection, type ConnectionInput } from "./input.ts";

/** A federation's name, then a workload's. */
const MAX_DEPTH = 2;

interface Entry {
  path: string[];
  value: unknown;
}

/** A workload may be called `version` or `exchange` too, so the types count. */
function isConnection(value: unknown): boolean {
  if (!isObject(value)) return false;
  const hasClient = isObject(value.exchange) && typeof value.exchange.clientId === "string";
  return typeof value.version === "number" || typeof value.domainUrl === "string" || hasClient;
}

function entriesOf(value: unknown, path: string[] = []): Entry[] {
  if (value === MASK || isConnection(value)) return [{ path, value }];
  if (!isObject(value) || path.length >= MAX_DEPTH) return [];
  return Object.entries(value).flatMap(([key, member]) => entriesOf(member, [...path, key]));
}

function select(entries: Entry[], workload: string | undefined): Entry {
  const nameOf = ({ path }: Entry): string => path.join(".");
  const exact = entries.filter((entry) => workload === undefined || [workload, ""].includes(nameOf(entry)));
  const matches = exact.length > 0 ? exact : entries.filter(({ path }) => path.at(-1) === workload);
  if (matches.length === 1 && matches[0]) return matches[0];
  if (entries.some(({ value }) => value === MASK)) throw maskedConnection();
  const problem =
    matches.length > 0 ? `${matches.length} connections match` : `There is no connection for ${quote(workload)}`;
  const names = quoteAll((matches.length > 0 ? matches : entries).map(nameOf), 30);
  throw new WifError("invalid-input", `${problem}.`, `Name one with --workload: ${names}.`);
}

/**
 * Reads what `pulumi stack output --json --show-secrets` prints: one connection, a map of them, or all of a stack's
 * outputs. `workload` is `name` or `federation.name`, and may be left out when there is only one.
 */
export function parseConnection(text: string, workload?: string): ConnectionInput {
  if (text.trim() === MASK) throw maskedConnection();
  const document = parseDocument(text, "The connection", EXPORT_FIX);
  const isOutputs = isObject(document) && "connections" in document && !isConnection(document.connections);
  const entries = entriesOf(isOutputs && !isObject(document.exchange) ? document.connections : document);
  if (entries.length === 0) throw new WifError("invalid-input", "The JSON holds no connection.", EXPORT_FIX);
  return validateConnection(select(entries, workload).value);
}
