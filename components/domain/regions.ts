// A token of a domain works only in the regions that hold a copy of that domain.
import type { GetDomainResult } from "@pulumi/oci/identity/index.js";
import * as pulumi from "@pulumi/pulumi";
import { error, formatFinding } from "../../protocol/findings.ts";
import { quote, quoteAll } from "../../protocol/formats/text.ts";
import { askIfAble, type Asker } from "../deployer/ask.ts";
import { regionsOfTenancy, wasDeployedFrom } from "../deployer/home-region.ts";
import { findDeployer } from "../deployer/signature.ts";
import { peek } from "../pulumi/inputs.ts";
import { providersWillRun } from "../pulumi/run.ts";
import { identity } from "../pulumi/stock.ts";
import { stopRun } from "../pulumi/stop.ts";
import { madeByUs, readDeployed } from "../state/deployed.ts";
import { STOCK } from "../state/types.ts";
import { domainOcidAt } from "./lookup.ts";

export const DOMAIN_APPS = "oci-wif:index:DomainApps";

/** Where a domain works. `DomainApps` keeps it in its outputs, so this is a stored format. */
export interface DomainRegions {
  domainOcid: string;
  home: string;
  /** Left out, it is every region that the tenancy uses. */
  all?: string[];
}

/** What IAM says of the domain at this URL. Without the permission to ask, that is its OCID at most. */
export async function describeDomain(
  asker: Asker,
  url: string,
): Promise<(Partial<GetDomainResult> & { id: string }) | undefined> {
  if (!providersWillRun()) return undefined;
  const app = (await madeByUs(STOCK.app)).find(({ outputs }) => outputs.idcsEndpoint === url);
  const domainId = app?.outputs.domainOcid ?? (await domainOcidAt(asker, url).catch(() => undefined));
  if (!domainId) return undefined;
  const found = await askIfAble(asker, `domain ${domainId}`, (opts) => identity().getDomain({ domainId }, opts));
  return { ...found, id: domainId };
}

/**
 * Undefined where OCI does not say: a program that gives a URL needs no permission for this. Whoever lacks it gets
 * what the last run found, so that two deployers hand out the same connections.
 */
export async function findRegions(asker: Asker, domainUrl: pulumi.Input<string>): Promise<DomainRegions | undefined> {
  const { value: url } = await peek(domainUrl);
  const domain = url && (await describeDomain(asker, url));
  if (!domain) return undefined;
  const { id: domainId, homeRegion: home, type, replicaRegions = [] } = domain;
  if (!home) return deployedRegions(domainId);
  // OCI copies the Default domain to each region by itself.
  if (type === "DEFAULT") return { domainOcid: domainId, home };
  const replicas = replicaRegions.filter(({ state }) => !/DISABL|DELET/.test(state)).map(({ region }) => region);
  return { domainOcid: domainId, home, all: [...new Set([home, ...replicas])] };
}

async function deployedRegions(domainOcid: string | undefined): Promise<DomainRegions | undefined> {
  const deployed = (await readDeployed()).all<{ regions?: DomainRegions }>(DOMAIN_APPS);
  return deployed.find(({ outputs }) => outputs.regions?.domainOcid === domainOcid)?.outputs.regions;
}

/** OCI's tools also take a region's three-letter key, which the lists do not hold. */
const isAmong = (region: string, all: string[] | undefined): boolean =>
  !all || !region.includes("-") || all.includes(region.toLowerCase());

/** The provider's region if the domain works there, else the domain's home. Undefined if neither is known. */
export async function defaultRegion(asker: Asker, regions: DomainRegions | undefined): Promise<string | undefined> {
  const { region } = await findDeployer(asker.provider);
  if (!region || isAmong(region, regions?.all)) return region ?? regions?.home;
  const isKnown = (await deployedRegions(regions?.domainOcid))?.all?.includes(region.toLowerCase()) === false;
  if (isKnown && (await wasDeployedFrom(region))) return regions?.home;
  void pulumi.log.info(
    `${asker.subject}: The domain is not replicated to the OCI provider's region ${quote(region)}, so the connections ` +
      `name its home region ${quote(regions?.home)}.`,
  );
  return regions?.home;
}

/** Throws if the domain is known not to work in the region that the program asks for. */
export async function requireRegion(asker: Asker, region: string, regions: DomainRegions | undefined): Promise<string> {
  if (!regions) return region;
  const all = regions.all ?? (await subscribed(asker));
  if (isAmong(region, all)) return region;
  const message = `The domain is not replicated to ${quote(region)}, so OCI would refuse the workloads' tokens there.`;
  const otherwise = regions.all ? "replicate the domain to that region" : "subscribe the tenancy to that region";
  const fix = `Use one of ${quoteAll(all ?? [], 20)}, or first ${otherwise} in OCI's console.`;
  throw stopRun(`${asker.subject}: region: ${formatFinding(error("region-not-replicated", message, fix))}`);
}

async function subscribed(asker: Asker): Promise<string[] | undefined> {
  const { tenancy } = await findDeployer(asker.provider);
  const regions = tenancy ? await regionsOfTenancy(asker, tenancy).catch(() => undefined) : undefined;
  return regions?.map(({ regionName }) => regionName);
}
