import { printable } from "./text.ts";

/** Text that stays text in Markdown: the fence is longer than any run of backticks inside it. */
export function codeBlock(text: string): string {
  const fence = "`".repeat(Math.max(2, ...(text.match(/`+/g) ?? []).map(({ length }) => length)) + 1);
  return [`${fence}text`, ...text.split("\n").map((line) => printable(line, Infinity)), fence].join("\n");
}
