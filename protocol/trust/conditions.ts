// The `where` of a policy statement. It has no escaping, so text that could be read as syntax is refused.
import { WifError } from "../errors.ts";
import { quote } from "../formats/text.ts";
import { tokenize, type Token } from "../policy/tokens.ts";
import type { Condition, Mistake } from "../policy/tree.ts";

/** A test that holds for this one value. */
export function equalsCondition(variable: string, value: string): string {
  if (/^[ -~]+$/.test(value) && !/['"\\*]/.test(value)) return `${variable} = '${value}'`;
  const message = `${quote(value)} cannot be used in a policy statement, which is known to take plain ASCII only, with no quote, backslash or *.`;
  throw new WifError(
    "rule-invalid",
    message,
    `Match a claim that has none of these, such as an id, or use principal: "user".`,
  );
}

/** What each kind of token may hold for its end to be beyond doubt. Then the braces pair up however OCI reads it. */
const CONTAINED: Record<Token["kind"], RegExp | undefined> = {
  word: /^/,
  text: /^[^{}\\]*$/,
  // Should a backslash escape nothing, the pattern ends early. With no comma, its rest cannot then be another test.
  pattern: /^[^{}'\\]*$|^[^{}',]*$/,
  sign: /^(?:[{}(),=<>!~*]|!=)$/,
  "double-quoted": undefined,
};

/** Finds what might let a condition with no other mistake end the `all { … }` that it is put in. */
export function escapeFrom({ text, at }: Condition): Mistake | undefined {
  const token = tokenize(text).find((one) => !CONTAINED[one.kind]?.test(one.text));
  if (!token) return undefined;
  return {
    at: at + token.at,
    problem: `with ${quote(token.text)}, OCI may not read this as one whole condition, and it has to stay inside those that name the workload`,
    fix: `Put values in single quotes, with no brace or backslash in them; or use principal: "user".`,
  };
}
