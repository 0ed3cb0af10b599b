import * as pulumi from "@pulumi/pulumi";
import * as common from "./args/common.ts";
import * as is from "./args/fields.ts";
import { deployerSignature, explicitOciProvider, findDeployer, requireSignature } from "./deployer.ts";
import { DomainApps } from "./domain-apps.ts";
import type { StoredAdmin } from "./providers/admin.ts";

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
