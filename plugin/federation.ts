import * as pulumi from "@pulumi/pulumi";
import { AsyncResource } from "node:async_hooks";
import { setImmediate } from "node:timers/promises";
import { Federation } from "../components/federation.ts";
import type { FederationArgs } from "../components/federation/args.ts";
import { peek } from "../components/pulumi/inputs.ts";
import { requestsDone } from "../components/pulumi/internals.ts";
import { thisRun } from "../components/pulumi/run.ts";
import { keycloak, ociProvider } from "../components/pulumi/stock.ts";
import { FEDERATION } from "../components/state/types.ts";
import { mapValues } from "../protocol/formats/json.ts";
import type { Outputs } from "./surface.ts";
import schema from "./schema.json" with { type: "json" };

type Providers = Record<string, pulumi.ProviderResource>;

let announce: (() => Promise<void>) | undefined;
let unfinished = 0;
let failed = false;

/** Takes back what the SDK puts before a message, for each property that was waiting for the failed value. */
function noteFailure<Failure>(failure: Failure): Failure {
  failed = true;
  if (failure instanceof Error) failure.message = failure.message.replace(/^(error serializing property ".*?": )+/, "");
  return failure;
}
process.prependListener("unhandledRejection", noteFailure);

export async function construct(
  name: string,
  type: string,
  inputs: pulumi.Inputs,
  opts: pulumi.ComponentResourceOptions,
): Promise<pulumi.provider.ConstructResult> {
  if (type !== FEDERATION) throw new Error(`The plugin oci-wif has no component ${type}. It has ${FEDERATION}.`);
  unfinished++;
  announce ??= AsyncResource.bind(() => thisRun().sayLastWords());
  const providers = await withSettings(opts.providers as Providers);
  const federation = new Federation(name, inputs as FederationArgs, { ...opts, providers });
  const state = mapValues(schema.resources[FEDERATION].properties, (_type, key) => federation[key as keyof Outputs]);
  await peek(pulumi.output(state)).catch((failure: unknown) => {
    throw noteFailure(failure);
  });
  await settle();
  unfinished--;
  return { urn: federation.urn, state };
}

/** A guard stops a run by leaving its failure unhandled. That fails only the constructions that are still open. */
async function settle(): Promise<void> {
  await requestsDone();
  await setImmediate();
}

/** An explicit provider arrives as a bare reference. The settings that the components read are with the engine. */
async function withSettings(given: Providers): Promise<Providers> {
  const providers = { ...given };
  for (const [name, sdk] of Object.entries({ oci: ociProvider, keycloak })) {
    const { value: urn } = await peek(given[name]?.urn);
    if (urn) providers[name] = new (sdk().Provider)(urn.split("::").at(-1) ?? "", undefined, { urn });
  }
  return providers;
}

/** Only now is it known which federations the program does not declare, unless a failure has cut it short. */
export async function endRun(): Promise<void> {
  if (unfinished === 0 && !failed) await announce?.();
}
