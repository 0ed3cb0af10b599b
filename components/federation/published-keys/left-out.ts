// `--target` and `--exclude` can leave the copy as it was, and its outputs then say so.
import type * as pulumi from "@pulumi/pulumi";
import { error, warning } from "../../../protocol/findings.ts";
import { refuse } from "../../guard/refusal.ts";
import { peek } from "../../pulumi/inputs.ts";
import { announce, describeFindings } from "../../pulumi/report.ts";

const FIX = "Run `pulumi up` for the whole stack, without --target or --exclude.";

/** Takes the names of keys, and gives what a trust that reads the copy has to depend on. */
export async function judgeServed(
  subject: string,
  outcome: pulumi.Output<string[]>,
  declared: Promise<string[] | undefined>,
): Promise<pulumi.Resource[]> {
  const [{ value: served }, wanted] = await Promise.all([peek(outcome), declared]);
  if (!served || !wanted?.length) return [];
  if (served.length === 0) {
    const message =
      "This run does not publish the keys, and their copy is missing, so the trust would refuse every token.";
    return refuse(`Keys of ${subject}`, describeFindings(subject, [error("jwks-unreachable", message, FIX)]));
  }
  const kept = served.filter((name) => !wanted.includes(name));
  const message = `This run does not publish the keys, so OCI still accepts tokens signed by ${kept.join(" and ")}.`;
  if (kept.length > 0) announce(subject, [warning("access-remains", message, FIX)]);
  return [];
}
