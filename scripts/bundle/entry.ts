// Run, the single file is the command line. The action's steps import it.
export * as action from "../../action/steps.ts";

// An old Node does not know, and has to get as far as the message about its version.
if (import.meta.main !== false) await import("../../cli/main.ts");
