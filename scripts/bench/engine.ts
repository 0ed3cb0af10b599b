import { execFile } from "node:child_process";
import { delimiter, join } from "node:path";
import { isDeepStrictEqual, promisify } from "node:util";
import { ROOT, type Project } from "../preview/project.ts";
import { PROVIDERS } from "../providers/folder.ts";
import { countResources, UP, withProgram, type Bench, type Variant } from "./deployment.ts";
import type { Setting } from "./programs/setting.ts";
import { secondsOf, sideBySide, watchingMemory, type Memory } from "./measure.ts";

const VARIANTS: Variant[] = ["ours", "floor", "native"];

export interface EngineResult {
  seconds: Record<Variant, number>;
  memory: Record<Variant, Memory>;
}

function requireProofs({ sandbox }: Project, workloads: number): void {
  const proofs = sandbox.domain.requests.filter(({ path, status }) => path === "/n" && status === 200).length;
  if (proofs !== workloads) throw new Error(`${proofs} of ${workloads} workloads were proved.`);
}

/** Times a first preview or a first up of each program. */
export async function benchEngine(
  bench: Bench,
  command: "preview" | "up",
  workloads: number,
  rounds: number,
): Promise<EngineResult> {
  const memory = { ours: {}, floor: {}, native: {} };
  const counts: Partial<Record<Variant, object>> = {};
  const run = (variant: Variant): Promise<number> =>
    withProgram(bench, variant, { workloads }, async (project) => {
      const args = command === "up" ? UP : ["preview"];
      const seconds = await watchingMemory(memory[variant], () => secondsOf(() => project.pulumi(args)));
      if (command === "up") counts[variant] ??= await countResources(project);
      if (command === "up" && variant === "ours") requireProofs(project, workloads);
      return seconds;
    });

  // Warms the file cache, and Keycloak.
  await withProgram(bench, "ours", {}, ({ pulumi }) => pulumi(UP));
  const seconds = await sideBySide(VARIANTS, rounds, run);
  if (!isDeepStrictEqual(counts.ours, counts.floor)) {
    throw new Error(`The floor does not register what we do: ${JSON.stringify(counts)}`);
  }
  return { seconds, memory };
}

/** Times a first up of ours and of the native program, both with the real providers. */
export async function benchRealProviders(bench: Bench, rounds: number): Promise<Record<"ours" | "native", number>> {
  await promisify(execFile)(join(ROOT, "scripts/setup"), ["providers"], { signal: bench.signal });
  // The stand-ins of the other parts are attached, and so come before these.
  process.env.PATH = [PROVIDERS, process.env.PATH].join(delimiter);
  const run = (variant: Variant): Promise<number> =>
    withProgram({ ...bench, realProviders: true }, variant, {}, async (project) => {
      const seconds = await secondsOf(() => project.pulumi(UP));
      if (variant === "ours") requireProofs(project, 1);
      return seconds;
    });
  await run("ours");
  return sideBySide(["ours", "native"], rounds, run);
}

type Principal = NonNullable<Setting["principal"]>;

/** Times a first up of the same workloads as resource principals and as users. */
export async function benchPrincipals(
  bench: Bench,
  workloads: number,
  rounds: number,
): Promise<Record<Principal, number>> {
  await withProgram(bench, "ours", {}, ({ pulumi }) => pulumi(UP));
  return sideBySide<Principal>(["resource", "user"], rounds, (principal) =>
    withProgram(bench, "ours", { workloads, principal }, async (project) => {
      const seconds = await secondsOf(() => project.pulumi(UP));
      requireProofs(project, workloads);
      return seconds;
    }),
  );
}
