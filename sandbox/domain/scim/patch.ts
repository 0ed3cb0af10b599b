import { isDeepStrictEqual } from "node:util";
import { includes, isObject, objects, type Json } from "../http.ts";
import { invalid, isUnset, missing } from "./kind.ts";
import { matcher } from "./query.ts";

const PATCH_OP = "urn:ietf:params:scim:api:messages:2.0:PatchOp";
const PATH = /^(?:(?<urn>urn:[^[]+):)?(?<name>\w+)(?:\[(?<filter>.+)\])?(?:\.(?<part>[\w$]+))?$/s;

function changed(op: string, old: unknown, value: unknown): unknown {
  if (op === "remove") return undefined;
  if (op !== "add" || !Array.isArray(old)) return value;
  return [...old, ...[value].flat().filter((entry) => !old.some((held) => isDeepStrictEqual(held, entry)))];
}

function applyAt(resource: Json, op: string, path: string, value: unknown): Json {
  const { urn, name, filter, part } = PATH.exec(path)?.groups ?? {};
  if (!name) invalid(`The path ${path} is not valid.`);
  if (urn) {
    const extension = isObject(resource[urn]) ? resource[urn] : {};
    return { ...resource, [urn]: applyAt(extension, op, path.slice(urn.length + 1), value) };
  }
  const old = resource[name];
  const edit = (entry: unknown): unknown =>
    part ? applyAt(isObject(entry) ? entry : {}, op, part, value) : changed(op, entry, value);
  if (!filter) return { ...resource, [name]: edit(old) };

  const entries: unknown[] = Array.isArray(old) ? old : [];
  const test = matcher(filter);
  const matches = (entry: unknown): boolean => test(isObject(entry) ? entry : { value: entry });
  // Assumed: a PATCH whose filter matches nothing is a 400.
  if (!entries.some(matches)) invalid(`Nothing matches ${path}.`);
  return { ...resource, [name]: entries.flatMap((entry) => (matches(entry) ? (edit(entry) ?? []) : [entry])) };
}

/** Applies a PatchOp to a copy of the resource. */
export function patched(resource: Json, body: Json, readOnly: string[]): Json {
  if (!includes(body.schemas, PATCH_OP)) invalid(`schemas must hold ${PATCH_OP}.`);
  if (isUnset(objects(body.Operations))) missing(["Operations"]);

  let result = resource;
  for (const operation of objects(body.Operations)) {
    const { path, value } = operation;
    const op = String(operation.op).toLowerCase();
    if (!["add", "remove", "replace"].includes(op)) invalid(`The operation ${op} is unknown.`);
    if (op !== "remove" && value === undefined) missing(["value"]);
    if (typeof path !== "string" && (op === "remove" || !isObject(value))) missing(["path"]);

    for (const [at, next] of typeof path === "string" ? [[path, value] as const] : Object.entries(value as Json)) {
      if (readOnly.includes(at.split(/[.[]/)[0] ?? at)) invalid(`${at} is read-only.`);
      const whole = at.startsWith("urn:") && isObject(result[at]);
      result = whole ? { ...result, [at]: changed(op, result[at], next) } : applyAt(result, op, at, next);
    }
  }
  return result;
}
