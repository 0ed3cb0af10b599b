import { parse, Tester, type Filter } from "scim2-parse-filter";
import { isObject, type Json, type Reply } from "../http.ts";
import type { Resource } from "../store.ts";
import { invalid, without, type Kind } from "./kind.ts";

const DEFAULT_PAGE = 50;
const MAX_PAGE = 1000;
const CASE_INSENSITIVE = ["name", "username", "displayname"];
const ATTRIBUTE_SETS = ["all", "always", "never", "request", "default"];
const tester = new Tester();

/** An attribute's value as it is compared. */
export function comparable(name: string, value: unknown): unknown {
  return typeof value === "string" && CASE_INSENSITIVE.includes(name.toLowerCase()) ? value.toLowerCase() : value;
}

function prepared(filter: Filter, strings: string[], filterable?: string[]): Filter {
  if ("filters" in filter) return { ...filter, filters: filter.filters.map((it) => prepared(it, strings, filterable)) };
  if (filter.op === "not") return { ...filter, filter: prepared(filter.filter, strings, filterable) };
  const root = filter.attrPath.toLowerCase().split(".")[0];
  if (filterable && !filterable.some((name) => name.toLowerCase() === root)) {
    invalid(`${filter.attrPath} cannot be filtered on.`);
  }
  if (filter.op === "[]") return { ...filter, valFilter: prepared(filter.valFilter, strings) };
  if (!("compValue" in filter)) return filter;
  const value = typeof filter.compValue === "string" ? strings[Number(filter.compValue)] : filter.compValue;
  return { ...filter, compValue: comparable(filter.attrPath, value) as typeof filter.compValue };
}

export function matcher(text: string, filterable?: string[]): (resource: Json) => boolean {
  let parsed: Filter;
  const strings: string[] = [];
  try {
    // The parser does not decode JSON escapes, so it gets each string's index in its place.
    parsed = parse(text.replace(/"(?:[^"\\]|\\.)*"/g, (literal) => `"${strings.push(JSON.parse(literal)) - 1}"`));
  } catch {
    invalid("The filter is not valid.");
  }
  const filter = prepared(parsed, strings, filterable);
  return (resource) => {
    const entries = Object.entries(resource).map(([name, value]) => [name, comparable(name, value)]);
    return tester.test(Object.fromEntries(entries), filter);
  };
}

function listed(query: URLSearchParams, name: string): string[] {
  const values = query.getAll(name).flatMap((value) => value.split(","));
  return values.map((value) => value.trim().toLowerCase()).filter(Boolean);
}

/** Gives the function that keeps what `attributes` and `attributeSets` ask for. */
export function projection(kind: Kind, query: URLSearchParams): (resource: Json) => Json {
  const names = listed(query, "attributes");
  const sets = listed(query, "attributeSets");
  if (sets.some((set) => !ATTRIBUTE_SETS.includes(set))) invalid("attributeSets holds an unknown value.");
  if (names.length + sets.length === 0) sets.push("default");
  const onRequest = ["tags", ...(kind.onRequest ?? [])];

  const wanted = (name: string): boolean =>
    ["id", "schemas", ...(kind.always ?? [])].includes(name) ||
    sets.includes("all") ||
    sets.includes(onRequest.includes(name) ? "request" : "default") ||
    names.some((asked) => asked === name.toLowerCase() || asked.startsWith(`${name.toLowerCase()}.`));

  return (resource) => {
    const kept: Json = {};
    for (const [name, value] of Object.entries(resource)) {
      if (name.startsWith("urn:") && isObject(value)) {
        const hidden = Object.keys(value).filter((part) => !wanted(`${name}:${part}`));
        const extension = names.includes(name.toLowerCase()) ? value : without(value, hidden);
        if (Object.keys(extension).length > 0) kept[name] = extension;
      } else if (wanted(name)) kept[name] = value;
    }
    return kept;
  };
}

function integer(query: URLSearchParams, name: string): number | undefined {
  const text = query.get(name);
  if (text === null) return undefined;
  return /^-?\d+$/.test(text) ? Number(text) : invalid(`${name} must be an integer.`);
}

export function search(kind: Kind, resources: Resource[], query: URLSearchParams): Reply {
  const filter = query.get("filter");
  const found = filter ? resources.filter(matcher(filter, kind.filterable)) : [...resources];
  const sortBy = query.get("sortBy");
  if (sortBy) found.sort((a, b) => String(a[sortBy]).localeCompare(String(b[sortBy])));
  if (sortBy && query.get("sortOrder")?.toLowerCase() === "descending") found.reverse();

  const asked = integer(query, "count") ?? integer(query, "limit") ?? DEFAULT_PAGE;
  const size = Math.max(0, Math.min(asked, MAX_PAGE));
  const startIndex = Math.max(1, integer(query, "startIndex") ?? integer(query, "page") ?? 1);
  const next = startIndex + size;
  const page = found.slice(startIndex - 1, next - 1).map(projection(kind, query));
  return {
    status: 200,
    headers: size > 0 && next <= found.length ? { "opc-next-page": String(next) } : {},
    body: {
      schemas: ["urn:ietf:params:scim:api:messages:2.0:ListResponse"],
      totalResults: found.length,
      // Assumed: an empty list has no `Resources`.
      ...(page.length > 0 && { Resources: page }),
      startIndex,
      itemsPerPage: size,
    },
  };
}
