import type { Policy, PolicyArgs } from "@pulumi/oci/identity/index.js";
import type * as pulumi from "@pulumi/pulumi";
import type { Asker } from "../deployer/ask.ts";
import { homeRegionProvider } from "../deployer/home-region.ts";
import type { Guard } from "../guard/guard.ts";
import { waitingFor } from "../pulumi/inputs.ts";
import type { Names } from "../pulumi/names.ts";
import { identity, make } from "../pulumi/stock.ts";
import { transformed, type Transform } from "../pulumi/transform.ts";
import { warnOfCompartments } from "./compartments.ts";
import { countPolicy } from "./count.ts";
import { beforeWriting } from "./stalls.ts";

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

/** A policy as it is registered, after any transform. */
export interface DeclaredPolicy {
  resource: Promise<Policy>;
  /** Left out for the tenancy. */
  compartmentId: pulumi.Input<string> | undefined;
  /** Left out unless a transform has changed them. */
  statements: PolicyRequest["statements"] | undefined;
}

/** Makes a policy in the home region, and says beforehand why OCI would refuse it. */
export function createPolicy(
  asker: Asker,
  request: PolicyRequest,
  opts: pulumi.CustomResourceOptions & { parent: pulumi.Resource },
  guard: Guard,
): DeclaredPolicy {
  const { name, names, tenancy, compartmentId = tenancy, statements } = request;
  const ours = {
    name: names.inCloud(name),
    description: names.description(name),
    compartmentId,
    statements: Array.isArray(statements) ? [...statements] : statements,
  };
  const warned = Promise.all([countPolicy(asker, ours.name), warnOfCompartments(asker, ours.name, request)]);
  const [, args, own] = transformed<PolicyArgs>(request.transform, name, ours, opts);
  const home = request.provider ?? homeRegionProvider(asker, { name, parent: opts.parent }, tenancy);
  const ready = Promise.all([guard.before("policy", name), warned]).then(([resources]) =>
    beforeWriting(args).then(() => resources),
  );
  const [given, final] = [[statements].flat(), [args.statements].flat()];
  const isOurs = given.length === final.length && given.every((one, index) => one === final[index]);
  const guarded = guard.watching(waitingFor(own, ready));
  const resource = home.then((provider) => make(identity().Policy, name, args, { provider, ...guarded }));
  guard.register({ kind: "policy", name, inputs: args, resource });
  return {
    resource,
    compartmentId: args.compartmentId === tenancy ? undefined : args.compartmentId,
    statements: isOurs ? undefined : args.statements,
  };
}
