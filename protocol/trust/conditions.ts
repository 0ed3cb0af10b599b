// The `where` of a policy statement. It has no escaping, so text that could be read as syntax is refused.
import { WifError } from "../errors.ts";
import { quote } from "../formats/text.ts";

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

/** Accepts one whole condition, so that it cannot end the `all { … }` that it is put in. */
export function validateCondition(text: string): string {
  // No brace may stand in a value. Then the braces pair up in the same way, however OCI reads quotes and patterns.
  const tokens = text.match(/'[^'{}]*'|\/[^/'{}]*\/|[\w.:@-]+|!?=|\S/g) ?? [];
  const open: string[] = [];
  const isWhole = tokens.every((token, index) => {
    if (token === "{") return /^(?:all|any)$/i.test(tokens[index - 1] ?? "") && open.push("}") > 0;
    if (token === "(") return open.push(")") > 0;
    if (token === "}" || token === ")") return open.pop() === token;
    return token === "," ? open.length > 0 : token.length > 1 || /[\w=]/.test(token);
  });
  if (isWhole && open.length === 0 && !text.includes("\\")) return text;
  const fix =
    "Write one test, such as target.bucket.name = 'logs', or all {…} or any {…} around several. Values take single quotes, and no braces.";
  throw new WifError("invalid-input", `${quote(text)} is not one whole condition.`, fix);
}
