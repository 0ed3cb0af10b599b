import type { Place } from "./tree.ts";

export interface Compartment {
  id: string;
  name: string;
  /** Its parent. */
  compartmentId: string;
}

/** A tenancy's compartments. The tenancy is the root, and is not among those listed. */
export class CompartmentTree {
  readonly tenancy: string;
  readonly #byId: Map<string, Compartment>;
  readonly #children: Map<string, Compartment[]>;

  constructor(tenancy: string, listed: Compartment[]) {
    this.tenancy = tenancy;
    this.#byId = new Map(listed.map((one) => [one.id, one]));
    this.#children = Map.groupBy(listed, ({ compartmentId }) => compartmentId);
  }

  get ids(): string[] {
    return [this.tenancy, ...this.#byId.keys()];
  }

  /** The compartments from the root down to this one. */
  lineOf(id: string): string[] {
    const line = new Set<string>();
    for (let at: string | undefined = id; at && !line.has(at); at = this.#byId.get(at)?.compartmentId) line.add(at);
    return [...line.add(this.tenancy)].reverse();
  }

  /** As a policy of the tenancy would name it, or `tenancy`. */
  pathOf(id: string): string {
    const [, ...below] = this.lineOf(id);
    return below.map((one) => this.#byId.get(one)?.name ?? one).join(":") || "tenancy";
  }

  /** What a person may mean by an OCID, by a path from the root, or else by a name at any depth. */
  find(given: string): string[] {
    const wanted = given.toLowerCase();
    const exact = this.ids.filter((id) => id === given || this.pathOf(id).toLowerCase() === wanted);
    return exact.length > 0 ? exact : this.ids.filter((id) => this.#byId.get(id)?.name.toLowerCase() === wanted);
  }

  /** What a policy in `base` means by a place. A name may be its own compartment's or a child's, so there can be two. */
  resolve(place: Place, base: string): string[] {
    if (place.kind !== "path") return [place.kind === "id" ? place.id : this.tenancy];
    const follow = (from: string | undefined, name: string): string | undefined =>
      this.#children.get(from ?? "")?.find((child) => child.name.toLowerCase() === name)?.id;
    const [first, ...rest] = place.names;
    const own = this.#byId.get(base)?.name.toLowerCase() === first ? base : undefined;
    return [place.names.reduce(follow, base), rest.reduce(follow, own)].filter((id) => id !== undefined);
  }
}
