// What the engine makes of a declared write. A program is not told of `--target`, `--exclude` or Pulumi's own
// transforms, so it goes by the inputs that a hook is shown, and by the outputs that the resource answers with.
import * as pulumi from "@pulumi/pulumi";
import { isDeepStrictEqual } from "node:util";
import type { WriteKind } from "../../protocol/access/order.ts";
import { ACCESS_INPUTS, type Rewrite } from "../../protocol/access/rewrite.ts";
import { error, warning, type Finding } from "../../protocol/findings.ts";
import { compact, type JsonObject } from "../../protocol/formats/json.ts";
import { quote } from "../../protocol/formats/text.ts";
import { peek } from "../pulumi/inputs.ts";
import { perRun } from "../pulumi/run.ts";
import { readDeployed } from "../state/deployed.ts";
import { unwrap } from "./values.ts";

/** The resource that makes a write. */
export interface Written {
  kind: WriteKind;
  name: string;
  inputs: object;
  resource: pulumi.CustomResource | Promise<pulumi.CustomResource>;
  /** The engine has set out to create or update it. */
  wasBegun?: boolean;
}

/** What the program has registered for each write that may change access, by the write's id. */
export const written: () => Map<string, Written> = perRun(() => new Map());

/** `shown` are the inputs that a hook is given. */
export async function rewriteOf({ kind, name, inputs }: Written, shown: object): Promise<Rewrite> {
  let isSecret = false;
  const read = async (all: object): Promise<JsonObject> => {
    const chosen = Object.fromEntries(ACCESS_INPUTS[kind].map((key) => [key, Reflect.get(all, key) as unknown]));
    return compact(await unwrap(chosen, () => (isSecret = true))) as JsonObject;
  };
  return { kind, name, declared: await read(inputs), actual: await read(shown), isSecret };
}

/** For a write that changes access: whether the engine has left its resource as it was all the same. */
export async function wasLeftOut(write: Written): Promise<boolean> {
  const resource = await write.resource;
  const stored = (await readDeployed()).at((await peek(resource.urn)).value ?? "")?.outputs;
  if (!stored) return !(await peek(resource.id)).known && !(write.wasBegun && pulumi.runtime.isDryRun());
  const same = ACCESS_INPUTS[write.kind].map(async (key) => {
    // An input that the program drops has no output, and for one that it adds the SDK makes the output up.
    if (!write.wasBegun && !(key in resource && key in stored)) return true;
    const { known, value } = await peek<unknown>(Reflect.get(resource, key));
    // Outside a preview, only a write that was not made leaves an output unknown.
    return known ? isDeepStrictEqual(value ?? undefined, stored[key] ?? undefined) : !pulumi.runtime.isDryRun();
  });
  return (await Promise.all(same)).every(Boolean);
}

/** Its resource, once that is written. None if the run skips its creation: a dependency on that corrupts the state. */
export async function dependencyOn(write: Written): Promise<pulumi.Resource[]> {
  const resource = await write.resource;
  return (await peek(resource.id)).known || write.wasBegun ? [resource] : [];
}

export function leftOut({ kind, name, resource }: Written, why: "needed" | "revokes"): Finding {
  const shown = name || pulumi.resourceName(resource as pulumi.Resource);
  const fact = `This run does not write the ${kind} of ${quote(shown)} as the program declares it`;
  const fix =
    "Run `pulumi up` for the whole stack, without --target or --exclude. If ignoreChanges or Pulumi's transforms option " +
    "is the cause, make that change through the args or their transform instead.";
  return why === "needed"
    ? error(
        "access-in-between",
        `${fact}. The rest would give access that neither the old nor the new program allows.`,
        fix,
      )
    : warning("access-remains", `${fact}, so what the program takes away there stays in force.`, fix);
}
