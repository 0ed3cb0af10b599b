import { styleText } from "node:util";
import type { Step } from "../protocol/check/steps.ts";
import { isError, type Finding } from "../protocol/findings.ts";
import { printable, redact } from "../protocol/formats/text.ts";
import type { Io, Output } from "./io.ts";

type Colour = "green" | "red" | "yellow" | "cyan" | "dim";

const LEVEL_COLOURS = { error: "red", warning: "yellow", info: "cyan" } as const;
const MARKS = { passed: ["✓", "green"], failed: ["✗", "red"], skipped: ["-", "dim"] } as const;

/** Everything but the OCI token itself is printed through here, so no path can show a token or a control character. */
export class Printer {
  readonly #output: Output;
  readonly #coloured: boolean;
  readonly #secrets: string[];

  constructor({ env }: Io, output: Output, secrets: (string | undefined)[] = []) {
    this.#output = output;
    this.#coloured = output.isTTY === true && !env.NO_COLOR && env.TERM !== "dumb";
    this.#secrets = [...secrets, env.OCI_WIF_CLIENT_SECRET, env.OCI_WIF_ADMIN_CLIENT_SECRET].filter(
      (secret) => secret !== undefined,
    );
  }

  line(text = ""): void {
    this.#output.write(`${this.#safe(text)}\n`);
  }

  /** `printable` spells characters as JSON does, so the text stays valid. */
  json(value: unknown): void {
    const hide = (_key: string, member: unknown): unknown =>
      typeof member === "string" ? redact(member, this.#secrets) : member;
    const lines = JSON.stringify(value, hide, 2).split("\n");
    this.#output.write(`${lines.map((line) => printable(line, Infinity)).join("\n")}\n`);
  }

  step({ status, title, detail }: Step): void {
    const [mark, colour] = MARKS[status];
    const note = status === "skipped" ? `skipped: ${detail}` : detail;
    const aside = note ? this.#paint("dim", ` (${this.#safe(note)})`) : "";
    this.#output.write(`${this.#paint(colour, mark)} ${title}${aside}\n`);
  }

  finding({ level, code, message, fix }: Finding): void {
    const label = this.#paint(LEVEL_COLOURS[level], `${level} [${code}]`);
    this.#output.write(`${label} ${this.#safe(message)}\n  Fix: ${this.#safe(fix)}\n`);
  }

  /** Each finding, then how many there were. */
  findings(findings: Finding[], subject: string): void {
    for (const finding of findings) {
      this.finding(finding);
      this.line();
    }
    const warnings = findings.filter(({ level }) => level === "warning");
    this.line(`${subject}: ${count(findings.filter(isError).length, "error")}, ${count(warnings.length, "warning")}.`);
  }

  #safe(text: string): string {
    return redact(text, this.#secrets)
      .split("\n")
      .map((line) => printable(line, Infinity))
      .join("\n");
  }

  #paint(colour: Colour, text: string): string {
    return this.#coloured ? styleText(colour, text, { validateStream: false }) : text;
  }
}

export function count(amount: number, noun: string): string {
  return `${amount} ${noun}${amount === 1 ? "" : "s"}`;
}
