import * as pulumi from "@pulumi/pulumi";
import type { Level } from "../../protocol/findings.ts";
import { printable, redact } from "../../protocol/formats/text.ts";
import { unadorned } from "../pulumi/stop.ts";

export type Path = PropertyKey[];

/** One thing wrong with, or worth knowing about, an arg. */
export interface Problem {
  path: Path;
  message: string;
  fix: string;
  /** The finding's code, where a check of the trust found it. */
  code?: string;
  /** An error unless it says otherwise. */
  level?: Level;
}

export function isFatal({ level = "error" }: Problem): boolean {
  return level === "error";
}

export function formatPath(path: Path): string {
  const parts = path.map((key) =>
    typeof key === "number"
      ? `[${key}]`
      : /^[\w-]+$/.test(String(key))
        ? `.${String(key)}`
        : `[${JSON.stringify(key)}]`,
  );
  return printable(parts.join("").replace(/^\./, "")) || "args";
}

function formatProblem({ path, code, message, fix }: Problem): string {
  return `${formatPath(path)}: ${code && code !== "invalid-input" ? `[${code}] ` : ""}${message}\n  Fix: ${fix}`;
}

export function announceProblem(subject: string, problem: Problem): void {
  void pulumi.log[problem.level === "info" ? "info" : "warn"](`${subject}: ${formatProblem(problem)}`);
}

export function textsOf(secrets: { value: unknown }[]): string[] {
  return secrets.flatMap(({ value }) => value).filter((value) => typeof value === "string");
}

/** Takes secret values out of a problem. One about a secret itself says no more than that. */
export function withoutSecrets(problem: Problem, secrets: { path: Path; value: unknown }[]): Problem {
  const isAbout = secrets.some(({ path }) => path.every((key, index) => problem.path[index] === key));
  const values = textsOf(secrets);
  const message =
    isAbout && isFatal(problem) ? "Its value, which is secret, is not valid." : redact(problem.message, values);
  return { ...problem, message, fix: redact(problem.fix, values) };
}

/** Every problem with a component's args at once. Pulumi prints it without a stack. */
export class InvalidArgsError extends pulumi.RunError {
  readonly problems: Problem[];

  constructor(subject: string, problems: Problem[]) {
    const count = problems.length === 1 ? "a problem" : `${problems.length} problems`;
    super([`${subject} has ${count}:`, ...problems.map((problem) => `- ${formatProblem(problem)}`)].join("\n"));
    this.problems = problems;
    unadorned(this);
  }
}
