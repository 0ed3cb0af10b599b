// Reads the manual's own examples, so that tests run what a reader would copy.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";

export const readPage = (path) => readFileSync(join(import.meta.dirname, "../..", path), "utf8");

/** A page's fenced blocks in one language, in order. */
export function blocksIn(path, language) {
  const blocks = [...readPage(path).matchAll(/^```(\w+)\n([^]*?)^```$/gm)];
  return blocks.filter(([, named]) => named === language).map(([, , code]) => code);
}

/** The README's first program, less the smoke check, which would ask GitHub for its keys. */
export function offlineReadmeProgram() {
  const [program] = blocksIn("README.md", "ts");
  assert.match(program, /issuer: \{ kind: "github" \},/);
  return program.replace("issuer:", "check: false, issuer:");
}

/** Each line that a page shows is a whole line of the output, in that order. `…` stands for any text. */
export function assertShows(shown, output) {
  const linesOf = (text) => text.split(/\r?\n/).map((line) => line.trim().replace(/\s+/g, " "));
  const printed = linesOf(output);
  let next = 0;
  for (const line of linesOf(shown).filter((one) => one !== "" && one !== "…")) {
    const pattern = new RegExp(`^${line.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&").replaceAll("…", ".*")}$`);
    next = printed.findIndex((one, index) => index >= next && pattern.test(one)) + 1;
    assert.ok(next > 0, `The page shows this line:\n${line}\n\nThe real output does not have it there:\n${output}`);
  }
}
