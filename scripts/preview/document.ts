// Reads and writes a stack's config so that Pulumi makes of the copy exactly what it makes of the original.
import { parseDocument, visit } from "yaml";
import { isObject } from "../../protocol/formats/json.ts";

const NOT_ALWAYS_TEXT = /^(?:[-+.]?\d[\w.:+-]*|[-+]?\.(?:inf|nan)|true|false|null|~|)$/i;

/** An unquoted number, boolean, date or null, as it was spelt. */
export class Bare {
  readonly source: string;

  constructor(source: string) {
    this.source = source;
  }
}

/** Aliases and merges are resolved. Throws a syntax error with its line. */
export function readDocument(text: string): unknown {
  // Pulumi refuses such a file, even where the bytes are in a comment.
  const undecoded = text.split("\n").findIndex((line) => line.includes("\ufffd"));
  if (undecoded >= 0) throw new Error(`Line ${undecoded + 1} is not UTF-8. Save the file as UTF-8.`);
  const document = parseDocument(text, { schema: "failsafe", merge: true });
  const [error] = document.errors;
  // The rest of the message quotes the file.
  if (error) throw new Error(`The file is not valid YAML: ${error.message.replace(/:\n.*/s, "")}.`);
  visit(document, {
    Scalar(key, node) {
      const source = node.source ?? "";
      if (key !== "key" && node.type === "PLAIN" && !node.tag && NOT_ALWAYS_TEXT.test(source)) {
        node.value = new Bare(source || "null");
      }
    },
  });
  return document.toJS({ maxAliasCount: 10_000 });
}

export function writeDocument(value: unknown): string {
  if (value instanceof Bare) return value.source;
  if (Array.isArray(value)) return `[ ${value.map(writeDocument).join(" , ")} ]`;
  if (!isObject(value)) return JSON.stringify(value);
  const members = Object.entries(value).filter(([, member]) => member !== undefined);
  return `{ ${members.map(([key, member]) => `${JSON.stringify(key)}: ${writeDocument(member)}`).join(" , ")} }`;
}
