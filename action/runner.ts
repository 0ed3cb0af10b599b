// How a step speaks to GitHub's runner. @actions/core would double the file that every job loads.
import { randomUUID } from "node:crypto";
import { appendFileSync } from "node:fs";
import { WifError } from "../protocol/errors.ts";
import { systemFailure } from "../protocol/formats/files.ts";
import { printable, quote } from "../protocol/formats/text.ts";

/** A variable that the runner sets for every step. */
export function runnerVariable(name: string): string {
  const value = process.env[name];
  if (value) return value;
  throw new WifError("invalid-input", `${name} is not set.`, "Run this as a step of a GitHub Actions job.");
}

export function input(name: string): string | undefined {
  return process.env[`INPUT_${name.toUpperCase()}`]?.trim() || undefined;
}

function command(name: string, text: string): void {
  process.stdout.write(`::${name}::${text.replace(/[%\r\n]/g, encodeURIComponent)}\n`);
}

/** Keeps a value out of the rest of the job's log. */
export function mask(secret: string): void {
  command("add-mask", secret);
}

export function annotate(level: "error" | "warning", text: string): void {
  command(`${level} title=OCI sign-in`, text);
}

/** Writes one line to the log. The runner obeys `::` at a line's start, and the older `##[` anywhere in it. */
export function log(text: string): void {
  process.stdout.write(`oci-wif: ${printable(text).replaceAll("##[", "## [")}\n`);
}

function append(variable: string, text: string): void {
  const path = runnerVariable(variable);
  try {
    appendFileSync(path, text);
  } catch (failure) {
    throw systemFailure(failure, `write to the runner's ${variable}, ${quote(path)}`);
  }
}

export function record(file: "ENV" | "OUTPUT" | "STATE", values: Record<string, string>): void {
  const end = randomUUID();
  const entries = Object.entries(values).map(([name, value]) => `${name}<<${end}\n${value}\n${end}\n`);
  append(`GITHUB_${file}`, entries.join(""));
}

export function summarise(markdown: string): void {
  append("GITHUB_STEP_SUMMARY", markdown);
}
