// Measures what the package costs over Pulumi itself. docs/performance.md has the method.
import { Argument, Command, InvalidArgumentError } from "commander";
import { startKeycloak } from "../../sandbox/index.ts";
import { runScript } from "../preview/project.ts";
import type { Bench } from "./deployment.ts";
import { benchEngine } from "./engine.ts";
import { benchLoad } from "./load.ts";
import { benchToken } from "./token.ts";

const PARTS = {
  preview: { target: 1.15, rounds: 15 },
  up: { target: 1.25, rounds: 15 },
  token: { target: 0.5, rounds: 31 },
  scale: { target: 1.25, rounds: 3 },
};
type Part = keyof typeof PARTS | "load";

function parseRounds(text: string): number {
  if (!/^[1-9]\d*$/.test(text)) throw new InvalidArgumentError("Give a whole number from 1 on.");
  return Number(text);
}

const ALL = [...Object.keys(PARTS), "load"];
const command = new Command("npm run bench --")
  .addArgument(new Argument("[parts...]", "what to measure").choices(ALL).default(ALL, "all"))
  .option("--json", "print the figures as JSON")
  .option("--rounds <count>", "runs of each side", parseRounds)
  .parse();
const options = command.opts<{ json?: boolean; rounds?: number }>();

const report = {
  ratios: {} as Record<string, number>,
  ratiosToNative: {} as Record<string, number>,
  details: {} as Record<string, object>,
};
const say = options.json ? console.error : console.log;
const rounded = (value: number): number => Number(value.toFixed(2));

async function measure(bench: Bench, part: Part): Promise<void> {
  if (part === "load") {
    const { memory, seconds, ...counts } = (report.details.load = await benchLoad(bench));
    return say(`load     ${seconds.toFixed(0)} s, ${list(counts)}\n         peak MB: ${list(memory)}`);
  }
  const { target, rounds } = { ...PARTS[part], ...(options.rounds && { rounds: options.rounds }) };
  const result =
    part === "token"
      ? { seconds: await benchToken(bench, rounds) }
      : await benchEngine(bench, part === "preview" ? part : "up", part === "scale" ? 100 : 1, rounds);
  const { seconds } = (report.details[part] = result);
  const ratio = (report.ratios[part] = rounded(seconds.ours / ("floor" in seconds ? seconds.floor : seconds.python)));
  say(
    `${part.padEnd(8)} ${ratio}, ${ratio <= target ? "within" : "MISSES"} ${target}; median seconds: ${list(seconds)}`,
  );
  if (!("memory" in result)) return;
  report.ratiosToNative[part] = rounded(result.seconds.ours / result.seconds.native);
  say(
    `         ${report.ratiosToNative[part]} of native; peak MB: ${list(result.memory.ours)} (floor: ${list(result.memory.floor)})`,
  );
}

function list(figures: object): string {
  return Object.entries(figures)
    .map(([name, value]) => `${name} ${rounded(value)}`)
    .join(", ");
}

await runScript(async (signal) => {
  console.error("Starting Keycloak. All parts together take about 20 minutes.");
  const keycloak = await startKeycloak({ signal });
  try {
    for (const part of command.processedArgs[0] as Part[]) await measure({ keycloak, signal }, part);
  } finally {
    await keycloak.stop();
  }
  if (options.json) console.log(JSON.stringify(report, null, 2));
  return 0;
});
