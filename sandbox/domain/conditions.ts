/** The values of a request that a policy can test, by their names in lower case. */
export type Variables = Record<string, string | undefined>;

/** A policy statement's `where`, ready to be asked about a request. */
export type Condition = (variables: Variables) => boolean;

const TOKEN = /\s*('[^']*'|\/[^/]*\/|!=|[={}(),]|[\w.:-]+)/gy;

function valueTest(token = ""): ((value: string) => boolean) | undefined {
  // Oracle's policy reference has comparisons ignore case.
  const text = token.slice(1, -1).toLowerCase();
  if (token.startsWith("'")) return (value) => value === text;
  if (!token.startsWith("/")) return undefined;
  const pattern = new RegExp(`^${text.replace(/[^\w*]/g, "\\$&").replaceAll("*", ".*")}$`, "s");
  return (value) => pattern.test(value);
}

// Assumed: a condition on a variable that the request lacks is false, also with `!=`, and `any` and `all` can be nested.
function read(tokens: string[]): Condition | undefined {
  const first = tokens.shift()?.toLowerCase() ?? "";
  const operator = tokens.shift();
  if ((first === "all" || first === "any") && operator === "{") {
    const parts = [read(tokens)];
    let separator;
    while ((separator = tokens.shift()) === ",") parts.push(read(tokens));
    if (separator !== "}" || !parts.every((part) => part !== undefined)) return undefined;
    return (variables) => parts[first === "all" ? "every" : "some"]((part) => part(variables));
  }
  const test = valueTest(tokens.shift());
  if (!test || (operator !== "=" && operator !== "!=")) return undefined;
  return (variables) => {
    const value = variables[first];
    return value !== undefined && test(value.toLowerCase()) === (operator === "=");
  };
}

/** Undefined for a condition that is malformed, or that uses an operator other than `=` and `!=`. */
export function parseCondition(text: string): Condition | undefined {
  const matches = [...text.trimEnd().matchAll(TOKEN)];
  if (matches.map(([whole]) => whole).join("") !== text.trimEnd()) return undefined;
  const tokens = matches.map(([, token = ""]) => token);
  const condition = read(tokens);
  return tokens.length === 0 ? condition : undefined;
}
