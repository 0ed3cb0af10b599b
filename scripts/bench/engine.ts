import { isDeepStrictEqual } from "node:util";
import { countResources, UP, withProgram, type Bench, type Variant } from "./deployment.ts";
import { secondsOf, sideBySide, watchingMemory, type Memory } from "./measure.ts";

const VARIANTS: Variant[] = ["ours", "floor", "native"];

export interface EngineResult {
  seconds: Record<Variant, number>;
  memory: Record<Variant, Memory>;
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
      const proofs = project.sandbox.domain.requests.filter(
        ({ path, status }) => path === "/n" && status === 200,
      ).length;
      if (command === "up" && variant === "ours" && proofs !== workloads)
        throw new Error(`${proofs} of ${workloads} workloads were proved.`);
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
