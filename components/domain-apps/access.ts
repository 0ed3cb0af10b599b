import * as pulumi from "@pulumi/pulumi";
import { isObject } from "../../protocol/formats/json.ts";
import * as common from "../args/common.ts";
import * as is from "../args/fields.ts";
import { mapLeaves, parseArgs } from "../args/parse.ts";
import { validateArgs } from "../args/validate.ts";
import type { Asker } from "../deployer/ask.ts";
import { deployerSignature, explicitOciProvider, findDeployer, requireSignature } from "../deployer/signature.ts";
import { urlOrName, type DomainArg, type DomainNameArgs } from "../domain/args.ts";
import { deployedUrl } from "../domain/deployed-url.ts";
import { locateDomain } from "../domain/lookup.ts";
import { DomainApps } from "../domain-apps.ts";
import type { StoredAdmin } from "../providers/credentials.ts";
import { dynamicType } from "../pulumi/dynamic-resource.ts";
import { isDeferred } from "../pulumi/inputs.ts";
import { readDeployed } from "../state/deployed.ts";
import type { InDomain } from "../state/types.ts";

/** How a resource outside a `Federation` reaches the domain's admin API. */
export interface DomainAccessArgs {
  /**
   * The identity domain: `{ name }`, its URL, or a `DomainApps`.
   * @default the tenancy's Default domain
   */
  domain?: pulumi.Input<string> | DomainNameArgs | DomainApps;
  /**
   * Whose credentials call the domain's admin API: the OCI provider's, or those of an app.
   * @default the admin of the `DomainApps`, else "deployer"
   */
  admin?: "deployer" | common.AdminClientArgs;
}

export const adminArg: is.Schema = is.wordOrObject(is.choice(["deployer"]), common.adminClient).optional();

export function adminFor(
  subject: string,
  { domain, admin }: DomainAccessArgs,
  opts: pulumi.CustomResourceOptions,
): pulumi.Output<StoredAdmin> {
  if (typeof admin === "object") return pulumi.secret(admin);
  if (!admin && domain instanceof DomainApps) return domain.admin;
  const signature = findDeployer(explicitOciProvider(opts)).then(deployerSignature);
  return pulumi.secret(requireSignature(subject, signature, `domain to a DomainApps with admin: "app"`));
}

/** A `domain` arg: a name, a URL, or the apps in that domain. */
export const domainOrApps: is.Schema = is
  .either(
    () => is.jsonSchemaOf(urlOrName),
    (value) => value instanceof DomainApps,
    is.programOnly(() => true, "a DomainApps"),
    urlOrName,
  )
  .optional();

export function domainUrlOf(domain: DomainAccessArgs["domain"]): DomainArg {
  return domain instanceof DomainApps ? domain.url : domain;
}

/** The args with the domain's URL for `domain`, so that their audit sees it. Faulty ones stay, to be reported together. */
export function withDomainUrl<Args extends DomainAccessArgs>(asker: Asker, given: Args): Args {
  if (!isObject(given)) return given;
  if (given.domain instanceof DomainApps) return { ...given, domain: given.domain.url };
  const own = { domain: given.domain };
  const rules = { schema: () => is.object({ domain: domainOrApps }) };
  const masked = mapLeaves(own, (leaf) => (isDeferred(leaf) ? Symbol() : leaf));
  if (parseArgs(masked, rules).problems.length > 0) return given;
  return { ...given, domain: locateDomain(asker, validateArgs(asker.subject, own, rules).args.domain) };
}

/** The URL for one of our own resources. Alone, it keeps the host name of the domain that it was deployed with. */
export function endpointOf(
  asker: Asker,
  { domain, admin }: DomainAccessArgs,
  { type, name }: { type: string; name: string },
): pulumi.Input<string> {
  if (domain instanceof DomainApps) return domain.domainUrl;
  const own = readDeployed().then((deployed) =>
    deployed
      .all<InDomain>(dynamicType(type))
      .filter((one) => one.name === name && !one.lineage.includes("oci-wif:index:")),
  );
  // With an admin client, there may be no OCI credentials to compare two hosts with.
  return deployedUrl(locateDomain(asker, domain), asker, own, { mayFail: typeof admin === "object" });
}
