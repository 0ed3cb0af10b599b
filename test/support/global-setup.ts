// One Keycloak serves the whole run. It starts when a test file first asks, so that the others do not wait for it.
import { watch } from "node:fs";
import { mkdtemp, rename, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { startKeycloak } from "../../sandbox/index.ts";
import * as speed from "./speed-setup.ts";

let folder, watcher, starting;

async function start(file) {
  const keycloak = await startKeycloak().catch((error) => ({ error: error.message }));
  await writeFile(`${file}.partial`, JSON.stringify(keycloak));
  await rename(`${file}.partial`, file);
  return keycloak;
}

export async function globalSetup() {
  await speed.globalSetup();
  if (process.env.TEST_KEYCLOAK_FILE) return;
  folder = await mkdtemp(join(tmpdir(), "oci-wif-keycloak-"));
  const file = (process.env.TEST_KEYCLOAK_FILE = join(folder, "login.json"));
  watcher = watch(folder, () => (starting ??= start(file))).unref();
}

export async function globalTeardown() {
  watcher?.close();
  await (await starting)?.stop?.();
  if (folder) await rm(folder, { recursive: true, force: true });
  await speed.globalTeardown();
}
