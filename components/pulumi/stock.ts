// The stock SDKs, each loaded when first used. An `import` would run every lazy getter of theirs at start-up.
import type * as Azuread from "@pulumi/azuread";
import type * as Keycloak from "@pulumi/keycloak";
import type * as Identity from "@pulumi/oci/identity/index.js";
import type * as OciProvider from "@pulumi/oci/provider.js";
import * as pulumi from "@pulumi/pulumi";
import { createRequire } from "node:module";
import { pauseDebugTraces, typeOf } from "./internals.ts";
import { perRun } from "./run.ts";

const require = createRequire(import.meta.url);

export const identity = (): typeof Identity => require("@pulumi/oci/identity") as typeof Identity;
export const ociProvider = (): typeof OciProvider => require("@pulumi/oci/provider") as typeof OciProvider;
export const keycloak = (): typeof Keycloak => require("@pulumi/keycloak") as typeof Keycloak;
export const azuread = (): typeof Azuread => require("@pulumi/azuread") as typeof Azuread;

const made = perRun((): pulumi.CustomResource[] => []);

/** Declares a stock resource. */
export function make<Args, Made extends pulumi.CustomResource>(
  Kind: new (name: string, args: Args, opts?: pulumi.CustomResourceOptions) => Made,
  ...given: [name: string, args: NoInfer<Args>, opts: pulumi.CustomResourceOptions]
): Made {
  const resume = pauseDebugTraces();
  try {
    const resource = new Kind(...given);
    made().push(resource);
    return resource;
  } finally {
    resume();
  }
}

/** The resources of this class that our components have declared so far. */
export const madeOf = (kind: object): pulumi.CustomResource[] =>
  made().filter((one) => pulumi.resourceType(one) === typeOf(kind));
