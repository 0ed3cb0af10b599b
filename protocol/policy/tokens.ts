export interface Token {
  /** A `sign` is `!=`, or any one character that is part of nothing else, such as a quote that is never closed. */
  kind: "word" | "text" | "double-quoted" | "pattern" | "sign";
  /** As it was written. */
  text: string;
  /** In lower case. */
  key: string;
  at: number;
}

// \0 marks a part that is not known yet.
const TOKEN = /([\p{L}\p{N}_.:@+\0-]+)|('[^']*')|("[^"]*")|!=|\S/gu;
const PATTERN = /\/(?:[^/\\]|\\.)*\//sy;
// Anywhere else, a slash stands between a domain and a group.
const BEFORE_A_VALUE = new Set(["=", "!=", "(", ","]);

/** Takes any text, and leaves nothing out but the space between tokens. */
export function tokenize(source: string): Token[] {
  const tokens: Token[] = [];
  TOKEN.lastIndex = 0;
  for (let found = TOKEN.exec(source); found; found = TOKEN.exec(source)) {
    const at = (PATTERN.lastIndex = found.index);
    const pattern = found[0] === "/" && BEFORE_A_VALUE.has(tokens.at(-1)?.key ?? "") && PATTERN.exec(source)?.[0];
    const text = pattern || found[0];
    const kind = pattern ? "pattern" : found[1] ? "word" : found[2] ? "text" : found[3] ? "double-quoted" : "sign";
    tokens.push({ kind, text, key: text.toLowerCase(), at });
    TOKEN.lastIndex = at + text.length;
  }
  return tokens;
}

/** The part of the source that these tokens span. */
export function sourceOf(source: string, tokens: Token[]): string {
  const last = tokens.at(-1);
  return last ? source.slice(tokens[0]?.at, last.at + last.text.length) : "";
}

/** How a token changes the depth of brackets. */
export const depthChange = ({ key }: Token): number =>
  key === "{" || key === "(" ? 1 : key === "}" || key === ")" ? -1 : 0;

/** Splits at the commas that are in no bracket. Undefined if a part is empty, or the brackets do not add up. */
export function splitList(tokens: Token[]): Token[][] | undefined {
  const parts: Token[][] = [[]];
  let depth = 0;
  for (const token of tokens) {
    if ((depth += depthChange(token)) < 0) return undefined;
    if (token.key === "," && depth === 0) parts.push([]);
    else parts.at(-1)?.push(token);
  }
  return depth === 0 && parts.every((part) => part.length > 0) ? parts : undefined;
}
