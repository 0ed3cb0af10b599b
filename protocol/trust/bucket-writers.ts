// Whether a grant lets its holder replace an object in one bucket. It errs towards yes, since it only leads to a warning.
import { grantCovers, plainSpelling } from "./policies.ts";

const WRITES = ["use objects", "use object-family"];

/** `places` are the ways in which the grant's policy can name the bucket's compartment, or one above it. */
export function writesBucket(grant: string, bucket: string | undefined, places: string[]): boolean {
  const [, action = "", condition = ""] = /^(.*?)(?:\bwhere\b(.*))?$/s.exec(plainSpelling(grant)) ?? [];
  const withVerb = action.trim().replace(/^\{.*\bobject_(?:overwrite|create)\b.*\} ?/, "use objects ");
  const covers = (place: string): boolean =>
    WRITES.some((write) => grantCovers(withVerb, `${write} in ${place}`.toLowerCase(), { sameScope: true }));
  return places.some(covers) && !sparesBucket(condition, bucket);
}

function sparesBucket(condition: string, bucket: string | undefined): boolean {
  const tests = condition.replace(/^ ?(?:all|any) ?\{|\}$/g, "").split(",");
  const spares = (test: string): boolean => {
    const [, not, name, pattern] = /^ ?target\.bucket\.name(!?)=(?:'(.*)'|\/(.*)\/)$/.exec(test) ?? [];
    if (name === undefined && pattern === undefined) return false;
    if (bucket === undefined) return name !== undefined && !not;
    const parts = pattern?.split("*").map((part) => part.replace(/\W/g, "\\$&"));
    const matches = parts ? new RegExp(`^${parts.join(".*")}$`).test(bucket) : name === bucket;
    return matches === Boolean(not);
  };
  return /\bany ?\{/.test(condition) ? tests.every(spares) : tests.some(spares);
}
