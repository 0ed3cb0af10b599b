// The tenancy's compartments, where the option `compartments` names them.
import type { Context } from "./context.ts";
import { apiError } from "./http.ts";
import { partsOf } from "./statements.ts";

interface Compartment {
  id: string;
  /** Its parent. */
  compartmentId: string;
  name: string;
  lifecycleState: "ACTIVE";
}

/** An id follows from the path: `apps:dev` is `ocid1.compartment.oc1..apps.dev`. */
export function listCompartments({ tenancy, options }: Context): Compartment[] {
  const idOf = (names: string[]): string => (names.length > 0 ? `ocid1.compartment.oc1..${names.join(".")}` : tenancy);
  const all = (options.compartments ?? []).flatMap((path) =>
    path.split(":").map((name, depth, names): Compartment => {
      const above = names.slice(0, depth);
      return { id: idOf([...above, name]), compartmentId: idOf(above), name, lifecycleState: "ACTIVE" };
    }),
  );
  return [...new Map(all.map((one) => [one.id, one])).values()];
}

/** Refuses a statement about a place that is not the policy's own compartment or below it. */
export function checkPlaces(context: Context, attachedTo: string, statements: string[]): void {
  if (!context.options.compartments) return;
  const all = listCompartments(context);
  const isWithin = (id: string | undefined): boolean =>
    id === attachedTo || (id !== undefined && isWithin(all.find((one) => one.id === id)?.compartmentId));
  // Assumed: names ignore case, and a path may start at the policy's own compartment.
  const follow = (path: string, from: string | undefined): string | undefined =>
    path
      .toLowerCase()
      .split(":")
      .reduce((id, name) => all.find((one) => one.compartmentId === id && one.name.toLowerCase() === name)?.id, from);
  const starts = [attachedTo, all.find(({ id }) => id === attachedTo)?.compartmentId];

  for (const statement of statements) {
    const { id, path } = partsOf(statement)?.compartment ?? {};
    const places = path ? starts.map((start) => follow(path, start)) : [id ?? context.tenancy];
    if (places.some(isWithin)) continue;
    const message = `Compartment {${path ?? places[0]}} does not exist or is not part of the policy compartment subtree`;
    throw apiError(400, "InvalidParameter", message);
  }
}
