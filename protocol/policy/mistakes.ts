// Tells the conditions that OCI is sure to refuse from those that we merely cannot read.
import { quote } from "../formats/text.ts";
import { hasEscapedQuote } from "./condition.ts";
import { EFFECTS } from "./parse.ts";
import { depthChange, tokenize, type Token } from "./tokens.ts";
import { unjudgedIn, type Condition, type Mistake } from "./tree.ts";

const JOIN = "Join tests as all {a = 'x', b = 'y'} or any {a = 'x', b = 'y'}.";
const QUOTE = "Put a value in straight single quotes, as in target.bucket.name = 'logs'.";
const ONE_EACH = "Give each statement an item of its own, from its verb on.";
const CLOSING: Record<string, string> = { "{": "}", "(": ")" };

interface Around {
  /** The keys of the tokens before it, nearest first, and of the one after it. */
  before: (string | undefined)[];
  next: string | undefined;
  previous: Token | undefined;
  isInList: boolean;
}

const isComparison = (key: string | undefined): boolean => key === "=" || key === "!=";
const endsPart = (key: string | undefined): boolean => key === undefined || key === "," || key === "}";
const isValue = (token: Token | undefined): boolean => token?.kind === "text" || token?.kind === "pattern";

/** Each problem follows the token that it is about. The first that fits is said. */
const SIGNS: [fits: (token: Token, around: Around) => boolean, problem: string, fix: string][] = [
  [({ key }) => /^[‘’“”`]$/.test(key), "is not a straight quote", QUOTE],
  [({ key }) => key === "'" || key === '"', "is never closed", QUOTE],
  [({ key }, { before }) => key === "/" && isComparison(before[0]), "is never closed", "Write a pattern as /logs*/."],
  [({ key }) => EFFECTS.includes(key), "starts a second statement", ONE_EACH],
  [
    ({ key }, { before }) => ["or", "&", "|"].includes(key) || (key === "and" && before[1] !== "between"),
    "cannot join tests",
    JOIN,
  ],
  [({ key }, { isInList }) => key === "," && !isInList, "is in no list", JOIN],
  [({ key }, { next }) => (key === "," || key === "{") && endsPart(next), "has no test after it", JOIN],
  [({ key }, { before }) => key === "{" && before[0] !== "all" && before[0] !== "any", "follows no all or any", JOIN],
  [({ key }, { next }) => (key === "all" || key === "any") && next === "(", "takes braces", JOIN],
  [
    ({ kind }, { previous, next }) => kind === "word" && isValue(previous) && isComparison(next),
    "starts a test that is not joined to the one before",
    JOIN,
  ],
  [({ key }, { before }) => key === "=" && isComparison(before[0]), "is one too many", "Compare with = or !=."],
  [({ key }, { next }) => isComparison(key) && endsPart(next), "has no value after it", QUOTE],
  [
    ({ kind, key }, { next }) => kind === "word" && key.includes(".") && next === "(",
    "is called like a method, and OCI has none",
    "Compare with a pattern, as in target.bucket.name = /logs*/.",
  ],
  [
    // A number, an OCID or a name with a dot may be more than a value that lacks its quotes.
    ({ kind, key }, { before, next }) =>
      kind === "word" && isComparison(before[0]) && next !== "(" && !/\.|^\d+$/.test(key),
    "is a value with no quotes",
    QUOTE,
  ],
];

export function mistakeIn(condition: Condition | undefined): Mistake | undefined {
  for (const { text, at } of unjudgedIn(condition)) {
    const found = hasEscapedQuote(text) ? secondStatementIn(text) : mistakeAmong(tokenize(text));
    if (found) return { ...found, at: at + found.at };
  }
  return undefined;
}

/** For a text in which any part may be outside the quotes. */
function secondStatementIn(text: string): Mistake | undefined {
  const at = text.search(new RegExp(String.raw`\b(?:${EFFECTS.join("|")})\s`, "i"));
  return at < 0 ? undefined : { at, problem: "a second statement may start here", fix: ONE_EACH };
}

function mistakeAmong(tokens: Token[]): Mistake | undefined {
  const about = ({ at, text }: Token, problem: string, fix: string): Mistake => {
    return { at, problem: `${quote(text)} ${problem}`, fix };
  };
  const open: Token[] = [];
  for (const [index, token] of tokens.entries()) {
    const previous = tokens[index - 1];
    const before = [previous?.key, tokens[index - 2]?.key];
    const around = { before, previous, next: tokens[index + 1]?.key, isInList: open.length > 0 };
    const sign = SIGNS.find(([fits]) => fits(token, around));
    if (sign) return about(token, sign[1], sign[2]);
    if (depthChange(token) > 0) open.push(token);
    if (depthChange(token) < 0 && CLOSING[open.pop()?.key ?? ""] !== token.key) {
      return about(token, "closes nothing, so this is not one whole condition", JOIN);
    }
  }
  const last = open.at(-1);
  return last && about(last, "is never closed", `Add the missing ${CLOSING[last.key]}.`);
}
