import { equalsFilter, type Scim } from "./scim.ts";

// Keeps the filter well inside common limits on a URL's length.
const VALUES_PER_REQUEST = 25;

/** The resources whose `attribute` is one of `values`, in as few requests as fit. */
export async function findBy<T>(
  scim: Scim,
  collection: string,
  attribute: string,
  values: string[],
  query: Record<string, string>,
): Promise<T[]> {
  const found: T[] = [];
  for (let start = 0; start < values.length; start += VALUES_PER_REQUEST) {
    const filters = values.slice(start, start + VALUES_PER_REQUEST).map((value) => equalsFilter(attribute, value));
    found.push(...(await scim.list<T>(collection, { filter: filters.join(" or "), ...query })));
  }
  return found;
}
