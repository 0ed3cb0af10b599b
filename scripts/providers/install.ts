// Writes an adapter for each provider to .tools/providers/, and links OpenTofu there.
// Usage: install.ts <bridge> <a folder with the programs, at any depth>
import { readdir, rm, stat, symlink } from "node:fs/promises";
import { basename, join, resolve } from "node:path";
import type { Entra } from "../../sandbox/index.ts";
import { azureadPlugin } from "../../sandbox/plugins/azuread/index.ts";
import { keycloakPlugin } from "../../sandbox/plugins/keycloak/index.ts";
import { ociPlugin } from "../../sandbox/plugins/oci/index.ts";
import { writeLauncher } from "../../sandbox/tools.ts";
import { PROVIDERS } from "./folder.ts";
import { namesOf } from "./names.ts";

const [bridge = "", source = ""] = process.argv.slice(2).map((path) => resolve(path));
const files = (await readdir(source, { recursive: true })).map((file) => join(source, file)).sort();

async function find(program: string): Promise<string> {
  for (const file of files.filter((one) => basename(one).replace(/_v\d.*/, "") === program)) {
    if ((await stat(file)).isFile()) return file;
  }
  console.error(`${source} has no ${program}.`);
  process.exit(1);
}

const standIns = [ociPlugin("", {}), azureadPlugin({} as Entra, {}), keycloakPlugin({})];
await rm(PROVIDERS, { recursive: true, force: true });
// The bridge takes many seconds to map all that Oracle's provider has, so it gets only what the stand-ins know.
for (const { name, version, resources, functions } of standIns) {
  const include = Object.keys({ ...resources, ...functions }).map((token) => namesOf(token).terraform);
  // The bridge reads the provider's name from its file's, which must have no version.
  const provider = join(PROVIDERS, `terraform-provider-${name}`);
  const adapter = [
    process.execPath,
    join(import.meta.dirname, "adapter.ts"),
    bridge,
    provider,
    include.join(),
    version,
  ];
  await writeLauncher(join(PROVIDERS, `pulumi-resource-${name}`), adapter);
  await symlink(await find(basename(provider)), provider);
}
await symlink(await find("tofu"), join(PROVIDERS, "tofu"));
