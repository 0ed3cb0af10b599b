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
