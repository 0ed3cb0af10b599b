// A program is not told of `--target` or `--exclude`. A resource that they leave out answers with its old outputs.
import * as pulumi from "@pulumi/pulumi";
import { isDeepStrictEqual } from "node:util";
import type { WriteKind } from "../../protocol/access/order.ts";
import { error, warning, type Finding } from "../../protocol/findings.ts";
import { quote } from "../../protocol/formats/text.ts";
import { peek } from "../pulumi/inputs.ts";
import { readDeployed } from "../state/deployed.ts";

/** The resource that makes a write. */
export interface Written {
  kind: WriteKind;
  name: string;
  resource: pulumi.Resource | Promise<pulumi.Resource>;
}

/** The outputs that say who may do what. */
const OUTPUTS: Record<WriteKind, string[]> = {
  trust: [
    ...["domainUrl", "issuer", "active", "rules", "subjectType", "allowImpersonation", "subjectClaimName"],
    ...["clientClaimName", "clientClaimValues", "claimValidations"],
  ],
  group: ["members"],
  policy: ["statements", "compartmentId"],
  memberships: ["userId", "groups"],
};

/** For a write that changes access: whether the engine has left its resource as it was all the same. */
export async function wasLeftOut({ kind, resource: given }: Written): Promise<boolean> {
  const resource = await given;
  const stored = (await readDeployed()).at((await peek(resource.urn)).value ?? "")?.outputs;
  if (!stored) return false;
  const same = OUTPUTS[kind].map(async (key) => {
    const { known, value } = await peek<unknown>(Reflect.get(resource, key));
    // Outside a preview, only a write that was not made leaves an output unknown.
    return known ? isDeepStrictEqual(value ?? undefined, stored[key] ?? undefined) : !pulumi.runtime.isDryRun();
  });
  return (await Promise.all(same)).every(Boolean);
}

export function leftOut({ kind, name }: Written, why: "needed" | "revokes"): Finding {
  const fact = `This run does not write the ${kind} of ${quote(name)} as the program declares it`;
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
