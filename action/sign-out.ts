import { rmSync } from "node:fs";
import { printable, redact } from "../protocol/formats/text.ts";
import { stopRenewer } from "./renewer.ts";
import { annotate, log } from "./runner.ts";

/** The post step. The variables stay, so that a later post step fails instead of acting as the machine's own user. */
export async function signOut(home: string): Promise<void> {
  try {
    const notices = stopRenewer(home).map((notice) => printable(redact(notice), 1000));
    if (notices.length > 0) annotate("warning", notices.join("\n"));
  } finally {
    rmSync(home, { recursive: true, force: true, maxRetries: 5 });
  }
  log("Stopped renewing, and deleted the session's key and token.");
}
