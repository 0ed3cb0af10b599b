import { execFile } from "node:child_process";
import { mkdtemp, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { promisify } from "node:util";
import { ROOT, SINGLE_FILE } from "../bundle/paths.ts";
import { withAction } from "./action.ts";
import { UP, withProgram, type Bench } from "./deployment.ts";
import { secondsOf, sideBySide } from "./measure.ts";

export type Side = "token" | "action" | "python";

/** Times new processes that read a connection, get a JWT and exchange it. */
export function benchSignIn<S extends Side>(bench: Bench, sides: S[], rounds: number): Promise<Record<S, number>> {
  return withProgram(bench, "ours", {}, async ({ pulumi, configFile, sandbox }) => {
    await pulumi(UP);
    const file = `${configFile}.connection.json`;
    const { w0 } = JSON.parse(await pulumi(["stack", "output", "connections", "--json", "--show-secrets"]));
    await writeFile(file, JSON.stringify(w0));

    const printing = async (command: string, ...args: string[]): Promise<number> => {
      // A job starts on a new machine, where Node has cached no compiled code.
      const env = { ...sandbox.env, NODE_COMPILE_CACHE: undefined, TMPDIR: await mkdtemp(join(dirname(file), "tmp-")) };
      return secondsOf(async () => {
        const { stdout } = await promisify(execFile)(command, args, { env, signal: bench.signal });
        if (!stdout.startsWith("eyJ")) throw new Error(`${command} printed no UPST.`);
      });
    };
    const runs = {
      token: () => printing(process.execPath, join(ROOT, SINGLE_FILE), "token", "--connection", file),
      python: () =>
        printing(join(ROOT, ".tools/venv/bin/python"), join(import.meta.dirname, "programs/oracle_token.py"), file),
      action: () => withAction(w0, sandbox.env, async ({ seconds }) => seconds),
    };
    // Warms the file cache, and Keycloak.
    await sideBySide(sides, 1, (side) => runs[side]());
    return sideBySide(sides, rounds, (side) => runs[side]());
  });
}
