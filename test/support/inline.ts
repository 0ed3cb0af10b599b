import { join } from "node:path";
import { run } from "./stack.ts";

/** From now on the stack's previews and ups run its program inline, through the Automation API, while `when()` holds. */
export function runInline(stack, when = () => true) {
  const fromCli = stack.start.bind(stack);
  stack.start = (args, options) => {
    if (!["up", "preview"].includes(args[0]) || !when()) return fromCli(args, options);
    const env = { ...stack.sandbox.env, ...stack.env, PULUMI_STACK: stack.name };
    const script = join(import.meta.dirname, "run-inline.js");
    return run(process.execPath, [script, ...args, "--color=never"], { cwd: stack.folder, env, ...options });
  };
}
