import * as pulumi from "@pulumi/pulumi";
import { createRequire } from "node:module";
import type * as providers from "../providers/index.ts";

const PROVIDER_MODULE = "pulumi-oci-wif/provider";

/**
 * All that state holds of a provider: it loads the installed package by name, so refresh and destroy run today's
 * code. It is written out, and not serialised from a closure, so that no compiler or bundler can change it.
 */
function shim(provider: keyof typeof providers): string {
  const load = `process.getBuiltinModule("node:module").createRequire(process.cwd() + "/")`;
  return `exports.handler = () => ${load}("${PROVIDER_MODULE}").${provider};`;
}

/** Under `setMocks` there is no engine, so no provider will run and nothing has to be in place for one. */
export function providersWillRun(): boolean {
  return pulumi.runtime.hasEngine();
}

export function assertShimResolves(): void {
  if (!providersWillRun()) return;
  try {
    createRequire(`${process.cwd()}/`).resolve(PROVIDER_MODULE);
  } catch {
    throw new pulumi.RunError(
      `Pulumi has to load "${PROVIDER_MODULE}" from ${process.cwd()} to refresh and destroy, and it is not found there.\n` +
        "  Fix: Add pulumi-oci-wif to this project's own dependencies, even if a wrapper brings it. It is not on npm: use the git URL or tarball that the wrapper does.",
    );
  }
}

export const dynamicType = (type: string): string => `pulumi-nodejs:dynamic/oci-wif:${type}`;

export function isOciProvider(provider: pulumi.ProviderResource | undefined): boolean {
  return provider !== undefined && "tenancyOcid" in provider;
}

/** A resource served by one of our dynamic providers. */
export abstract class DynamicResource extends pulumi.CustomResource {
  protected constructor(
    type: string,
    provider: keyof typeof providers,
    name: string,
    props: pulumi.Inputs,
    opts: pulumi.CustomResourceOptions,
  ) {
    assertShimResolves();
    // An OCI provider says whose credentials to sign with. Its plugin does not know this type.
    const own = isOciProvider(opts.provider) ? { ...opts, provider: undefined } : opts;
    super(dynamicType(type), name, { ...props, __provider: shim(provider) }, own);
  }
}
