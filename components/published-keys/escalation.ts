// Whoever can write the copy can add a key of their own, and so become any workload.
import * as pulumi from "@pulumi/pulumi";
import { quote } from "../../protocol/formats/text.ts";
import { writesBucket } from "../../protocol/trust/bucket-writers.ts";
import { formatProblem, type Problem } from "../args/problems.ts";
import type { Asker } from "../deployer/ask.ts";
import { unlessAcknowledged } from "../federation/audit.ts";
import { askBeforeWrites } from "../policies/stalls.ts";
import type { FederationScope } from "../principals/principal.ts";
import { peek } from "../pulumi/inputs.ts";
import { identity } from "../pulumi/stock.ts";
import type { PublishKeysArgs } from "./args.ts";

interface Compartment {
  id: string;
  /** Left out where OCI does not say. */
  name?: string;
}

export async function warnOfWriters(
  { args, asker }: FederationScope,
  { compartmentId }: PublishKeysArgs,
  bucketName: Promise<string | undefined>,
): Promise<void> {
  const [{ value: home }, bucket] = await Promise.all([peek(compartmentId), bucketName]);
  for (const [key, { allow, policy }] of Object.entries(args.workloads)) {
    const [list, attached] = await Promise.all([peek(pulumi.output(allow)), peek(policy?.compartmentId)]);
    for (const [index, grant] of (list.value ?? []).entries()) {
      const named = /\sin\s+(compartment\s+(?:id\s+)?\S+)/i.exec(grant)?.[1] ?? "tenancy";
      // Most grants write no object, and need no look-up.
      if (!writesBucket(grant, bucket, [named])) continue;
      const lineage = home && named !== "tenancy" ? await lineageOf(asker, home) : [];
      const isSure = writesBucket(grant, bucket, placesIn(lineage, attached.value));
      if (!isSure && lineage.every(({ name }) => name)) continue;
      const shown = list.secret ? "It" : quote(grant);
      const problem: Problem = {
        path: ["workloads", key, "allow", index],
        code: "access-escalates",
        level: "warning",
        message: isSure
          ? `${shown} lets this workload replace the published keys, and so become any workload of the trust.`
          : `${shown} may let this workload replace the published keys: the compartments above their bucket cannot be looked up.`,
        fix:
          "Set publishKeys.compartmentId to a compartment that no workload can write to, or add the condition " +
          `target.bucket.name != '${bucket ?? "<the bucket in keysUrl>"}' to this statement.`,
      };
      for (const one of unlessAcknowledged(args, problem)) void pulumi.log.warn(`${asker.subject}: ${formatProblem(one)}`);
    }
  }
}

/** The compartment and those above it, from the top, without the tenancy. */
async function lineageOf(asker: Asker, id: string): Promise<Compartment[]> {
  if (id.startsWith("ocid1.tenancy.")) return [];
  const found = await askBeforeWrites(asker, `compartment ${id}`, (opts) => identity().getCompartment({ id }, opts));
  return [...(found?.compartmentId ? await lineageOf(asker, found.compartmentId) : []), { id, name: found?.name }];
}

/** A policy names compartments from the one that it is attached to, with or without that one's own name. */
function placesIn(lineage: Compartment[], attachedTo: string | undefined): string[] {
  const own = lineage.findIndex(({ id }) => id === attachedTo);
  const starts = own >= 0 ? [own, own + 1] : !attachedTo || attachedTo.startsWith("ocid1.tenancy.") ? [0] : [];
  const paths = starts.flatMap((start) =>
    lineage.slice(start).map((_, depth, below) => below.slice(0, depth + 1).map(({ name }) => name ?? "?")),
  );
  return [
    "tenancy",
    ...lineage.map(({ id }) => `compartment id ${id}`),
    ...paths.map((path) => `compartment ${path.join(":")}`),
  ];
}
