import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { startDomain, type Domain, type DomainOptions } from "./domain/index.ts";
import { startGraphApi } from "./entra/graph-api/server.ts";
import { startEntra, type Entra, type EntraOptions } from "./entra/index.ts";
import { deployerVariables, inheritedVariables, pulumiVariables, serviceVariables } from "./environment.ts";
import type { CredentialsMode, Environment } from "./environment.ts";
import { startKeycloak, type KeycloakLogin } from "./keycloak.ts";
import { isLoopbackUrl } from "./loopback.ts";
import { azureadVariables, findPlugins, ociHostOverrides } from "./real-providers.ts";
import { findPulumi } from "./tools.ts";

export interface SandboxOptions {
  /** `true` starts a Keycloak. One that is already running on loopback is used, and left running. */
  keycloak?: boolean | KeycloakLogin;
  domain?: DomainOptions;
  entra?: EntraOptions;
  /** Default `"env"`. */
  credentials?: CredentialsMode;
  /**
   * Attaches no stand-in, and points the `oci`, `azuread` and `keycloak` plugins on PATH or in your plugin cache at the
   * emulators. They cannot tell the IAM API which region they mean, so it answers as the home region.
   */
  realProviders?: boolean;
  /** Gives up on a start that is still waiting for Keycloak. */
  signal?: AbortSignal;
}

export interface Sandbox {
  /** The whole environment for a child process. The plugin stand-ins read this same object, so changes reach them. */
  env: Environment;
  domain: Domain;
  entra: Entra;
  keycloak?: KeycloakLogin;
  mintJwt: Domain["mintJwt"];
  /** Stops what was started, and deletes the state. */
  stop(): Promise<void>;
}

/** Starts the local services and the plugin stand-ins, with a throwaway Pulumi backend. */
export async function startSandbox(options: SandboxOptions = {}): Promise<Sandbox> {
  const pulumi = findPulumi();
  if (typeof options.keycloak === "object" && !isLoopbackUrl(options.keycloak.url)) {
    throw new Error(`keycloak.url is ${options.keycloak.url}, but the sandbox uses a Keycloak on loopback only.`);
  }
  const folder = await mkdtemp(join(tmpdir(), "oci-wif-sandbox-"));
  const started: { stop(): Promise<void> }[] = [];
  const own = <Service extends (typeof started)[number]>(service: Service): Service => {
    started.push(service);
    return service;
  };
  const stop = async (): Promise<void> => {
    try {
      await Promise.all(started.splice(0).map((service) => service.stop()));
    } finally {
      await rm(folder, { recursive: true, force: true, maxRetries: 3 });
    }
  };

  try {
    const engine = await pulumiVariables(folder, pulumi);
    // Before Keycloak, which takes long to start.
    if (options.realProviders) engine.PATH = await findPlugins(folder, engine);
    const keycloak =
      options.keycloak === true ? own(await startKeycloak({ signal: options.signal })) : options.keycloak || undefined;
    const domain = own(await startDomain(options.domain));
    const entra = own(await startEntra(options.entra));
    const env: Environment = {
      ...inheritedVariables(),
      ...engine,
      ...(await deployerVariables(folder, domain, options.credentials ?? "env")),
      ...serviceVariables(domain, entra.url, keycloak),
    };
    if (options.realProviders) {
      const graph = own(await startGraphApi(entra));
      // The last keeps a profile that the stack names from being the user's real one.
      Object.assign(env, await azureadVariables(folder, entra, graph), ociHostOverrides(domain), {
        TF_HOME_OVERRIDE: join(folder, "home"),
      });
    } else {
      // Loaded late, so that those who only start a domain do not pay for gRPC.
      const { startPlugins } = await import("./plugins/index.ts");
      env.PULUMI_DEBUG_PROVIDERS = own(await startPlugins({ iamUrl: domain.iamUrl, entra, env })).debugProviders;
    }
    return { env, domain, entra, keycloak, mintJwt: domain.mintJwt, stop };
  } catch (error) {
    await stop();
    throw error;
  }
}
