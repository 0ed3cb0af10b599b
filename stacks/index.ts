// Builds every federation in the stack's config. See docs/environments.md.
import * as pulumi from "@pulumi/pulumi";
import { DomainApps, Federation } from "pulumi-oci-wif";
import { readConfigFile } from "./config-file.ts";
import { locate, readConfig } from "./config.ts";

const project = pulumi.getProject();
const planned = readConfig({
  project,
  values: pulumi.runtime.allConfig(),
  secretKeys: (JSON.parse(process.env.PULUMI_CONFIG_SECRET_KEYS || "null") as string[] | null) ?? undefined,
  written: readConfigFile(`${import.meta.dirname}/Pulumi.${pulumi.getStack()}.yaml`, project),
});
const domains = await locate(planned);

const federations = domains.flatMap(({ name, apps, federations }) => {
  const domain = new DomainApps(name, apps);
  return Object.entries(federations).map(([key, args]) => [key, new Federation(key, { ...args, domain })] as const);
});

function each<Output extends keyof Federation>(output: Output): Record<string, Federation[Output]> {
  return Object.fromEntries(federations.map(([name, federation]) => [name, federation[output]]));
}

export const connections = pulumi.secret(each("connections"));
export const connection = pulumi.secret(each("connection"));
export const access = each("access");
export const check = each("check");
export const secretExpiresAt = each("secretExpiresAt");
export const keysUrl = each("keysUrl");
