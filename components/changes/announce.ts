import * as pulumi from "@pulumi/pulumi";
import { formatFinding, type Finding } from "../../protocol/findings.ts";
import { quote, redact } from "../../protocol/formats/text.ts";
import type { CreatedAs } from "../pulumi/names.ts";

/** One reason for connections to end. */
export interface Ending {
  /** The keys that the workloads were first deployed under. Left out, it is all of them. */
  workloads?: string[];
  /** Completes "… stop working, because". */
  cause: string;
  /** How to avoid it. */
  avoid: string;
}

/** Warns in the preview and in the run. `secrets` are the texts to keep out of it. */
export async function announce(subject: string, findings: Finding[], secrets: string[]): Promise<void> {
  for (const finding of findings) await pulumi.log.warn(`${subject}: ${redact(formatFinding(finding), secrets)}`);
}

/** The line that gives a component, called `name` in the program, the names that it was deployed under. */
export function createdAsLine(deployed: Required<CreatedAs>, name: string): string {
  const now = { project: pulumi.getProject(), stack: pulumi.getStack(), name };
  const keys = (["project", "stack", "name"] as const).filter((key) => deployed[key] !== now[key]);
  return `createdAs: { ${keys.map((key) => `${key}: ${quote(deployed[key])}`).join(", ")} }`.replace("{  }", "{}");
}
