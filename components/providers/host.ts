import type { dynamic } from "@pulumi/pulumi";
import { isDeepStrictEqual } from "node:util";
import { PROVIDER_SETTINGS, type ProviderSettings } from "../../protocol/admin/deployer.ts";
import { messageOf, WifError } from "../../protocol/errors.ts";
import { compact } from "../../protocol/formats/json.ts";
import type { Environment } from "../../protocol/formats/profiles.ts";
import { redact } from "../../protocol/formats/text.ts";
import { PATIENT, type Patience, type Waiting } from "../../protocol/http/retry.ts";

/** What the engine sends for a value that a preview does not know yet. */
export const UNKNOWN = "04da6b54-80e4-46f7-96ec-b56ff0331ba9";

/** What a provider takes from the process that it runs in. */
export interface Host {
  env: Environment;
  /** The stack's `oci:` config. */
  ociConfig: ProviderSettings;
  patience: Patience;
  /** Shown among the run's diagnostics. */
  log(message: string): void;
  /** The args that users marked secret. The engine tells a provider nothing of that, so resources pass them along. */
  concealed: Set<string>;
}

let print = (line: string): void => console.error(line);

/** For the plugin, whose standard error nobody sees. */
export function printWith(printer: typeof print): void {
  print = printer;
}

export function processHost(): Host {
  const concealed = new Set<string>();
  const log = (message: string): void => print(redact(message, [...concealed]));
  return { env: process.env, ociConfig: {}, patience: PATIENT, log, concealed };
}

export function waitingIn(host: Host): Waiting {
  return { patience: host.patience, onWait: (message) => host.log(message) };
}

export interface Provider<Inputs, State> extends Omit<dynamic.ResourceProvider<Inputs, State>, "configure" | "read"> {
  /** No id means that the resource is gone. Returning `inputs` makes drift show in the next diff. */
  read?(id: string, props?: State): Promise<{ id?: string; props?: State; inputs?: Inputs }>;
}

/** Inputs that list the secret values among them, to be kept out of messages. */
export interface Concealing {
  concealed?: string[];
}

type Method = (...args: unknown[]) => Promise<unknown>;

/** Fits a provider to Pulumi's host, which cannot send `undefined` and prints the stack of any error. */
export function hosted<Inputs, State>(host: Host, provider: Provider<Inputs, State>): dynamic.ResourceProvider {
  const methods = (Object.entries(provider) as [string, Method][]).map(([name, method]) => [
    name,
    async (...args: unknown[]) => {
      for (const text of args.flatMap((props) => (props as Concealing | undefined)?.concealed ?? []))
        host.concealed.add(text);
      try {
        return compact((await method(...args)) ?? {});
      } catch (failure) {
        if (failure instanceof Error) {
          failure.message = redact(failure.message, [...host.concealed]);
          // For a failure half way, the engine shows and stores these in place of the message.
          Object.assign(failure, { reasons: [failure.message] });
        }
        if (failure instanceof WifError) Object.assign(failure, { stack: "", toString: () => `error ${failure.code}` });
        throw failure;
      }
    },
  ]);
  return {
    ...(Object.fromEntries(methods) as dynamic.ResourceProvider),
    // Has no await in it: the host hands a provider to parallel calls before `configure` has finished.
    async configure({ config }) {
      host.ociConfig = Object.fromEntries(PROVIDER_SETTINGS.map((key) => [key, config.get(`oci:${key}`)]));
    },
  };
}

/** Has the engine record a create or an update that failed half way, so that the next run can finish or undo it. */
export function partlyDone(failure: unknown, id: string, properties: object): Error {
  const error = failure instanceof Error ? failure : new Error(messageOf(failure));
  return Object.assign(error, {
    id,
    properties: compact(properties),
  });
}

/** The names of the inputs that differ. The shim is left out: any release's shim loads the installed code. */
export function changedInputs<T extends object>(olds: T, news: T, ignored: string[]): string[] {
  const keys = new Set([...Object.keys(olds), ...Object.keys(news)]) as Set<keyof T & string>;
  return [...keys].filter(
    (key) => !["__provider", "concealed", ...ignored].includes(key) && !isDeepStrictEqual(olds[key], news[key]),
  );
}

export function omit<T extends object, K extends keyof T>(value: T, keys: readonly K[]): Omit<T, K> {
  return Object.fromEntries(Object.entries(value).filter(([key]) => !keys.includes(key as K))) as Omit<T, K>;
}
