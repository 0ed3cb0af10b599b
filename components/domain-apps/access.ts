import * as pulumi from "@pulumi/pulumi";
import * as common from "../args/common.ts";
import * as is from "../args/fields.ts";
import { deployerSignature, explicitOciProvider, findDeployer, requireSignature } from "../deployer/signature.ts";
import { DomainApps } from "../domain-apps.ts";
import type { StoredAdmin } from "../providers/credentials.ts";

/** How a resource that stands alone reaches the domain's admin API. */
export interface DomainAccessArgs {
  /** The identity domain's URL, or the `DomainApps` in it. */
  domain: pulumi.Input<string> | DomainApps;
  /**
   * Who calls the domain's admin API.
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

/** A `domain` arg: a URL, or the apps in that domain. */
export const domainOrApps = is.either(
  () => is.jsonSchemaOf(common.domainUrl),
  (value) => value instanceof DomainApps,
  is.programOnly(() => true, "a DomainApps"),
  common.domainUrl,
);

export function domainUrlOf(domain: pulumi.Input<string> | DomainApps): pulumi.Input<string> {
  return domain instanceof DomainApps ? domain.url : domain;
}

/** The URL to make resources with. */
export function endpointOf(domain: pulumi.Input<string> | DomainApps): pulumi.Input<string> {
  return domain instanceof DomainApps ? domain.domainUrl : domain;
}
