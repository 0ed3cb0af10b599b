// Measures what the package costs over Pulumi itself. docs/performance.md has the method.
import { Argument, Command, InvalidArgumentError } from "commander";
import { startKeycloak, type Keycloak } from "../../sandbox/index.ts";
import { runScript } from "../preview/project.ts";
import type { Bench } from "./deployment.ts";
import { benchDiff } from "./diff.ts";
import { benchEngine, benchPrincipals, benchRealProviders, type EngineResult } from "./engine.ts";
import { benchLoad } from "./load.ts";
import { benchAudit, benchStatements } from "./policies.ts";
import { benchRenewals, RENEWALS, RENEWERS } from "./renewals.ts";
import { benchSignIn, type Side } from "./token.ts";

interface Comparison {
  target: number;
  rounds: number;
  /** The ratio is the first side's time over the second's. */
  sides: [string, string];
  run(bench: Bench, rounds: number): Promise<{ seconds: Record<string, number> } | EngineResult>;
}

const engine = (command: "preview" | "up", workloads: number): Pick<Comparison, "sides" | "run"> => ({
  sides: ["ours", "floor"],
  run: (bench, rounds) => benchEngine(bench, command, workloads, rounds),
});
const signIn = (...sides: [Side, Side]): Pick<Comparison, "sides" | "run"> => ({
  sides,
  run: async (bench, rounds) => ({ seconds: await benchSignIn(bench, sides, rounds) }),
});

const PARTS = {
  preview: { target: 1.1, rounds: 15, ...engine("preview", 1) },
  up: { target: 1.15, rounds: 15, ...engine("up", 1) },
  // The time that a key takes to make varies widely.
  token: { target: 0.3, rounds: 61, ...signIn("token", "python") },
  action: { target: 1.15, rounds: 61, ...signIn("action", "token") },
  scale: { target: 1.15, rounds: 3, ...engine("up", 100) },
  resources: {
    target: 0.6,
    rounds: 3,
    sides: ["resource", "user"],
    run: async (bench, rounds) => ({ seconds: await benchPrincipals(bench, 100, rounds) }),
  },
  real: {
    target: 1.2,
    rounds: 15,
    sides: ["ours", "native"],
    run: async (bench, rounds) => ({ seconds: await benchRealProviders(bench, rounds) }),
  },
} satisfies Record<string, Comparison>;
const MEMORY_TARGETS = { peak: 80, growth: 1 };
type Part = keyof typeof PARTS | "load" | "memory" | "pure";

function parseRounds(text: string): number {
  if (!/^[1-9]\d*$/.test(text)) throw new InvalidArgumentError("Give a whole number from 1 on.");
  return Number(text);
}

// `pure` comes first, before Keycloak and the sandboxes can disturb it.
const ALL = ["pure", ...Object.keys(PARTS), "memory", "load"];
// It needs more tools than the others, and builds the bridge if that is missing.
const USUAL = ALL.filter((part) => part !== "real");
const command = new Command("npm run bench --")
  .addArgument(new Argument("[parts...]", "what to measure").choices(ALL).default(USUAL, "all but real"))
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
const verdict = (met: boolean): string => (met ? "within" : "MISSES");

async function measureMemory(signal: AbortSignal): Promise<void> {
  const all: Record<string, object> = (report.details.memory = {});
  for (const which of RENEWERS) {
    const sizes = (all[which] = await benchRenewals(which, signal));
    const met = sizes.peak < MEMORY_TARGETS.peak && sizes.growth <= MEMORY_TARGETS.growth;
    say(`memory    ${which}, MB over ${RENEWALS} renewals: ${list(sizes)}; ${verdict(met)} ${list(MEMORY_TARGETS)}`);
  }
}

async function measurePure(): Promise<void> {
  const { seconds, requests } = await benchAudit();
  const figures = (report.details.pure = {
    "diff of 1,000 workloads, ms": await benchDiff(1_000),
    "of 10,000": await benchDiff(10_000),
    "10,000 statements, s": await benchStatements(),
    "audit of 500 policies, s": seconds,
    "its requests": requests,
  });
  say(`pure      ${list(figures)}`);
}

async function measure(bench: Bench, part: Exclude<Part, "memory" | "pure">): Promise<void> {
  if (part === "load") {
    const { memory, seconds, ...counts } = (report.details.load = await benchLoad(bench));
    return say(`load      ${seconds.toFixed(0)} s, ${list(counts)}\n          peak MB: ${list(memory)}`);
  }
  const { target, rounds, sides, run }: Comparison = PARTS[part];
  const result = (report.details[part] = await run(bench, options.rounds ?? rounds));
  const seconds: Record<string, number> = result.seconds;
  const [ours = NaN, theirs = NaN] = sides.map((side) => seconds[side]);
  const ratio = (report.ratios[part] = rounded(ours / theirs));
  say(`${part.padEnd(9)} ${ratio}, ${verdict(ratio <= target)} ${target}; median seconds: ${list(seconds)}`);
  if (!("memory" in result)) return;
  report.ratiosToNative[part] = rounded(result.seconds.ours / result.seconds.native);
  say(
    `          ${report.ratiosToNative[part]} of native; peak MB: ${list(result.memory.ours)} (floor: ${list(result.memory.floor)})`,
  );
}

function list(figures: object): string {
  return Object.entries(figures)
    .map(([name, value]) => `${name} ${rounded(value)}`)
    .join(", ");
}

await runScript(async (signal) => {
  let keycloak: Keycloak | undefined;
  try {
    for (const part of command.processedArgs[0] as Part[]) {
      if (part === "memory") await measureMemory(signal);
      else if (part === "pure") await measurePure();
      else {
        if (!keycloak) console.error("Starting Keycloak. All parts together take about 30 minutes.");
        keycloak ??= await startKeycloak({ signal });
        await measure({ keycloak, signal }, part);
      }
    }
  } finally {
    await keycloak?.stop();
  }
  if (options.json) console.log(JSON.stringify(report, null, 2));
  return 0;
});
