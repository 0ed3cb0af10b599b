// One run of the program. When it ends, the engine deletes all that was not registered, so it must not end early.
import * as pulumi from "@pulumi/pulumi";
import timers from "node:timers/promises";
import { quote } from "../../protocol/formats/text.ts";
import * as sdk from "./internals.ts";
import { isPlugin } from "./plugin-mode.ts";
import { stopRun } from "./stop.ts";

/** Under `setMocks` there is no engine, so no provider will run, and there is nothing to guard. */
export const providersWillRun = (): boolean => isPlugin() || sdk.hasRealEngine();

// By the run's connection to the engine: one process runs many programs under the Automation API.
// The plugin connects anew for each component, but the engine starts it anew for each run.
const runs = new WeakMap<object, Map<unknown, unknown>>();

/** Makes a value that all components of one run share. */
export function perRun<T>(make: () => T): () => T {
  return () => {
    const monitor = (isPlugin() ? undefined : pulumi.runtime.getMonitor()) ?? runs;
    const values = runs.get(monitor) ?? new Map<unknown, unknown>();
    runs.set(monitor, values);
    if (!values.has(make)) values.set(make, make());
    return values.get(make) as T;
  };
}

/** Tells Pulumi's language host that the program has failed, and has said why. */
const FAILURE_WAS_REPORTED = 32;
const MOST_WAITS_SHOWN = 12;
const STANDSTILL_MS = 10_000;
const ENDED_EARLY = "The program has ended too early, so the run stops before Pulumi deletes anything.";
const STANDS_STILL = "The program stands still. If it does not go on, stop the run: Pulumi has deleted nothing.";

class Run {
  /** What has to finish before the engine may delete anything. */
  readonly unfinished = new Set<{ what: string }>();
  readonly lastWords = new Set<() => Promise<void>>();
  /** Resolves once the program has declared all that it will, where that can be waited for; else at once. */
  readonly allDeclared: Promise<void> = Promise.resolve();
  failed = false;
  #isComplete = false;

  constructor() {
    if (!providersWillRun() || isPlugin()) return;
    if (sdk.isInline()) {
      sdk.beforeCompletion(() => this.#endInline());
      this.#watchInline();
    } else this.allDeclared = new Promise((resolve) => process.once("beforeExit", () => resolve(this.#endProcess())));
  }

  async sayLastWords(): Promise<void> {
    if (this.#hasFailed()) return;
    await Promise.all([...this.lastWords].map((say) => say()));
    await sdk.requestsDone();
  }

  #hasFailed(): boolean {
    return this.failed || pulumi.log.hasErrors() || sdk.wasCutOff();
  }

  /** The SDK signals completion the second time that Node runs out of work, after the listeners of the first. */
  #endProcess(): void {
    void this.sayLastWords();
    process.prependOnceListener("beforeExit", () => {
      const waits = this.#waits();
      if (waits.length === 0 || sdk.wasCutOff()) return;
      // Pulumi's log may be among what waits.
      if (!this.#hasFailed()) console.error(`error: ${stillWaiting(ENDED_EARLY, waits)}`);
      process.exit(FAILURE_WAS_REPORTED);
    });
  }

  /** The SDK signals completion even after a failure that has kept a resource from being registered. */
  async #endInline(): Promise<void> {
    this.#isComplete = true;
    await timers.setImmediate();
    if (this.#hasFailed()) throw stopRun("The program has failed, so pulumi-oci-wif lets nothing be deleted.");
    await this.sayLastWords();
  }

  /** Its process never runs out of work, so waits that cannot end look like slow ones, and can only be named. */
  #watchInline(earlier?: string): void {
    const look = (): void => {
      const waits = this.#waits();
      const message = sdk.isEngineBusy() ? undefined : stillWaiting(STANDS_STILL, waits);
      if (this.#hasFailed() || this.#isComplete) return;
      // Until the run ends, Pulumi shows a message's first line alone.
      if (message && message === earlier && waits.length > 0) sdk.warnAtOnce(message.replace(/\n */g, " "));
      else this.#watchInline(message);
    };
    setTimeout(look, STANDSTILL_MS).unref();
  }

  #waits(): string[] {
    const resources = sdk.unregistered().map(({ name, waitsFor }) => `${quote(name)}, for its ${waitsFor}`);
    return [...new Set([...[...this.unfinished].map(({ what }) => what), ...resources])];
  }
}

function stillWaiting(fact: string, waits: string[]): string {
  const more = waits.length > MOST_WAITS_SHOWN ? [`and ${waits.length - MOST_WAITS_SHOWN} more`] : [];
  const list = [...waits.slice(0, MOST_WAITS_SHOWN), ...more].map((wait) => `  - ${wait}`);
  return [
    `${fact} These are still waiting:`,
    ...list,
    "  Fix: Look for an arg or a dependsOn that never resolves, or that depends on what waits for it. If a trust's " +
      "rule depends on a ServiceUser whose permissions change, depend on its userId instead of the whole component.",
  ].join("\n");
}

export const thisRun: () => Run = perRun(() => new Run());

/** The run fails, before anything is deleted, if `work` fails or is not done when the program ends. */
export function mustFinish<T>(what: string, work: Promise<T>): Promise<T> {
  if (!providersWillRun()) return work;
  const [run, entry, release] = [thisRun(), { what }, sdk.keepAlive()];
  run.unfinished.add(entry);
  // Left unhandled, a failure is printed and fails the program.
  void work
    .catch((failure: unknown) => {
      run.failed = true;
      throw failure;
    })
    .finally(() => (run.unfinished.delete(entry), release()));
  return work;
}

const [LOOK_EVERY_MS, IDLE_LOOKS] = [100, 30];

/** Undefined if the program stops calling the engine while `work` is not done, as it does when that waits for the asker. */
export async function unlessStuck<T extends object>(work: Promise<T>): Promise<T | undefined> {
  // The engine gives the plugin no component before those that it depends on are done.
  if (isPlugin()) return work;
  for (let idle = 0; idle < IDLE_LOOKS; idle = sdk.isEngineBusy() ? 0 : idle + 1) {
    const done = await Promise.race([work, timers.setTimeout(LOOK_EVERY_MS)]);
    if (done) return done;
  }
  return undefined;
}
