import type { Policy, PolicyArgs } from "@pulumi/oci/identity/index.js";
import type * as pulumi from "@pulumi/pulumi";
import type { Asker } from "../deployer/ask.ts";
import { homeRegionProvider } from "../deployer/home-region.ts";
import { waitingFor } from "../pulumi/inputs.ts";
import type { Names } from "../pulumi/names.ts";
import { identity } from "../pulumi/stock.ts";
import { transformed, type Transform } from "../pulumi/transform.ts";
import { warnOfCompartments } from "./compartments.ts";
import { countPolicy } from "./count.ts";

/** One policy of a component. */
export interface PolicyRequest {
  /** Its name in the state, from which its name in OCI follows. */
  name: string;
  names: Names;
  /** The tenancy of the domain. */
  tenancy: pulumi.Input<string>;
  /** Where it is attached, if not to the tenancy. */
  compartmentId?: pulumi.Input<string>;
  statements: pulumi.Input<pulumi.Input<string>[]>;
  /** The same from the verb on, which a first preview knows. */
  allow: pulumi.Input<pulumi.Input<string>[]>;
  /** From `homeRegionProvider`, where several policies share one. */
  provider?: Promise<pulumi.ProviderResource | undefined>;
  transform?: Transform<PolicyArgs>;
}

/** Makes a policy in the home region, and says beforehand why OCI would refuse it. */
export async function createPolicy(
  asker: Asker,
  request: PolicyRequest,
  opts: pulumi.CustomResourceOptions & { parent: pulumi.Resource },
): Promise<Policy> {
  const { name, names, tenancy, compartmentId, statements } = request;
  const args = {
    name: names.inCloud(name),
    description: names.description(name),
    compartmentId: compartmentId ?? tenancy,
    statements,
  };
  const warned = Promise.all([countPolicy(asker, args.name), warnOfCompartments(asker, args.name, request)]);
  const provider = await (request.provider ?? homeRegionProvider(asker, { name, parent: opts.parent }, tenancy));
  const own = waitingFor(
    { ...opts, provider },
    warned.then(() => []),
  );
  return new (identity().Policy)(...transformed<PolicyArgs>(request.transform, name, args, own));
}
