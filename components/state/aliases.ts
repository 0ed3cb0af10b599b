// What OCI knows by a unique name is one resource, wherever the program declares it and however it spells the domain.
import type * as pulumi from "@pulumi/pulumi";
import { peek } from "../pulumi/inputs.ts";
import { childUrn, madeByUs, readDeployed, type DeployedResource } from "./deployed.ts";
import type { InDomain } from "./types.ts";

export type Finder = (resource: DeployedResource<InDomain>) => boolean;

/** `aliases` that keep a child which the state holds under another name or parent, instead of making it a second time. */
export function aliasesOfSame(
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

/** An alias for a component that a `Federation` has made under this name, and that the program now declares itself. */
export async function fromFederation(type: string, name: string): Promise<pulumi.Alias | string> {
  const same = (await readDeployed()).all(type).filter((one) => one.name === name);
  return (same.length === 1 && same[0]?.lineage.endsWith(`:Federation$${type}`) && same[0].urn) || {};
}
