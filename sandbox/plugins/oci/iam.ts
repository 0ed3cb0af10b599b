import { asList, asProps, each, list, map, pick, string } from "../bridge/schema.ts";
import type { FunctionType, Props, ResourceType } from "../bridge/schema.ts";
import { retrying } from "../http.ts";
import { call, unlessGone, withQuery } from "./client.ts";
import type { OciClient } from "./client.ts";

const required = string({ required: true });
const POLICY_DETAILS = ["description", "statements", "freeformTags", "definedTags"];
const POLICY_IDENTITY = ["compartmentId", "name"];

function itemUrl(client: OciClient, collection: string, id: unknown, suffix = ""): URL {
  return new URL(`${client.iam}/${collection}/${encodeURIComponent(String(id))}${suffix}`);
}

function policyState(json: unknown): Props {
  const reply = asProps(json);
  return { ...pick(reply, ["id", "timeCreated", ...POLICY_IDENTITY, ...POLICY_DETAILS]), state: reply.lifecycleState };
}

export const policy: ResourceType<OciClient> = {
  fields: {
    compartmentId: string({ required: true, replaces: true }),
    name: string({ required: true, replaces: true, autoNamed: true }),
    description: required,
    statements: list(string(), {
      required: true,
      validate: (statements: unknown[]) => (statements.length > 0 ? undefined : "requires 1 item minimum"),
    }),
    ...each(["freeformTags", "definedTags"], map({ computed: true })),
    ...each(["state", "timeCreated"], string({ output: true })),
  },
  async create(client, planned) {
    const body = pick(planned, [...POLICY_IDENTITY, ...POLICY_DETAILS]);
    const { id } = asProps((await call(client, "POST", new URL(`${client.iam}/policies`), body)).json);
    const settled = await retrying(
      () => call(client, "GET", itemUrl(client, "policies", id)),
      (reply) => (policyState(reply.json).state === "CREATING" ? 60_000 : 0),
    );
    const created = policyState(settled.json);
    if (created.state !== "ACTIVE") throw new Error(`policy ${id} is ${created.state}, and should be ACTIVE`);
    return created;
  },
  async read(client, { id }) {
    const reply = await unlessGone(call(client, "GET", itemUrl(client, "policies", id)));
    const found = reply && policyState(reply.json);
    return found?.state === "DELETED" ? undefined : found;
  },
  async update(client, planned) {
    const url = itemUrl(client, "policies", planned.id);
    return policyState((await call(client, "PUT", url, pick(planned, POLICY_DETAILS))).json);
  },
  async delete(client, { id }) {
    await unlessGone(call(client, "DELETE", itemUrl(client, "policies", id)));
  },
};

function withState(json: unknown): Props {
  const { lifecycleState, ...rest } = asProps(json);
  return { ...rest, state: lifecycleState };
}

/** Assumed: a 404 gives a function an empty result and no error. */
function lookup(args: FunctionType<OciClient>["args"], find: FunctionType<OciClient>["call"]): FunctionType<OciClient> {
  return { args, call: async (client, given) => (await unlessGone(find(client, given))) ?? {} };
}

function getOne(collection: string, idArg: string): FunctionType<OciClient> {
  return lookup({ [idArg]: required }, async (client, given) =>
    withState((await call(client, "GET", itemUrl(client, collection, given[idArg]))).json),
  );
}

/** Every page of what one compartment holds. */
function getAll(collection: string, filters: string[]): FunctionType<OciClient> {
  const args = { compartmentId: required, ...each([...filters, "state"], string()) };
  return lookup(args, async (client, { state, ...query }) => {
    const items: Props[] = [];
    let page: unknown;
    do {
      const url = withQuery(`${client.iam}/${collection}`, { ...query, lifecycleState: state, page });
      const reply = await call(client, "GET", url);
      items.push(...asList(reply.json).map(withState));
      page = reply.headers["opc-next-page"];
    } while (page);
    return { id: `Identity-${collection}-DataSource`, [collection]: items };
  });
}

export const getDomain = getOne("domains", "domainId");
export const getDomains = getAll("domains", ["displayName", "url", "homeRegionUrl", "type", "licenseType"]);
export const getCompartment = getOne("compartments", "id");
export const getCompartments = getAll("compartments", ["name"]);
export const getPolicies = getAll("policies", []);

export const getRegionSubscriptions = lookup({ tenancyId: required }, async (client, { tenancyId }) => {
  const reply = await call(client, "GET", itemUrl(client, "tenancies", tenancyId, "/regionSubscriptions"));
  const regionSubscriptions = asList<Props>(reply.json).map(({ status, ...region }) => ({ ...region, state: status }));
  return { id: "IdentityRegionSubscriptionsDataSource", regionSubscriptions };
});
