// Oracle's provider repeats a create whose name is taken for two minutes, and then says only "409-BadErrorResponse".
import type * as pulumi from "@pulumi/pulumi";
import { setImmediate } from "node:timers/promises";
import { equalsFilter } from "../../protocol/admin/scim.ts";
import { error } from "../../protocol/findings.ts";
import { quote } from "../../protocol/formats/text.ts";
import { askIfAble, type Asker } from "../deployer/ask.ts";
import { refuse } from "../guard/refusal.ts";
import { peek } from "../pulumi/inputs.ts";
import { describeFindings } from "../pulumi/report.ts";
import { perRun } from "../pulumi/run.ts";
import { identity } from "../pulumi/stock.ts";
import { readDeployed } from "../state/deployed.ts";
import { STOCK, type InDomain } from "../state/types.ts";

/** Keeps a filter well within what a URL holds. */
const NAMES_IN_A_REQUEST = 20;

type Query = { idcsEndpoint: string; attributes: string };

interface Kind {
  attribute: "name" | "userName" | "displayName";
  search(query: Query, filter: string, opts: pulumi.InvokeOptions): Promise<InDomain[] | undefined>;
  /** What to do if it is somebody else's. */
  otherwise: string;
}

const KINDS = {
  app: {
    attribute: "name",
    search: async (query, appFilter, opts) => (await identity().getDomainsApps({ ...query, appFilter }, opts))?.apps,
    otherwise: "choose another exchangeApp.name or adminApp.name",
  },
  user: {
    attribute: "userName",
    search: async (query, userFilter, opts) =>
      (await identity().getDomainsUsers({ ...query, userFilter }, opts))?.users,
    otherwise:
      "give the service user another name. To use that user, with all that it may do, write existing in place of name",
  },
  group: {
    attribute: "displayName",
    search: async (query, groupFilter, opts) =>
      (await identity().getDomainsGroups({ ...query, groupFilter }, opts))?.groups,
    otherwise: "give the group another displayName in transform.group",
  },
} satisfies Record<string, Kind>;

/** A resource that the program declares. */
interface Wanted {
  kind: keyof typeof KINDS;
  name: pulumi.Input<string>;
  idcsEndpoint: pulumi.Input<string>;
}

interface Batch {
  names: string[];
  found: Promise<InDomain[]>;
}

const openBatches = perRun(() => new Map<Asker["provider"], Map<string, Batch>>());

/** Names that are asked for at one moment share a request, since a Free domain allows few in a second. */
function search(asker: Asker, kind: Wanted["kind"], idcsEndpoint: string, name: string): Promise<InDomain[]> {
  const open = openBatches().get(asker.provider) ?? new Map<string, Batch>();
  openBatches().set(asker.provider, open);
  const key = `${kind} at ${idcsEndpoint}`;
  const batch = open.get(key);
  if (batch && batch.names.length < NAMES_IN_A_REQUEST) {
    batch.names.push(name);
    return batch.found;
  }
  const [names, { attribute, search }] = [[name], KINDS[kind] as Kind];
  const found = setImmediate().then(async () => {
    if (open.get(key)?.names === names) open.delete(key);
    const filter = names.map((one) => equalsFilter(attribute, one)).join(" or ");
    const query = { idcsEndpoint, attributes: attribute };
    const ask = async (opts: pulumi.InvokeOptions): Promise<{ all?: InDomain[] }> => ({
      all: await search(query, filter, opts),
    });
    return (await askIfAble(asker, `${key}: ${filter}`, ask))?.all ?? [];
  });
  open.set(key, { names, found });
  return found;
}

/** Refuses the run if the domain has that name, and the stack does not. Gives what the resource has to depend on. */
export async function refuseTaken(
  asker: Asker,
  { kind, name, idcsEndpoint }: Wanted,
  opts: pulumi.CustomResourceOptions = {},
): Promise<pulumi.Resource[]> {
  // A name that is not plain may come from a resource that waits for this answer.
  if (typeof name !== "string" || opts.import) return [];
  const { attribute, otherwise } = KINDS[kind];
  const [{ value: url }, deployed] = await Promise.all([peek(idcsEndpoint), readDeployed()]);
  const stored = deployed.all<InDomain>(STOCK[kind]).map(({ outputs }) => outputs);
  const hasName = (one: InDomain): boolean => one[attribute]?.toLowerCase() === name.toLowerCase();
  if (!url || stored.some((one) => one.idcsEndpoint === url && hasName(one))) return [];

  const holder = (await search(asker, kind, url, name)).find(hasName);
  if (!holder || stored.some(({ id }) => id === holder.id)) return [];
  const finding = error(
    "name-taken",
    `The domain already has the ${kind} ${quote(name)}, which is not in this stack's state.`,
    `If a killed run of this stack left it behind, delete it in OCI's console and run again. Otherwise ${otherwise}.`,
  );
  return refuse(`${asker.subject} ${kind} ${name}`, describeFindings(asker.subject, [finding]));
}
