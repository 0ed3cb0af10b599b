import type * as pulumi from "@pulumi/pulumi";
import { surveyIssuer } from "../../protocol/issuer/survey.ts";
import type { Platform } from "../../protocol/platforms/platform.ts";
import { codesIn, isAcknowledged } from "../args/acknowledge.ts";
import { announceProblem, InvalidArgsError, isFatal, type Path, type Problem } from "../args/problems.ts";
import { peek } from "../pulumi/inputs.ts";
import { providersWillRun } from "../pulumi/run.ts";
import { deployedSetup } from "../state/setup.ts";
import type { IdentityPropagationTrustArgs } from "./args.ts";

const OF_A_SECRET = {
  message: "The issuer, which is secret, does not fit its discovery document, or OCI cannot use its keys.",
  fix: "Give it as a plain value to see why.",
};

/** Rejects if no token of a new issuer could get in. One that is deployed only warns: a revocation must go through. */
export async function checkIssuer(
  subject: string,
  args: Pick<IdentityPropagationTrustArgs, "issuer" | "discoverKeys" | "acknowledge">,
  {
    domainUrl,
    path,
    named,
    offline,
  }: { domainUrl: pulumi.Input<string>; path: Path; named?: Platform; offline?: boolean },
): Promise<void> {
  const { discoverKeys } = args;
  const acknowledged = codesIn(args.acknowledge);
  // With its keys given, the spelling is all that there is to look at.
  if (!providersWillRun() || (!discoverKeys && acknowledged.includes("trust-issuer-mismatch"))) return;
  const [{ value: issuer, secret }, domain, deployed] = await Promise.all([
    peek(args.issuer),
    peek(domainUrl),
    deployedSetup(),
  ]);
  if (typeof issuer !== "string") return;
  const isDeployed = deployed.some(({ trust }) => trust?.issuer === issuer);
  const read = offline ? async () => undefined : undefined;
  const findings = await surveyIssuer({ issuer, discoverKeys, isDeployed, domainUrl: domain.value, named }, read);
  const problems = findings
    .map((one): Problem => ({ ...one, path, ...(isDeployed && { level: "warning" }), ...(secret && OF_A_SECRET) }))
    .filter((problem) => !isAcknowledged(problem, acknowledged));
  if (problems.some(isFatal)) throw new InvalidArgsError(subject, problems);
  for (const problem of problems) announceProblem(subject, problem);
}
