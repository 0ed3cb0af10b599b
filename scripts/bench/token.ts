import { execFile } from "node:child_process";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { promisify } from "node:util";
import { ROOT } from "../preview/project.ts";
import { UP, withProgram, type Bench } from "./deployment.ts";
import { secondsOf, sideBySide } from "./measure.ts";

/** Times a new process that reads a connection, gets a JWT, exchanges it and prints the UPST. */
export function benchToken(bench: Bench, rounds: number): Promise<Record<"ours" | "python", number>> {
  return withProgram(bench, "ours", {}, async ({ pulumi, configFile, sandbox }) => {
    await pulumi(UP);
    const file = `${configFile}.connection.json`;
    const { w0 } = JSON.parse(await pulumi(["stack", "output", "connections", "--json", "--show-secrets"]));
    await writeFile(file, JSON.stringify(w0));

    const commands = {
      ours: [process.execPath, join(ROOT, "dist/cli/main.js"), "token", "--connection", file],
      python: [join(ROOT, ".tools/venv/bin/python"), join(import.meta.dirname, "programs/oracle_token.py"), file],
    };
    const run = (side: keyof typeof commands): Promise<number> =>
      secondsOf(async () => {
        const [command = "", ...args] = commands[side];
        const { stdout } = await promisify(execFile)(command, args, { env: sandbox.env, signal: bench.signal });
        if (!stdout.startsWith("eyJ")) throw new Error(`The ${side} side printed no UPST.`);
      });
    // Each side's first run writes its compile cache.
    await sideBySide(["ours", "python"], 1, run);
    return sideBySide(["ours", "python"], rounds, run);
  });
}
