import { extname, join } from "node:path";
import { writeLauncher } from "../tools.ts";

const STAND_INS = { "language-nodejs": "language", "resource-pulumi-nodejs": "dynamic-provider" };

/**
 * Installs stand-ins for Pulumi's two Node hosts in its plugin cache. The engine looks there last, so it uses the
 * stock hosts wherever they are on PATH or beside it; and it would warn on every run about a stand-in on PATH.
 */
export async function installHosts(pulumiHome: string, nodeFlags: string[] = []): Promise<void> {
  for (const [plugin, module] of Object.entries(STAND_INS)) {
    const folder = join(pulumiHome, "plugins", `${plugin}-v0.0.0`);
    const script = join(import.meta.dirname, module + extname(import.meta.filename));
    await writeLauncher(join(folder, `pulumi-${plugin}`), [process.execPath, ...nodeFlags, script]);
  }
}
