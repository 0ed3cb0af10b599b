import type { GetPoliciesResult } from "@pulumi/oci/identity/index.js";
import type { Asker } from "../deployer/ask.ts";
import { findDeployer } from "../deployer/signature.ts";
import { identity } from "../pulumi/stock.ts";
import { askBeforeWrites } from "./stalls.ts";

/** Those attached to the tenancy itself, where OCI says. The rest would take a request for each compartment. */
export async function policiesOfTenancy(asker: Asker): Promise<GetPoliciesResult["policies"]> {
  const { tenancy: compartmentId } = await findDeployer(asker.provider);
  if (!compartmentId) return [];
  const found = await askBeforeWrites(asker, "policies", (opts) => identity().getPolicies({ compartmentId }, opts));
  return found?.policies ?? [];
}
