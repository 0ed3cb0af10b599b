// Whether a grant lets its holder change what one bucket serves. It errs towards yes, since it only leads to a warning.
import { matches, MAYBE, NO, YES, type Answer } from "../policy/applies.ts";
import type { Condition, Grant } from "../policy/tree.ts";

// Whoever may update a bucket can move it to a compartment in which they write objects.
const TYPES = ["objects", "buckets", "object-family", "all-resources"];
const PERMISSIONS = ["object_create", "object_overwrite", "bucket_update"];

/** Leaves the grant's place to the caller. Without `bucket`, its name is not known yet. */
export function writesBucket({ action, condition }: Grant, bucket: string | undefined): boolean {
  const writes =
    "permissions" in action
      ? action.permissions.some((one) => PERMISSIONS.includes(one))
      : (action.verb === "use" || action.verb === "manage") && TYPES.includes(action.type);
  return writes && (!condition || holdsFor(bucket, condition) !== NO);
}

function holdsFor(bucket: string | undefined, condition: Condition): Answer {
  if (condition.kind === "unjudged") return MAYBE;
  if (condition.kind !== "test") {
    return Math[condition.kind === "all" ? "min" : "max"](...condition.parts.map((part) => holdsFor(bucket, part)));
  }
  const { operator, operands } = condition;
  const [first, ...rest] = operands;
  if (bucket === undefined || first?.kind !== "variable" || first.value !== "target.bucket.name") return MAYBE;
  const equal = Math.max(...rest.map((operand) => matches(bucket, operand)));
  if (operator === "=" || operator === "in") return equal;
  return operator === "!=" || operator === "not in" ? YES - equal : MAYBE;
}
