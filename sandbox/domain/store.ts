import { randomBytes } from "node:crypto";
import type { Json } from "./http.ts";

export type Collection =
  | "Apps"
  | "Users"
  | "Groups"
  | "Grants"
  | "AppRoles"
  | "IdentityPropagationTrusts"
  | "Settings"
  | "DiagnosticRecords"
  | "Policies";

export interface Resource extends Json {
  id: string;
}

interface Version {
  at: number;
  /** Absent once deleted. */
  resource?: Resource;
}

export function newId(): string {
  return randomBytes(16).toString("hex");
}

export function newOcid(type: string): string {
  return `ocid1.${type}.oc1..aaaaaaaa${randomBytes(26).toString("hex")}`;
}

/** Keeps every version of every resource, since what takes effect can lag behind what a read shows. */
export class Store {
  readonly #collections = new Map<Collection, Map<string, Version[]>>();
  #discarding = false;

  #histories(collection: Collection): Map<string, Version[]> {
    const histories = this.#collections.get(collection) ?? new Map<string, Version[]>();
    this.#collections.set(collection, histories);
    return histories;
  }

  #append(collection: Collection, id: string, version: Version): void {
    if (this.#discarding) return;
    const histories = this.#histories(collection);
    histories.set(id, [...(histories.get(id) ?? []), version]);
  }

  get(collection: Collection, id: unknown, at = Infinity): Resource | undefined {
    if (typeof id !== "string") return undefined;
    return this.#histories(collection)
      .get(id)
      ?.findLast((version) => version.at <= at)?.resource;
  }

  list(collection: Collection, at = Infinity): Resource[] {
    return [...this.#histories(collection).keys()].flatMap((id) => this.get(collection, id, at) ?? []);
  }

  put(collection: Collection, resource: Resource, at = Date.now()): Resource {
    this.#append(collection, resource.id, { at, resource });
    return resource;
  }

  delete(collection: Collection, id: string, at = Date.now()): void {
    this.#append(collection, id, { at });
  }

  /** Runs `work` and forgets what it writes. */
  discarding<T>(work: () => T): T {
    this.#discarding = true;
    try {
      return work();
    } finally {
      this.#discarding = false;
    }
  }
}
