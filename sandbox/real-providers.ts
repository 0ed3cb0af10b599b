// Points the provider plugins that the user has installed at the emulators.
import { existsSync } from "node:fs";
import { mkdir, readdir, readFile, symlink, writeFile } from "node:fs/promises";
import { homedir } from "node:os";
import { delimiter, join, resolve } from "node:path";
import { rootCertificates } from "node:tls";
import type { Domain } from "./domain/index.ts";
import type { GraphApi } from "./entra/graph-api/server.ts";
import type { Entra } from "./entra/index.ts";
import type { Environment } from "./environment.ts";
import { findExecutable, writeLauncher } from "./tools.ts";

const PLUGINS = ["oci", "azuread", "keycloak"];

function howToInstall(name: string): string {
  return (
    `The ${name} provider plugin is neither on PATH nor in Pulumi's plugin cache. Outside the sandbox, run ` +
    `\`pulumi install\` in your project, or \`pulumi plugin install resource ${name} <the version of @pulumi/${name}>\`.`
  );
}

/** Links each version of a plugin in the user's cache into the sandbox's. Says whether there was any. */
async function linkCached(name: string, pulumiHome: string): Promise<boolean> {
  const cache = resolve(process.env.PULUMI_HOME || join(homedir(), ".pulumi"), "plugins");
  const entries = await readdir(cache, { withFileTypes: true }).catch(() => []);
  const versions = entries
    .filter((entry) => entry.isDirectory() && new RegExp(`^resource-${name}-v\\d`).test(entry.name))
    // Pulumi's mark of an install that did not finish.
    .filter((entry) => !existsSync(join(cache, `${entry.name}.partial`)));
  for (const { name: version } of versions) {
    // Pulumi passes over a link to a folder, so each file gets its own.
    const folder = join(pulumiHome, "plugins", version);
    await mkdir(folder, { recursive: true });
    for (const file of await readdir(join(cache, version)))
      await symlink(join(cache, version, file), join(folder, file));
  }
  return versions.length > 0;
}

/**
 * Lets Pulumi find the user's plugins, and gives the `PATH` for that. Every federation needs `oci`. The others fail
 * only a program that uses them, with our message, since Pulumi's own advice would install into the throwaway home.
 */
export async function findPlugins(folder: string, { PATH, PULUMI_HOME = "" }: Environment): Promise<string> {
  const missing = join(folder, "missing-plugins");
  for (const name of PLUGINS) {
    const file = `pulumi-resource-${name}`;
    if ((await linkCached(name, PULUMI_HOME)) || findExecutable(file)) continue;
    if (name === "oci") throw new Error(howToInstall(name));
    await writeLauncher(join(missing, file), ["/bin/sh", "-c", 'echo "$0" >&2; exit 1', howToInstall(name)]);
  }
  return [PATH, missing].join(delimiter);
}

/** Oracle's provider takes one origin for each of its clients, whatever the region. */
export function ociHostOverrides({ url }: Domain): Environment {
  const clients = ["oci_identity.IdentityClient", "oci_object_storage.ObjectStorageClient"];
  return { CLIENT_HOST_OVERRIDES: clients.map((client) => `${client}=${url}`).join(";") };
}

export async function azureadVariables(folder: string, entra: Entra, graph: GraphApi): Promise<Environment> {
  // The variable replaces what is trusted, for every program under the command.
  const { SSL_CERT_FILE } = process.env;
  const trusted = SSL_CERT_FILE ? [await readFile(SSL_CERT_FILE, "utf8").catch(() => "")] : rootCertificates;
  const file = join(folder, "certificates.pem");
  await writeFile(file, [graph.certificate, ...trusted].join("\n"));
  return {
    SSL_CERT_FILE: file,
    ARM_METADATA_HOSTNAME: graph.host,
    ARM_TENANT_ID: entra.tenantId,
    ARM_CLIENT_ID: entra.deployer.clientId,
    ARM_CLIENT_SECRET: graph.clientSecret,
    ARM_USE_CLI: "false",
    ARM_USE_MSI: "false",
  };
}
