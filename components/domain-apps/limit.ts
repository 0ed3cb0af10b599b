// Oracle's provider reports an app that the domain has no room for as a bare "400-BadErrorResponse".
import type * as pulumi from "@pulumi/pulumi";
import { equalsFilter } from "../../protocol/admin/scim.ts";
import { warning, type Finding } from "../../protocol/findings.ts";
import { quoteAll } from "../../protocol/formats/text.ts";
import { askIfAble, type Asker } from "../deployer/ask.ts";
import { describeDomain } from "../domain/regions.ts";
import { peek } from "../pulumi/inputs.ts";
import { perRun, providersWillRun } from "../pulumi/run.ts";
import { identity } from "../pulumi/stock.ts";
import { madeByUs } from "../state/deployed.ts";
import { STOCK } from "../state/types.ts";

export const APP_TEMPLATE = "CustomWebAppTemplateId";

const FREE_DOMAIN_APPS = 2;

/** For each domain: the client ids that the program has declared so far, and whether the run has warned of them. */
const tallies = perRun(() => new Map<string, { declared: string[]; warned: boolean }>());

/** New apps are made before old ones are deleted, which a Free domain has no room for. */
export async function findAppLimit(
  asker: Asker,
  clientIds: string[],
  domainUrl: pulumi.Input<string>,
): Promise<Finding[]> {
  const { value: url } = await peek(domainUrl);
  if (!url || !providersWillRun()) return [];
  const tally = tallies().get(url) ?? { declared: [], warned: false };
  tallies().set(url, tally);
  tally.declared.push(...clientIds);
  const deployed = (await madeByUs(STOCK.app)).flatMap(
    ({ outputs }) => (outputs.idcsEndpoint === url && outputs.name) || [],
  );
  if (clientIds.every((id) => deployed.includes(id))) return [];

  const licence = (await describeDomain(asker, url))?.licenseType;
  if (licence !== undefined && licence !== "free") return [];
  const listed = await appsIn(asker, url);
  const own = [...deployed, ...tally.declared];
  const others = listed.filter((name) => !own.includes(name));
  const count = new Set(own).size + others.length;
  // A domain that has more already is no Free one.
  const mayBeFree = licence === "free" || deployed.length + others.length <= FREE_DOMAIN_APPS;
  if (count <= FREE_DOMAIN_APPS || !mayBeFree || tally.warned) return [];
  tally.warned = true;

  const message =
    `This run needs ${count} apps at once, and a Free domain allows ${FREE_DOMAIN_APPS}. ` +
    (others.length > 0 ? `That counts ${quoteAll(others)}, which this stack did not make. ` : "") +
    `${licence ? "This is one, so" : "If this is one,"} expect OCI to refuse the new app with 400-BadErrorResponse, ` +
    "before any connection changes.";
  const fix = clientIds.some((id) => deployed.includes(id))
    ? `Make room in a run of its own: remove keepPrevious once no workload uses the previous generation, or go from admin: "app" ` +
      `to "deployer". Otherwise change exchangeApp.secretVersion instead, which ends the old connections at once.`
    : `Need fewer apps: give all federations of the domain one DomainApps, and use admin: "deployer". Otherwise delete an ` +
      "app that nothing uses, or use another domain.";
  return [warning("app-limit", message, fix)];
}

/** The client ids of the apps that are like ours. Whether other kinds count towards the limit is not known. */
async function appsIn(asker: Asker, idcsEndpoint: string): Promise<string[]> {
  const appFilter = equalsFilter("basedOnTemplate.value", APP_TEMPLATE);
  const found = await askIfAble(asker, `apps at ${idcsEndpoint}`, (opts) =>
    identity().getDomainsApps({ idcsEndpoint, appFilter, attributes: "name,isOPCService", appCount: 1000 }, opts),
  );
  return found?.apps?.filter(({ isOpcService }) => !isOpcService).map(({ name }) => name) ?? [];
}
