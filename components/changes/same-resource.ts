// What OCI knows by a unique name is one resource, wherever the program declares it and however it spells the domain.
import * as pulumi from "@pulumi/pulumi";
import type { Asker } from "../deployer/ask.ts";
import { domainOcidAt } from "../domain/lookup.ts";
import { peek } from "../pulumi/inputs.ts";
import { childUrn, readDeployed, type DeployedResource } from "./deployed.ts";

export const STOCK = {
  app: "oci:Identity/domainsApp:DomainsApp",
  grant: "oci:Identity/domainsGrant:DomainsGrant",
  user: "oci:Identity/domainsUser:DomainsUser",
  group: "oci:Identity/domainsGroup:DomainsGroup",
  policy: "oci:Identity/policy:Policy",
};

/** The outputs that our resources in a domain have, as far as they say which one it is. */
export interface InDomain {
  id?: string;
  idcsEndpoint?: string;
  domainUrl?: string;
  domainOcid?: string;
  tenancyOcid?: string;
  name?: string;
  clientId?: string;
  userName?: string;
  displayName?: string;
  members?: { value: string }[];
  description?: string;
  grantee?: { value?: string };
}

export type Finder = (resource: DeployedResource<InDomain>) => boolean;

/** What components of ours have made of this type. */
export async function madeByUs(type: string): Promise<DeployedResource<InDomain>[]> {
  return (await readDeployed()).all<InDomain>(type).filter(({ lineage }) => lineage.includes("oci-wif:index:"));
}

/** `aliases` that keep a child which the state holds under another name or parent, instead of making it a second time. */
export function keeping(
  child: { parent: pulumi.Resource; type: string; name: string },
  domainUrl: pulumi.Input<string>,
  isIt: Finder | Promise<Finder>,
): pulumi.ResourceOptions["aliases"] {
  async function find(): Promise<pulumi.Alias | string> {
    const found = (await madeByUs(child.type)).filter(await isIt);
    if (found.length === 0) return {};
    const [{ value: parentUrn = "" }, { value: url }] = await Promise.all([peek(child.parent.urn), peek(domainUrl)]);
    if ((await readDeployed()).at(childUrn(parentUrn, child.type, child.name))) return {};
    return found.find(({ outputs }) => (outputs.idcsEndpoint ?? outputs.domainUrl) === url)?.urn ?? {};
  }
  return [find()];
}

/**
 * The URL that a component's resources were deployed with, if `url` is another host name of that domain; else `url`.
 * The official provider would replace them all.
 */
export function deployedUrl(
  url: pulumi.Input<string>,
  asker: Asker,
  own: Promise<DeployedResource<InDomain>[]>,
  { mayFail = false } = {},
): pulumi.Output<string> {
  const ocidAt = (at: string): Promise<string | undefined> =>
    mayFail ? domainOcidAt(asker, at).catch(() => undefined) : domainOcidAt(asker, at);
  return pulumi.output(url).apply(async (given) => {
    const deployed = (await own).flatMap(({ outputs: { idcsEndpoint, domainUrl, domainOcid } }) => {
      const at = idcsEndpoint ?? domainUrl;
      return at ? [{ at, domainOcid }] : [];
    });
    if (deployed.length === 0 || deployed.some(({ at }) => at === given)) return given;
    const wanted = await ocidAt(given);
    for (const { at, domainOcid } of wanted ? deployed : []) {
      if ((domainOcid ?? (await ocidAt(at))) === wanted) return at;
    }
    return given;
  });
}

/** An alias for a component that a `Federation` has made under this name, and that the program now declares itself. */
export async function fromFederation(type: string, name: string): Promise<pulumi.Alias | string> {
  const same = (await readDeployed()).all(type).filter((one) => one.name === name);
  return (same.length === 1 && same[0]?.lineage.endsWith(`:Federation$${type}`) && same[0].urn) || {};
}
