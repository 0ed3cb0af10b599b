// Finds apps, users and groups in a domain by name, through the official provider.
import type * as pulumi from "@pulumi/pulumi";
import { setImmediate } from "node:timers/promises";
import { equalsFilter } from "../../protocol/admin/scim.ts";
import { askIfAble, type Asker } from "../deployer/ask.ts";
import { perRun } from "../pulumi/run.ts";
import { identity } from "../pulumi/stock.ts";
import { readDeployed } from "../state/deployed.ts";
import { STOCK, type InDomain } from "../state/types.ts";

/** Keeps a filter well within what a URL holds. */
const NAMES_IN_A_REQUEST = 20;

type Query = { idcsEndpoint: string; attributes: string };

interface Kind {
  attribute: "name" | "userName" | "displayName";
  others: string[];
  search(query: Query, filter: string, opts: pulumi.InvokeOptions): Promise<InDomain[] | undefined>;
}

const KINDS = {
  app: {
    attribute: "name",
    others: ["active", "description", "domainOcid", "tenancyOcid"],
    search: async (query, appFilter, opts) => (await identity().getDomainsApps({ ...query, appFilter }, opts))?.apps,
  },
  user: {
    attribute: "userName",
    others: ["active"],
    search: async (query, userFilter, opts) =>
      (await identity().getDomainsUsers({ ...query, userFilter }, opts))?.users,
  },
  group: {
    attribute: "displayName",
    others: [],
    search: async (query, groupFilter, opts) =>
      (await identity().getDomainsGroups({ ...query, groupFilter }, opts))?.groups,
  },
} satisfies Record<string, Kind>;

export interface Named {
  kind: keyof typeof KINDS;
  name: string;
  idcsEndpoint: string;
}

interface Batch {
  names: string[];
  found: Promise<InDomain[] | undefined>;
}

const openBatches = perRun(() => new Map<Asker["provider"], Map<string, Batch>>());

const hasName = ({ kind, name }: Named, one: InDomain): boolean =>
  one[KINDS[kind].attribute]?.toLowerCase() === name.toLowerCase();

/** The one in the stack's state, whichever component or program made it. */
export async function findInState(named: Named): Promise<InDomain | undefined> {
  const all = (await readDeployed()).all<InDomain>(STOCK[named.kind]);
  return all.find(({ outputs }) => outputs.idcsEndpoint === named.idcsEndpoint && hasName(named, outputs))?.outputs;
}

/** "absent" if the domain has none of that name, and undefined if the look-up fails. */
export async function findInDomain(asker: Asker, named: Named): Promise<InDomain | "absent" | undefined> {
  const all = await search(asker, named);
  return all && (all.find((one) => hasName(named, one)) ?? "absent");
}

/** Names that are asked for at one moment share a request, since a Free domain allows few in a second. */
function search(asker: Asker, { kind, idcsEndpoint, name }: Named): Batch["found"] {
  const open = openBatches().get(asker.provider) ?? new Map<string, Batch>();
  openBatches().set(asker.provider, open);
  const key = `${kind} at ${idcsEndpoint}`;
  const batch = open.get(key);
  if (batch && batch.names.length < NAMES_IN_A_REQUEST) {
    batch.names.push(name);
    return batch.found;
  }
  const names = [name];
  const { attribute, others, search }: Kind = KINDS[kind];
  const found = setImmediate().then(async () => {
    if (open.get(key)?.names === names) open.delete(key);
    const filter = names.map((one) => equalsFilter(attribute, one)).join(" or ");
    const query = { idcsEndpoint, attributes: [attribute, ...others].join() };
    const ask = async (opts: pulumi.InvokeOptions): Promise<{ all?: InDomain[] }> => ({
      all: (await search(query, filter, opts)) ?? [],
    });
    return (await askIfAble(asker, `${key}: ${filter}`, ask))?.all;
  });
  open.set(key, { names, found });
  return found;
}
