// Reads what follows `where`. It never fails: a part in no known form is kept as it is, and the rest is still read.
import { splitList, sourceOf, type Token } from "./tokens.ts";
import type { Condition, Operand } from "./tree.ts";

const LIST = String.raw`\( VALUE(?: , VALUE)* \)`;
const SET = `(?:VARIABLE|${LIST})`;
/** The forms of a test. Each captures its operator. */
const FORMS = [
  "VARIABLE (=|!=) (?:VALUE|VARIABLE)",
  "VARIABLE (before|after) VALUE",
  "VARIABLE (between) VALUE and VALUE",
  `VARIABLE (in|not in) ${LIST}`,
  String.raw`(sets-intersect) \( ${SET} , ${SET} \)`,
].map((form) => new RegExp(`^${form}$`));

/** Oracle's grammar has a backslash escape a quote, and its manual does not. So nobody knows where such a value ends. */
export const hasEscapedQuote = (text: string): boolean => text.includes("\\'");

export function readCondition(source: string, tokens: Token[]): Condition {
  const written = { text: sourceOf(source, tokens), at: tokens[0]?.at ?? source.length };
  if (hasEscapedQuote(written.text)) return { kind: "unjudged", ...written };
  const kind = tokens[0]?.key;
  if ((kind === "all" || kind === "any") && tokens[1]?.key === "{" && tokens.at(-1)?.key === "}") {
    const parts = splitList(tokens.slice(2, -1))?.map((part) => readCondition(source, part));
    if (parts) return { kind, parts, ...written };
  }

  const operands = tokens.map(operandOf);
  const form = operands
    .map((operand, index) => (!operand ? tokens[index]?.key : operand.kind === "variable" ? "VARIABLE" : "VALUE"))
    .join(" ");
  const operator = FORMS.find((one) => one.test(form))?.exec(form)?.[1];
  if (!operator) return { kind: "unjudged", ...written };
  return { kind: "test", operator, operands: operands.filter((one) => one !== undefined), ...written };
}

/** A test starts with its variable. Later on, only the prefix tells one from a value that lacks its quotes. */
function operandOf({ kind, text, key }: Token, index: number): Operand | undefined {
  if (kind === "text" || kind === "pattern") return { kind, value: text.slice(1, -1) };
  const isVariable = index === 0 ? key !== "sets-intersect" : key.startsWith("request.") || key.startsWith("target.");
  return kind === "word" && isVariable ? { kind: "variable", value: key } : undefined;
}
