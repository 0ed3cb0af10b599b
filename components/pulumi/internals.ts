// Every use of a part of Pulumi that is not documented. test/e2e/internals.test.ts fails when one of them changes.
import * as pulumi from "@pulumi/pulumi";
import type * as EngineMessages from "@pulumi/pulumi/proto/engine_pb.js";
import type * as ResourceMessages from "@pulumi/pulumi/proto/resource_pb.js";
import type * as Structs from "google-protobuf/google/protobuf/struct_pb.js";
import { createRequire } from "node:module";

const requireFromSdk = createRequire(createRequire(import.meta.url).resolve("@pulumi/pulumi"));

interface Store {
  terminated: boolean;
  settings: { options: { monitorAddr?: string } };
  stackResource?: { outputs: pulumi.Output<unknown> };
  pendingResourceRegistrations?: Map<unknown, { name?: string; phase: string }>;
}

const sdkState = requireFromSdk("./runtime/state") as { getStore(): Store; getLocalStore(): Store | undefined };
const runtime = pulumi.runtime as unknown as { rpcKeepAlive(): () => void; waitForRPCs(): Promise<void> };

/** False under `setMocks`, and outside any run. `hasEngine` is false for an inline program too. */
export function hasRealEngine(): boolean {
  const address = sdkState.getStore().settings.options.monitorAddr;
  return Boolean(address) && address !== "mock";
}

/** Whether the program is a function that the Automation API calls, in a process that outlives it. */
export const isInline = (): boolean => sdkState.getLocalStore() !== undefined;

/** The engine has ended the run, after a failure that it has reported. */
export const wasCutOff = (): boolean => sdkState.getStore().terminated;

/** What an `apply` returns for a value that a preview does not know. */
export const UNKNOWN_OUTPUT = Reflect.get(pulumi, "unknown") as never;

/** An Output's value, even in a preview that does not know all of it. */
export function lookInto<T>(output: pulumi.Output<T>): Promise<[known: boolean, secret: boolean, value: T]> {
  const inner = output as unknown as { isKnown: Promise<boolean>; promise(withUnknowns: true): Promise<T> };
  return Promise.all([inner.isKnown, pulumi.isSecret(output), inner.promise(true)]);
}

/**
 * For each property of a new resource the SDK formats four stack traces, which is most of the time and memory that a
 * program takes, and shows them only under this variable. Stops that until the function that it gives is called.
 */
export function pauseDebugTraces(): () => void {
  const limit = Error.stackTraceLimit;
  if (!process.env.PULUMI_DEBUG_PROMISE_LEAKS) Error.stackTraceLimit = 0;
  return () => void (Error.stackTraceLimit = limit);
}

/** The type token of a resource's class. */
export function typeOf(kind: object): string {
  return (kind as { __pulumiType: string }).__pulumiType;
}

/** The types of a resource's ancestors and its own, as in its URN, which may be a long time coming. */
export function lineageOf(type: string, parent: pulumi.Resource | undefined): string {
  if (!parent || pulumi.resourceType(parent) === "pulumi:pulumi:Stack") return type;
  const above = Reflect.get(parent, "__parentResource") as pulumi.Resource | undefined;
  return `${lineageOf(pulumi.resourceType(parent), above)}$${type}`;
}

/** What the program exports. It resolves once the program has run to its end. */
export const stackOutputs = (): pulumi.Output<unknown> | undefined => sdkState.getStore().stackResource?.outputs;

/** The resources that the program has declared and not yet sent to the engine, with what each waits for. */
export function unregistered(): { name: string; waitsFor: string }[] {
  const pending = [...(sdkState.getStore().pendingResourceRegistrations?.values() ?? [])];
  return pending.map(({ name = "a resource", phase }) => ({ name, waitsFor: phase.replace(/y-urns$/, "ies") }));
}

/** Keeps an inline program, or the plugin's call, from ending until the function that it gives is called. */
export const keepAlive = (): (() => void) => runtime.rpcKeepAlive();

export const requestsDone = (): Promise<void> => runtime.waitForRPCs();

/** Whether the program waits for an answer of the engine. */
export function isEngineBusy(): boolean {
  type Client = { getChannel(): { internalChannel: { callCount: number } } };
  return (pulumi.runtime.getMonitor() as unknown as Client).getChannel().internalChannel.callCount > 0;
}

/** `pulumi.log` sends in order, and a message about a resource only once that is registered. */
export function warnAtOnce(message: string): void {
  const { LogRequest, LogSeverity } = requireFromSdk("./proto/engine_pb") as typeof EngineMessages;
  pulumi.runtime.getEngine()?.log(new LogRequest().setSeverity(LogSeverity.WARNING).setMessage(message), () => {});
}

/** Runs `check` before an inline program tells the engine that it is complete. If that rejects, it never does. */
export function beforeCompletion(check: () => Promise<void>): void {
  type Signal = (request: unknown, done: (failure: unknown) => void) => void;
  const monitor = pulumi.runtime.getMonitor() as unknown as { signalAndWaitForShutdown: Signal };
  const signal = monitor.signalAndWaitForShutdown.bind(monitor);
  monitor.signalAndWaitForShutdown = (request, done) => void check().then(() => signal(request, done), done);
}

/**
 * The stored outputs of a stack's resources, by URN. `runtime.invoke` would try to revive each resource that an output
 * refers to, before the program has declared it.
 */
export function readStoredOutputs(stackName: string): Promise<Record<string, { outputs: unknown }>> {
  const { ResourceInvokeRequest } = requireFromSdk("./proto/resource_pb") as typeof ResourceMessages;
  const { Struct } = requireFromSdk("google-protobuf/google/protobuf/struct_pb") as typeof Structs;
  const request = new ResourceInvokeRequest()
    .setTok("pulumi:pulumi:readStackResourceOutputs")
    .setArgs(Struct.fromJavaScript({ stackName }));
  // Without it, any resource's output that is not UTF-8 fails the call.
  request.setAcceptsByteString?.(true);
  return new Promise((resolve, reject) => {
    const monitor = pulumi.runtime.getMonitor();
    if (!monitor) throw new Error("There is no connection to the engine.");
    monitor.invoke(request, (failure, response) => {
      const outputs = response?.getReturn()?.toJavaScript().outputs;
      if (outputs) resolve(outputs as Record<string, { outputs: unknown }>);
      else reject(failure ?? new Error("The engine's answer lists no resources."));
    });
  });
}
