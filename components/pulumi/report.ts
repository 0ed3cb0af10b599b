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
export function warnBeforeWrite(message: string, about?: pulumi.Resource): Promise<void> {
  return new Promise((resolve) => {
    const deadline = setTimeout(resolve, LONGEST_WAIT_MS);
    void pulumi.log.warn(message, about).then(() => resolve(clearTimeout(deadline)));
  });
}

export async function announceBeforeWrite(subject: string, findings: Finding[]): Promise<void> {
  await Promise.all(findings.map((finding) => warnBeforeWrite(describeFindings(subject, [finding]))));
}
