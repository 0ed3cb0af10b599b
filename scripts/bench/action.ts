import { execFile } from "node:child_process";
import { mkdtemp, readdir, readFile, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { ROOT } from "../bundle/paths.ts";
import { secondsOf } from "./measure.ts";

export interface SignedIn {
  /** What the main step took. */
  seconds: number;
  renewer: Renewer;
}

export interface Renewer {
  pid: number;
  tokenFile: string;
}

/** Runs the action's main step, then `work`, then its post step. */
export async function withAction<T>(
  connection: object,
  variables: NodeJS.ProcessEnv,
  work: (signedIn: SignedIn) => Promise<T>,
): Promise<T> {
  const folder = await mkdtemp(join(tmpdir(), "oci-wif-bench-"));
  const files = ["ENV", "OUTPUT", "STATE"].map((name) => [`GITHUB_${name}`, join(folder, name)]);
  const env = {
    ...variables,
    ...Object.fromEntries(files),
    NODE_COMPILE_CACHE: undefined,
    RUNNER_TEMP: folder,
    INPUT_CONNECTION: JSON.stringify(connection),
  };
  const step = (name: string, state?: object): Promise<unknown> =>
    promisify(execFile)(process.execPath, [join(ROOT, `action/launch/${name}.js`)], { env: { ...env, ...state } });
  let home: string | undefined;
  try {
    const seconds = await secondsOf(() => step("main"));
    home = join(folder, (await readdir(folder)).find((name) => name.startsWith("oci-wif-")) ?? "");
    const pid = Number(await readFile(join(home, "renewer.pid"), "utf8"));
    return await work({ seconds, renewer: { pid, tokenFile: join(home, ".oci/token") } });
  } finally {
    await step("post", { STATE_home: home });
    await rm(folder, { recursive: true, force: true });
  }
}
