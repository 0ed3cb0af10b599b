import type { Context } from "../context.ts";
import { invented, scimError, type Json } from "../http.ts";
import type { Resource } from "../store.ts";

/** What sets one SCIM resource type apart. */
export interface Kind {
  resourceType: string;
  schema: string;
  ocidType: string;
  methods: string[];
  required?: string[];
  unique?: string[];
  immutable?: string[];
  /** Returned whatever is asked for, beside `id`. */
  always?: string[];
  /** Returned only when asked for. */
  onRequest?: string[];
  /** Where absent, any attribute can be filtered on. */
  filterable?: string[];
  /** Server-set attributes beyond the common ones. */
  readOnly?: string[];
  /** Whether an update that holds a read-only attribute is refused, instead of that attribute being ignored. */
  strict?: boolean;
  /** Extension URNs that the server adds to `schemas`. */
  addedSchemas?: string[];
  /** Validates a write, and gives what is stored. */
  accept?(context: Context, input: Json, previous?: Resource): Json;
  /** What a read shows. */
  present?(context: Context, resource: Resource): Resource;
  /** Refuses a deletion, or removes what refers to the resource. */
  release?(context: Context, resource: Resource, force: boolean): void;
}

export const SERVER_SET = [
  ...["id", "meta", "idcsCreatedBy", "idcsLastModifiedBy", "idcsPreventedOperations", "idcsLastUpgradedInRelease"],
  ...["domainOcid", "compartmentOcid", "tenancyOcid", "deleteInProgress"],
];

export function invalid(text: string): never {
  throw scimError(400, invented(text));
}

export function missing(names: string[]): never {
  const detail = `Missing required attribute(s): ${names.join(",")}.`;
  throw scimError(400, detail, "error.common.validation.missingReqAttributes");
}

/** SCIM treats null and an empty list as no value. */
export function isUnset(value: unknown): boolean {
  return value === undefined || value === null || (Array.isArray(value) && value.length === 0);
}

export function without(source: Json, names: string[]): Json {
  return Object.fromEntries(Object.entries(source).filter(([name]) => !names.includes(name)));
}
