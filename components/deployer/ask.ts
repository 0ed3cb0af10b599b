// Look-ups through the official provider, each made once in a run.
import type * as pulumi from "@pulumi/pulumi";
import { perRun, providersWillRun } from "../pulumi/run.ts";
import { explicitOciProvider } from "./signature.ts";

/** A component that looks something up. */
export interface Asker {
  /** For messages: `Federation "ci"`. */
  subject: string;
  /** Its OCI provider, unless that is the default one. */
  provider?: pulumi.ProviderResource;
}

export function askerOf(subject: string, opts: pulumi.ComponentResourceOptions): Asker {
  return { subject, provider: explicitOciProvider(opts) };
}

export type Question<T> = (opts: pulumi.InvokeOptions) => Promise<T>;

const answers = perRun(() => new Map<Asker["provider"], Map<string, Promise<unknown>>>());

/** A look-up that OCI answers with 404, as it does without the permission, comes back empty whatever its type says. */
export function askOnce<T>({ provider }: Asker, key: string, ask: Question<T>): Promise<Partial<T> | undefined> {
  const own = answers().get(provider) ?? new Map<string, Promise<unknown>>();
  answers().set(provider, own);
  if (!own.has(key)) own.set(key, ask({ provider }));
  return own.get(key) as Promise<T>;
}

/** For what only improves a message or a default: it needs no permission, and no mock. */
export async function askIfAble<T>(asker: Asker, key: string, ask: Question<T>): Promise<Partial<T> | undefined> {
  return providersWillRun() ? askOnce(asker, key, ask).catch(() => undefined) : undefined;
}
