import type * as z from "zod";
import { mapValues, type JsonObject } from "../../protocol/formats/json.ts";
import { isStandIn } from "../pulumi/inputs.ts";
import { NO_VALUE, REPORTED, suggest, type Complaint, type Schema } from "./fields.ts";
import { formatPath, type Path, type Problem } from "./problems.ts";

const MOST_ROUNDS = 6;

/** How one component's args are checked. */
export interface ArgsValidator<Args> {
  schema(args: JsonObject): Schema;
  /** Checks across fields. A value that is not known, or was reported already, is a symbol. */
  validate?(args: Args): Problem[];
}

function isPlainObject(value: unknown): value is JsonObject {
  return typeof value === "object" && value !== null && [Object.prototype, null].includes(Object.getPrototypeOf(value));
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

/**
 * Finds every problem in one go. A schema stops looking above a value that failed, so each failure is patched out
 * of a copy and the schema run again, until it passes and the checks across fields can run too.
 */
export function parseArgs<Args>(given: unknown, rules: ArgsValidator<Args>): { args?: Args; problems: Problem[] } {
  // YAML writes a key with nothing after it as null, which is fine for a workload that needs no setting.
  const tree = mapLeaves(given, (leaf, path) =>
    leaf === null && path.length === 2 && path[0] === "workloads" ? {} : leaf,
  );
  if (!isPlainObject(tree))
    return { problems: [{ path: [], message: "They are not an object.", fix: "Give the args as a plain object." }] };

  const schema = rules.schema(tree);
  const problems = new Map<string, Problem>();
  const isNew = (path: Path): boolean => !problems.has(formatPath(path));
  for (let round = 0; round < MOST_ROUNDS; round++) {
    const result = schema.safeParse(tree);
    if (result.success) {
      const args = result.data as Args;
      return { args, problems: [...problems.values(), ...(rules.validate?.(args) ?? [])] };
    }
    for (const { surplus, ...problem } of result.error.issues.flatMap((issue) => toProblems(issue, tree))) {
      const repeated = !isNew(problem.path);
      const emptiedByUs = round > 0 && [...problems.values()].some(({ path }) => startsWith(path, problem.path));
      if (!repeated && !emptiedByUs) problems.set(formatPath(problem.path), problem);
      patch(tree, problem.path, surplus || valueAt(tree, problem.path) === REPORTED);
    }
  }
  return { problems: [...problems.values()] };
}

function startsWith(path: Path, start: Path): boolean {
  return start.every((key, index) => path[index] === key);
}

function patch(tree: JsonObject, path: Path, remove: boolean): void {
  const [parent, key] = [valueAt(tree, path.slice(0, -1)), path.at(-1)];
  if (typeof parent !== "object" || parent === null || key === undefined) return;
  if (remove) Reflect.deleteProperty(parent, key);
  else Reflect.set(parent, key, REPORTED);
}

function toProblems(issue: z.core.$ZodIssue, tree: JsonObject): (Problem & Complaint)[] {
  const { path, message } = issue;
  if (issue.code === "custom") {
    const { fix, code, surplus } = issue.params as Complaint;
    return [{ path, message, fix, code, surplus }];
  }
  if (issue.code === "unrecognized_keys") {
    const known = message.split(" ");
    return issue.keys.map((key) => ({
      path: [...path, key],
      message: "This key is not known.",
      fix: suggest(key, known),
      surplus: true,
    }));
  }
  const value = valueAt(tree, path);
  if (value === null) return [{ path, ...NO_VALUE }];
  if (value === undefined) return [{ path, message: "It is missing.", fix: "Set it." }];
  return isStandIn(value)
    ? [
        {
          path,
          message: "It is an Output, but its keys decide what gets made.",
          fix: "Give a plain object; its values may be Outputs.",
        },
      ]
    : [
        {
          path,
          message: `It is ${Array.isArray(value) ? "a list" : `a ${typeof value}`}, where keys and values are meant.`,
          fix: "Give an object.",
        },
      ];
}
