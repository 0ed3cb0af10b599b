import * as pulumi from "@pulumi/pulumi";
import type { Asker } from "../deployer/ask.ts";
import type { DeployedResource } from "../state/deployed.ts";
import type { InDomain } from "../state/types.ts";
import { domainOcidAt } from "./lookup.ts";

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
