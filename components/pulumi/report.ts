import * as pulumi from "@pulumi/pulumi";
import { showUnknown } from "../../protocol/access/setup.ts";
import { formatFinding, type Finding } from "../../protocol/findings.ts";
import { redact } from "../../protocol/formats/text.ts";

/** `secrets` are the texts to keep out of it. */
export function describeFindings(subject: string, findings: Finding[], secrets: string[] = []): string {
  return `${subject}: ${showUnknown(redact(findings.map(formatFinding).join("\n"), secrets))}`;
}

/**
 * Warns in the preview and in the run. Nothing may wait for a message: Pulumi sends them in order, and one about a
 * resource only once that is registered.
 */
export function announce(subject: string, findings: Finding[], secrets: string[] = []): void {
  for (const finding of findings)
    void pulumi.log[finding.level === "info" ? "info" : "warn"](describeFindings(subject, [finding], secrets));
}

const LONGEST_WAIT_MS = 10_000;

/**
 * For a warning that explains why the next write may fail. A failure ends the program, and the messages that are still
 * queued are lost. The deadline is for a queue that itself waits for that write.
 */
export async function announceBeforeWrite(subject: string, findings: Finding[]): Promise<void> {
  if (findings.length === 0) return;
  announce(subject, findings);
  await new Promise((resolve) => {
    const deadline = setTimeout(resolve, LONGEST_WAIT_MS);
    void pulumi.log.debug("The warnings above have been sent.").then(() => resolve(clearTimeout(deadline)));
  });
}
