// Whoever can write the copy can add a key of their own, and so become any workload.
import * as pulumi from "@pulumi/pulumi";
import { scopeOf } from "../../../protocol/access/read.ts";
import { MAYBE, NO, YES, type Answer } from "../../../protocol/policy/applies.ts";
import { CompartmentTree, type Compartment } from "../../../protocol/policy/compartments.ts";
import type { Place } from "../../../protocol/policy/tree.ts";
import { heldIn } from "../../../protocol/policy/validate.ts";
import { writesBucket } from "../../../protocol/trust/bucket-writers.ts";
import { announceProblem, type Problem } from "../../args/problems.ts";
import type { Asker } from "../../deployer/ask.ts";
import type { PublishKeysArgs } from "../../issuers/publish-keys.ts";
import { askBeforeWrites } from "../../policies/stalls.ts";
import { peek } from "../../pulumi/inputs.ts";
import { identity } from "../../pulumi/stock.ts";
import { unlessAcknowledged } from "../audit.ts";
import type { FederationScope } from "../principals/principal.ts";

const ROOT = "tenancy";
const idInTree = (id: string | undefined): string => scopeOf(id) || ROOT;

export async function warnOfWriters(
  { args, asker }: FederationScope,
  { compartmentId }: PublishKeysArgs,
  bucketName: Promise<string | undefined>,
): Promise<void> {
  const [{ value: home }, bucket] = await Promise.all([peek(compartmentId), bucketName]);
  for (const [key, { allow, policy }] of Object.entries(args.workloads)) {
    const [list, attached] = await Promise.all([peek(pulumi.output(allow)), peek(policy?.compartmentId)]);
    for (const { grant, index, label } of heldIn(list.value ?? []).filter(({ grant }) => writesBucket(grant, bucket))) {
      const answer = await reaches(asker, grant.place, idInTree(attached.value), home);
      if (answer === NO) continue;
      const outcome = "this workload replace the published keys, and so become any workload of the trust";
      const doubt = answer === MAYBE ? " The compartments above their bucket cannot be looked up." : "";
      const problem: Problem = {
        path: ["workloads", key, "allow", index],
        code: "access-escalates",
        level: "warning",
        message: `${list.secret ? "It" : label} ${doubt || grant.condition ? "may let" : "lets"} ${outcome}.${doubt}`,
        fix:
          "Limit this statement to compartments that do not hold the bucket, or add the condition " +
          `target.bucket.name != '${bucket ?? "<the bucket in keysUrl>"}' to it.`,
      };
      for (const one of unlessAcknowledged(args, problem)) announceProblem(asker.subject, one);
    }
  }
}

/** Whether a place, in a policy of `base`, holds `home`. A compartment that is still to be made is judged in `up`. */
async function reaches(asker: Asker, place: Place, base: string, home: string | undefined): Promise<Answer> {
  if (place.kind === "tenancy" || (place.kind === "id" && place.id === home)) return YES;
  if (!home) return NO;
  const line: Compartment[] = [];
  let id = idInTree(home);
  while (id !== ROOT) {
    const found = await askBeforeWrites(asker, `compartment ${id}`, (opts) => identity().getCompartment({ id }, opts));
    if (!found?.name || !found.compartmentId) break;
    line.push({ id, name: found.name, compartmentId: idInTree(found.compartmentId) });
    id = idInTree(found.compartmentId);
  }
  const tree = new CompartmentTree(ROOT, line);
  if (tree.resolve(place, base).some((one) => tree.lineOf(home).includes(one))) return YES;
  return id === ROOT ? NO : MAYBE;
}
