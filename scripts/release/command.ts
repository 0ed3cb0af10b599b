import { execFileSync } from "node:child_process";
import { ROOT } from "../bundle/paths.ts";

/** Runs a command in the checkout, and gives what it printed. Its errors go to the terminal. */
export function output(command: string, args: string[], variables: Record<string, string> = {}): string {
  const env = { ...process.env, ...variables };
  return execFileSync(command, args, { cwd: ROOT, env, encoding: "utf8", stdio: ["ignore", "pipe", "inherit"] }).trim();
}
