import type { Context } from "../context.ts";
import type { Principal } from "../credentials.ts";
import { field, includes, scimError, type Json } from "../http.ts";
import { newId, newOcid, type Collection, type Resource } from "../store.ts";
import { appRoles, apps, grants } from "./apps.ts";
import { diagnosticRecords, settings } from "./diagnostics.ts";
import { invalid, isUnset, missing, SERVER_SET, without, type Kind } from "./kind.ts";
import { groups, users } from "./people.ts";
import { comparable } from "./query.ts";
import { trusts } from "./trusts.ts";

export type ScimCollection = Exclude<Collection, "Policies">;

export const KINDS: Record<ScimCollection, Kind> = {
  Apps: apps,
  Users: users,
  Groups: groups,
  Grants: grants,
  AppRoles: appRoles,
  IdentityPropagationTrusts: trusts,
  Settings: settings,
  DiagnosticRecords: diagnosticRecords,
};

export function readOnlyOf(kind: Kind): string[] {
  return [...SERVER_SET, ...(kind.readOnly ?? [])];
}

/** Adds what the server sets on every write, a new version included. */
export function stamped(
  context: Context,
  collection: ScimCollection,
  attributes: Json,
  caller: Principal,
  previous?: Resource,
): Resource {
  const kind = KINDS[collection];
  const ocid = String(previous?.ocid ?? newOcid(kind.ocidType));
  const freshId = collection === "Apps" && context.options.appIdsAreOcids ? ocid : newId();
  const id = String(previous?.id ?? attributes.id ?? freshId);
  const now = new Date().toISOString();
  const author = { type: caller.kind === "app" ? "App" : "User", value: caller.id, display: caller.name };
  return {
    ...attributes,
    schemas: [...new Set([attributes.schemas ?? kind.schema, kind.addedSchemas ?? []].flat())],
    id,
    ocid,
    domainOcid: context.domainOcid,
    compartmentOcid: context.tenancy,
    tenancyOcid: context.tenancy,
    idcsCreatedBy: previous?.idcsCreatedBy ?? author,
    idcsLastModifiedBy: author,
    meta: {
      resourceType: kind.resourceType,
      created: field(previous?.meta, "created") ?? now,
      lastModified: now,
      location: `${context.url}/admin/v1/${collection}/${id}`,
      version: newId(),
    },
  };
}

/** Validates the full new state of a resource, and gives what to store. */
export function validated(context: Context, collection: ScimCollection, body: Json, previous?: Resource): Json {
  const kind = KINDS[collection];
  const unset = Object.keys(body).filter((name) => isUnset(body[name]));
  const input = without(body, [...readOnlyOf(kind), ...unset]);

  for (const name of previous ? ["ocid", ...(kind.immutable ?? [])] : []) {
    if (!kind.required?.includes(name)) input[name] ??= previous?.[name];
    if (name in input && input[name] !== previous?.[name]) invalid(`${name} is immutable.`);
  }
  const lacking = ["schemas", ...(kind.required ?? [])].filter((name) => isUnset(input[name]) || input[name] === "");
  if (lacking.length > 0) missing(lacking);
  if (!includes(input.schemas, kind.schema)) invalid(`schemas must hold ${kind.schema}.`);

  const others = context.store.list(collection).filter((other) => other.id !== previous?.id);
  for (const name of kind.unique ?? []) {
    if (others.some((other) => comparable(name, other[name]) === comparable(name, input[name]))) {
      throw scimError(409, `${kind.resourceType} with the same ${name} already exists.`);
    }
  }
  return kind.accept?.(context, input, previous) ?? input;
}
