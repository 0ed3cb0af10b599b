// Whether a grant lets its holder change what one bucket serves. It errs towards yes, since it only leads to a warning.
import { admits, NO } from "../policy/applies.ts";
import type { Grant } from "../policy/tree.ts";

// Whoever may update a bucket can move it to a compartment in which they write objects.
const TYPES = ["objects", "buckets", "object-family", "all-resources"];
const PERMISSIONS = ["object_create", "object_overwrite", "bucket_update"];

/** Leaves the grant's place to the caller. Without `bucket`, its name is not known yet. */
export function writesBucket({ action, condition }: Grant, bucket: string | undefined): boolean {
  const writes =
    "permissions" in action
      ? action.permissions.some((one) => PERMISSIONS.includes(one))
      : (action.verb === "use" || action.verb === "manage") && TYPES.includes(action.type);
  return writes && (!condition || admits(condition, /^target\.bucket\.name$/, () => bucket) !== NO);
}
