import * as pulumi from "@pulumi/pulumi";
import { createRequire } from "node:module";
import { PROVIDER_SETTINGS } from "../../protocol/admin/deployer.ts";
import { compact } from "../../protocol/formats/json.ts";
import type * as providers from "../providers/index.ts";
import { isInline, pauseDebugTraces } from "./internals.ts";
import { isPlugin } from "./plugin-mode.ts";
import { providersWillRun, thisRun } from "./run.ts";
import { stopRun } from "./stop.ts";

const PROVIDER_MODULE = "pulumi-oci-wif/provider";

/**
 * All that state holds of a provider: it loads the installed package by name, so refresh and destroy run today's
 * code. It is written out, and not serialised from a closure, so that no compiler or bundler can change it.
 */
function shim(provider: keyof typeof providers): string {
  const load = `process.getBuiltinModule("node:module").createRequire(process.cwd() + "/")`;
  return `exports.handler = () => ${load}("${PROVIDER_MODULE}").${provider};`;
}

/** What the plugin's resources have in place of a shim. This is a stored format. */
export interface PluginInputs {
  __provider: keyof typeof providers;
  /** The stack's `oci:` config, as a secret. Pulumi gives a plugin none, and runs no program for a destroy. */
  __ociConfig?: unknown;
}

function pluginInputs(provider: keyof typeof providers): PluginInputs {
  const all = pulumi.runtime.allConfig();
  const config = compact(Object.fromEntries(PROVIDER_SETTINGS.map((key) => [`oci:${key}`, all[`oci:${key}`]])));
  return { __provider: provider, ...(Object.keys(config).length > 0 && { __ociConfig: pulumi.secret(config) }) };
}

export function assertShimResolves(): void {
  // An inline program is not told which folder Pulumi loads providers from.
  if (isPlugin() || !providersWillRun() || isInline()) return;
  try {
    createRequire(`${process.cwd()}/`).resolve(PROVIDER_MODULE);
  } catch {
    throw stopRun(
      `Pulumi has to load "${PROVIDER_MODULE}" from ${process.cwd()} to refresh and destroy, and it is not found there.\n` +
        "  Fix: Add pulumi-oci-wif to this project's own dependencies, even if a wrapper brings it. It is not on npm: use the git URL or tarball that the wrapper does.",
    );
  }
}

/** What the types of our custom resources begin with. This is a stored format. */
export const TYPE_PREFIXES = { program: "pulumi-nodejs:dynamic/oci-wif:", plugin: "oci-wif:resources:" };

export const dynamicType = (type: string): string => TYPE_PREFIXES[isPlugin() ? "plugin" : "program"] + type;

export function isOciProvider(provider: pulumi.ProviderResource | undefined): boolean {
  return provider !== undefined && "tenancyOcid" in provider;
}

/** A resource served by one of our providers: as a dynamic provider, or through the plugin. */
export abstract class DynamicResource extends pulumi.CustomResource {
  protected constructor(
    type: string,
    provider: keyof typeof providers,
    name: string,
    props: pulumi.Inputs,
    opts: pulumi.CustomResourceOptions,
  ) {
    assertShimResolves();
    // From here on, a program that ends early or fails deletes nothing.
    thisRun();
    // An OCI provider says whose credentials to sign with. Its plugin does not know this type.
    const own = isOciProvider(opts.provider) ? { ...opts, provider: undefined } : opts;
    const served = isPlugin() ? pluginInputs(provider) : { __provider: shim(provider) };
    const resume = pauseDebugTraces();
    try {
      super(dynamicType(type), name, { ...props, ...served }, own);
    } finally {
      resume();
    }
  }
}
