import type { Entra } from "../entra/index.ts";
import { azureadPlugin } from "./azuread/index.ts";
import { servePlugin } from "./bridge/server.ts";
import { keycloakPlugin } from "./keycloak/index.ts";
import { ociPlugin } from "./oci/index.ts";

export interface PluginOptions {
  /** Serves the IAM API as `<iamUrl>/regions/<region>/20160918/…`. */
  iamUrl: string;
  entra: Entra;
  /** The environment that `pulumi` gets. It is read each time a provider is configured. */
  env: NodeJS.ProcessEnv;
}

export interface Plugins {
  /** The value for `PULUMI_DEBUG_PROVIDERS`. */
  debugProviders: string;
  stop(): Promise<void>;
}

/** Starts the stand-ins for the oci, keycloak and azuread provider plugins. */
export async function startPlugins({ iamUrl, entra, env }: PluginOptions): Promise<Plugins> {
  const running = await Promise.all([
    servePlugin(ociPlugin(iamUrl, env)),
    servePlugin(keycloakPlugin(env)),
    servePlugin(azureadPlugin(entra, env)),
  ]);
  return {
    debugProviders: running.map((plugin) => plugin.attachAs).join(","),
    stop: async () => running.forEach((plugin) => plugin.stop()),
  };
}
