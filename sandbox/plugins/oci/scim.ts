import { crc32 } from "node:zlib";
import { asList, asProps, isUnset, list, mapProps, number, string } from "../bridge/schema.ts";
import type { Field, Fields, FunctionType, Props, ResourceType } from "../bridge/schema.ts";
import { call, unlessGone, withQuery } from "./client.ts";
import type { OciClient } from "./client.ts";

/** Inputs that shape the request and are no part of the SCIM resource. */
const requestFields: Fields = {
  idcsEndpoint: string({ required: true, replaces: true }),
  attributeSets: list(string()),
  attributes: string(),
  authorization: string(),
  resourceTypeSchemaVersion: string(),
};

export interface ScimTable {
  collection: string;
  fields: Fields;
  /** Inputs that a PUT leaves out. */
  createOnly?: string[];
  /** A PUT carries the read-only `id`. */
  putsId?: boolean;
  /** A PUT carries the read-only values inside blocks, as they were read. Assumed: only where Oracle's tests show it. */
  putsReadOnly?: boolean;
  /** There is no PUT: every input replaces. */
  immutable?: boolean;
}

export function scimResource(table: ScimTable): ResourceType<OciClient> {
  const { forceDelete: _queryOnly, ...attributes } = table.fields;
  const fields = { ...requestFields, ...table.fields };
  const urlOf = (state: Props, query: Props = selection(state)): URL => {
    const path = state.id ? `/${encodeURIComponent(String(state.id))}` : "";
    return withQuery(`${adminUrl(state)}/${table.collection}${path}`, query);
  };
  const exchange = async (client: OciClient, method: string, state: Props, body?: Props): Promise<Props> => {
    const reply = asProps((await call(client, method, urlOf(state), body)).json);
    return { ...fromScim(attributes, reply), id: reply.id };
  };
  const updatable = mapProps(attributes, (field, key) =>
    table.createOnly?.includes(key) ? undefined : field,
  ) as Fields;
  return {
    fields: table.immutable ? (mapProps(fields, (field) => ({ ...field, replaces: true })) as Fields) : fields,
    create: (client, planned) => exchange(client, "POST", planned, toScim(attributes, planned)),
    async read(client, stored) {
      const [, idcsEndpoint, id] = /^idcsEndpoint\/(.+)\/\w+\/([^/]+)$/.exec(String(stored.id)) ?? [];
      const state = id ? { ...stored, idcsEndpoint, id } : stored;
      const found = await unlessGone(exchange(client, "GET", state));
      return found && { ...state, ...found };
    },
    update(client, planned) {
      const body = toScim(updatable, planned, table.putsReadOnly);
      return exchange(client, "PUT", planned, table.putsId ? { ...body, id: planned.id } : body);
    },
    async delete(client, state) {
      await unlessGone(call(client, "DELETE", urlOf(state, { forceDelete: state.forceDelete })));
    },
  };
}

/** A function that lists a collection, such as `getDomainsUsers` for the noun `user`. */
export function scimSearch(collection: string, noun: string, attributes: Fields): FunctionType<OciClient> {
  const { forceDelete: _queryOnly, ...fields } = attributes;
  const search = async (client: OciClient, args: Props): Promise<Props> => {
    const found: Props[] = [];
    const query = { ...selection(args), filter: args[`${noun}Filter`], count: args[`${noun}Count`] };
    for (let startIndex = args.startIndex; ;) {
      const url = withQuery(`${adminUrl(args)}/${collection}`, { ...query, startIndex });
      const { Resources, ...page } = asProps((await call(client, "GET", url)).json);
      if ([page.startIndex, page.itemsPerPage, page.totalResults].some(isUnset)) {
        throw new Error(`the list of ${collection} lacks startIndex, itemsPerPage or totalResults`);
      }
      found.push(...asList<Props>(Resources));
      startIndex = Number(page.startIndex) + Number(page.itemsPerPage);
      if (asList(Resources).length === 0 || Number(startIndex) > Number(page.totalResults)) {
        const items = found.map((item) => ({ ...blocksAsLists(fields, fromScim(fields, item)), id: item.id }));
        return { ...page, id: `IdentityDomains${collection}DataSource`, [`${noun}s`]: items };
      }
    }
  };
  return {
    args: { ...requestFields, [`${noun}Filter`]: string(), [`${noun}Count`]: number(), startIndex: number() },
    call: async (client, args) => (await unlessGone(search(client, args))) ?? {},
  };
}

/** In a function's result, a single block is a list under a plural name. */
function blocksAsLists(fields: Fields, props: Props): Props {
  const entries = Object.entries(props).map(([key, value]) =>
    fields[key]?.kind === "object" ? [key.replace(/s?$/, "s"), value ? [value] : []] : [key, value],
  );
  return Object.fromEntries(entries);
}

function adminUrl({ idcsEndpoint }: Props): string {
  if (!/^https?:\/\/[^/?#@]+$/.test(String(idcsEndpoint))) {
    throw new Error(`host is invalid. endpoint must not contain user info, path, query, or fragment: ${idcsEndpoint}`);
  }
  return `${idcsEndpoint}/admin/v1`;
}

function selection(state: Props): Props {
  return { attributes: state.attributes || undefined, attributeSets: state.attributeSets };
}

function toScim(fields: Fields, props: Props, readOnlyInBlocks = false, readOnly = false): Props {
  const convert = (field: Field, value: unknown): unknown => {
    if ("fields" in field) return toScim(field.fields, asProps(value), readOnlyInBlocks, readOnlyInBlocks);
    if (!("of" in field)) return value;
    const items = asList(value).map((item) => convert(field.of, item));
    return field.kind === "set" ? inHashOrder(items) : items;
  };
  const sent = Object.entries(fields).filter(([key, field]) => !isUnset(props[key]) && (readOnly || !field.output));
  return Object.fromEntries(sent.map(([key, field]) => [field.wire ?? key, convert(field, props[key])]));
}

/** A set is sent in the order of its elements' hashes. Assumed: the hash itself, which is not Terraform's. */
function inHashOrder(items: unknown[]): unknown[] {
  const hash = (item: unknown): number => crc32(JSON.stringify(item));
  return items.toSorted((a, b) => hash(a) - hash(b));
}

/** A scalar that the reply lacks is left as it was. A list or block that it lacks is emptied. */
function fromScim(fields: Fields, reply: Props): Props {
  const convert = (field: Field, value: unknown): unknown => {
    if ("of" in field) return [value ?? []].flat().map((item) => convert(field.of, item));
    if ("fields" in field) return isUnset(value) ? null : fromScim(field.fields, asProps(value));
    return value;
  };
  const entries = Object.entries(fields).map(([key, field]) => [key, convert(field, reply[field.wire ?? key])]);
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
}
