// The engine shows what a dynamic provider prints, and hides what a plugin prints. So ours go to the engine's log.
import * as pulumi from "@pulumi/pulumi";
import { printWith } from "../components/providers/host.ts";

let delivered: Promise<void> = Promise.resolve();

export function logToEngine(address: string): void {
  // The SDK knows the engine only while it constructs a component.
  pulumi.runtime.resetOptions("", "", -1, address, "", false, "");
  printWith((line) => {
    const warning = line.replace(/^warning: /, "");
    delivered = warning === line ? pulumi.log.info(line) : pulumi.log.warn(warning);
  });
}

/** Messages go out in order, so this waits for all. */
export const flushLog = (): Promise<void> => delivered;
