// What the stack holds from its last run. A change can only be judged against that.
import * as pulumi from "@pulumi/pulumi";
import { messageOf } from "../../protocol/errors.ts";
import { isObject, mapValues, type JsonObject } from "../../protocol/formats/json.ts";
import { TYPE_PREFIXES } from "../pulumi/dynamic-resource.ts";
import { readStoredOutputs } from "../pulumi/internals.ts";
import { isPlugin } from "../pulumi/plugin-mode.ts";
import { perRun, providersWillRun } from "../pulumi/run.ts";
import { stopRun } from "../pulumi/stop.ts";
import type { InDomain } from "./types.ts";

/** One resource in the stack's state. */
export interface DeployedResource<Outputs = JsonObject> {
  urn: string;
  /** Its ancestors' types and its own, as in a URN. */
  lineage: string;
  name: string;
  /** In the clear. A stock resource's id is among them. */
  outputs: Outputs;
  /** The texts in `outputs` that are secret, to be kept out of messages. */
  secrets: string[];
}

/** The stack's resources as they were before this run changed any of ours. */
export class Deployed {
  readonly #byUrn = new Map<string, DeployedResource>();
  readonly #byType = new Map<string, DeployedResource[]>();

  constructor(resources: DeployedResource[]) {
    for (const resource of resources) this.#byUrn.set(resource.urn, resource);
    for (const [type, all] of Map.groupBy(resources, ({ lineage }) => lineage.split("$").at(-1) ?? "")) {
      this.#byType.set(type, all);
    }
  }

  all<Outputs = JsonObject>(type: string): DeployedResource<Outputs>[] {
    return (this.#byType.get(type) ?? []) as DeployedResource<Outputs>[];
  }

  at<Outputs = JsonObject>(urn: string): DeployedResource<Outputs> | undefined {
    return this.#byUrn.get(urn) as DeployedResource<Outputs> | undefined;
  }

  child<Outputs = JsonObject>(parentUrn: string, type: string, name: string): DeployedResource<Outputs> | undefined {
    return this.at(childUrn(parentUrn, type, name));
  }
}

/** A URN holds its ancestors' types, and not their names. */
export function childUrn(parentUrn: string, type: string, name: string): string {
  return `${parentUrn.split("::", 3).join("::")}$${type}::${name}`;
}

/** A component's children have its name, or one that begins with it. */
export function isNamedAfter({ name }: DeployedResource, component: string): boolean {
  return name === component || [".", "-"].some((joint) => name.startsWith(component + joint));
}

/** Read once per run. Whatever depends on the answer has to wait for it, or it might read its own change. */
export const readDeployed: () => Promise<Deployed> = perRun(async () => {
  const stored = providersWillRun() ? await askEngine() : {};
  const resources = Object.entries(stored).map(([urn, { outputs }]) => toResource(urn, outputs));
  refuseMove(resources);
  return new Deployed(resources);
});

/** What components of ours have made of this type. */
export async function madeByUs(type: string): Promise<DeployedResource<InDomain>[]> {
  return (await readDeployed()).all<InDomain>(type).filter(({ lineage }) => lineage.includes("oci-wif:index:"));
}

/** Under its other type a resource is new to Pulumi, which would delete the old one, and with it the trust in use. */
function refuseMove(resources: DeployedResource[]): void {
  const other = TYPE_PREFIXES[isPlugin() ? "program" : "plugin"];
  if (!resources.some(({ lineage }) => lineage.includes(other))) return;
  const ways = ["the TypeScript package", "the plugin for other languages"];
  const [before, now] = isPlugin() ? ways : ways.reverse();
  throw stopRun(
    `This stack was deployed with pulumi-oci-wif as ${before}, and cannot move to ${now}: ` +
      "its trusts would be deleted and its apps switched off.\n" +
      "  Fix: Go back to the program that deployed it. To change language, deploy the new program as a new stack, " +
      "with trust.shared or in another domain, and destroy this one once its connections are unused.",
  );
}

async function askEngine(): ReturnType<typeof readStoredOutputs> {
  const [organization, project, stack] = [pulumi.getOrganization(), pulumi.getProject(), pulumi.getStack()];
  try {
    return await readStoredOutputs(`${organization}/${project}/${stack}`);
  } catch (failure) {
    // A self-managed backend in the old layout knows a stack by its bare name. Elsewhere that may be another stack's.
    const stored = organization === "organization" && (await readStoredOutputs(stack).catch(() => undefined));
    if (stored && Object.keys(stored).every((urn) => urn.startsWith(`urn:pulumi:${stack}::${project}::`)))
      return stored;
    throw stopRun(
      `pulumi-oci-wif cannot read this stack's state, so it cannot tell whether a change is safe: ${messageOf(failure)}\n` +
        "  Fix: Check that `pulumi stack export --show-secrets` works for whoever deploys.",
    );
  }
}

function toResource(urn: string, stored: unknown): DeployedResource {
  const secrets: string[] = [];
  const reveal = (value: unknown, secret: boolean): unknown => {
    if (Array.isArray(value)) return value.map((item) => reveal(item, secret));
    if (pulumi.runtime.isRpcSecret(value)) return reveal(pulumi.runtime.unwrapRpcSecret(value), true);
    if (isObject(value)) return mapValues(value, (member) => reveal(member, secret));
    if (secret && typeof value === "string") secrets.push(value);
    return value;
  };
  const [, , lineage = "", ...name] = urn.split("::");
  return { urn, lineage, name: name.join("::"), outputs: reveal(stored, false) as JsonObject, secrets };
}
