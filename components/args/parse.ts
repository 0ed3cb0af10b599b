import { isObject, mapValues, type JsonObject } from "../../protocol/formats/json.ts";
import { readerOf, REPORTED, type Schema } from "./fields.ts";
import type { Path, Problem } from "./problems.ts";

/** How one component's args are checked. */
export interface ArgsValidator<Args> {
  schema(args: JsonObject): Schema;
  /** Checks across fields. A value that is not known, or was reported already, is a symbol. */
  validate?(args: Args): Problem[];
}

function isPlainObject(value: unknown): value is JsonObject {
  return isObject(value) && [Object.prototype, null].includes(Reflect.getPrototypeOf(value));
}

/** Copies plain objects and lists, and passes all else through `change`. What is in a `transform` is not ours to read. */
export function mapLeaves(value: unknown, change: (leaf: unknown, path: Path) => unknown, path: Path = []): unknown {
  if (path.length === 2 && path[0] === "transform") return value;
  if (Array.isArray(value)) return value.map((item, index) => mapLeaves(item, change, [...path, index]));
  return isPlainObject(value)
    ? mapValues(value, (item, key) => mapLeaves(item, change, [...path, key]))
    : change(value, path);
}

export function valueAt(tree: unknown, path: Path): unknown {
  return path.reduce((node, key) => (node as Record<PropertyKey, unknown> | undefined)?.[key], tree);
}

/** Finds every problem in one pass. `args` is missing if a part that the checks across fields need is. */
export function parseArgs<Args>(given: unknown, rules: ArgsValidator<Args>): { args?: Args; problems: Problem[] } {
  // YAML writes a key with nothing after it as null, which is fine for a workload that needs no setting.
  const isWorkload = (path: Path): boolean => path.length === 2 && path[0] === "workloads";
  const tree = mapLeaves(given, (leaf, path) => (leaf === null && isWorkload(path) ? {} : leaf));
  if (!isPlainObject(tree))
    return { problems: [{ path: [], message: "They are not an object.", fix: "Give the args as a plain object." }] };

  const { value, complaints } = readerOf(rules.schema(tree))(tree);
  const problems: Problem[] = [];
  for (const { path, message, fix, code, surplus, rank } of complaints.sort((a, b) => a.rank - b.rank)) {
    // One problem for each place, and none from a rule about a part that has one of its own.
    const covers = (earlier: Problem): boolean =>
      (rank > 0 || earlier.path.length === path.length) && path.every((key, index) => earlier.path[index] === key);
    if (!problems.some(covers)) problems.push({ path, message, fix, code });
    // The checks across fields must not trip over what has been reported.
    const parent = valueAt(value, path.slice(0, -1)) ?? {};
    if (surplus) Reflect.deleteProperty(parent, path.at(-1) ?? "");
    else Reflect.set(parent, path.at(-1) ?? "", REPORTED);
  }
  const args = value as Args | undefined;
  return { args, problems: [...problems, ...((args && rules.validate?.(args)) ?? [])] };
}
