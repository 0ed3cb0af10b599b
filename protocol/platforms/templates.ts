// In a template, `<name>` stands for one part of a value, `<uuid>` for a UUID, and `…` for any text.

export type Parts = Record<string, string>;

const PIECE = /<\w+>|[^]/gu;
const UUID = "[\\da-f]{8}(?:-[\\da-f]{4}){3}-[\\da-f]{12}";

const escape = (char = ""): string => char.replace(/[^\w\s]/, "\\$&");
const nameOf = (piece: string): string | undefined => (piece === "…" ? "rest" : /^<(\w+)>$/.exec(piece)?.[1]);

/** A part ends at the first separator, so that nothing chosen later in a value can pass for it. */
function patternsOf(template: string): { pattern: string; name?: string }[] {
  const pieces = template.match(PIECE) ?? [];
  return pieces.map((piece, index) => {
    const name = nameOf(piece);
    if (!name) return { pattern: escape(piece) };
    const separator = escape(pieces.slice(index + 1).find((next) => next !== "*"));
    return { name, pattern: piece === "…" ? ".*" : name === "uuid" ? UUID : `[^:/${separator}]+` };
  });
}

const compiled = new Map<string, { regex: RegExp; names: string[] }>();

function read(template: string, text: string, end: string, flags: string): Parts | undefined {
  const key = `${end} ${flags} ${template}`;
  let reader = compiled.get(key);
  if (!reader) {
    const patterns = patternsOf(template);
    const source = patterns.map(({ pattern, name }) => (name ? `(${pattern})` : pattern)).join("");
    reader = { regex: new RegExp(`^${source}${end}`, flags), names: patterns.flatMap(({ name }) => name ?? []) };
    compiled.set(key, reader);
  }
  const found = reader.regex.exec(text);
  return found ? Object.fromEntries(reader.names.map((name, index) => [name, found[index + 1] ?? ""])) : undefined;
}

/** The parts of a text that is of this form. */
export function readWhole(template: string, text: string, { anyCase = false } = {}): Parts | undefined {
  return read(template, text, "$", anyCase ? "i" : "");
}

/** The parts of a text that starts with this form. */
export function readStart(template: string, text: string): Parts | undefined {
  return read(template, text, "", "");
}

const starts = new Map<string, RegExp>();

/** Whether some text of this form starts with `start`. */
export function canStartWith(template: string, start: string): boolean {
  let regex = starts.get(template);
  if (!regex) {
    const source = patternsOf(template).map(({ pattern }) => `(?:${pattern}|$)`);
    starts.set(template, (regex = new RegExp(`^${source.join("")}$`)));
  }
  return regex.test(start);
}

/** Whether some text of this form has `part` in it. */
export function canContain(template: string, part: string): boolean {
  const pieces = template.match(PIECE) ?? [];
  return pieces.some((_, index) => canStartWith(pieces.slice(index).join(""), part));
}

/** Undefined if a part is missing. */
export function fill(template: string, parts: Parts): string | undefined {
  const filled = (template.match(PIECE) ?? []).map((piece) => {
    const name = nameOf(piece);
    return name ? parts[name] : piece;
  });
  return filled.includes(undefined) ? undefined : filled.join("");
}
