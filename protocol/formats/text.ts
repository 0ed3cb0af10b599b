const UNPRINTABLE = /[\p{Cc}\p{Cf}\p{Zl}\p{Zp}\p{Cs}]/gu;
// The dots are optional so that the search never backtracks, whatever a server sends.
const TOKEN_LIKE = /eyJ[\w-]{4,}(?:\.[\w-]*){0,2}/g;

/** Makes outside text safe for one line of a terminal: control characters are spelt out, and it is cut short. */
export function printable(text: string, maxLength = 500): string {
  const cut = text.length > maxLength ? `${text.slice(0, maxLength)}…` : text;
  const escape = (unit: string): string => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return cut.replace(UNPRINTABLE, (char) => char.split("").map(escape).join(""));
}

/** Shows a value inside a message, so that stray spaces and its type can be seen. */
export function quote(value: unknown): string {
  try {
    return printable(redact(JSON.stringify(value) ?? String(value)), 300);
  } catch {
    return "a value nested too deeply to show";
  }
}

/** Quotes the first few values of a list. */
export function quoteAll(values: readonly unknown[], most = 8): string {
  const shown = values.slice(0, most).map(quote).join(", ");
  return values.length > most ? `${shown} and ${values.length - most} more` : shown || "none";
}

/** Removes anything shaped like a JWT, and the given secrets in each spelling that a server may echo. */
export function redact(text: string, secrets: readonly string[] = []): string {
  const spellings = secrets
    .filter((secret) => secret.length >= 4)
    .flatMap((secret) => [
      secret,
      new URLSearchParams([["", secret]]).toString().slice(1),
      encodeURIComponent(secret.toWellFormed()),
      JSON.stringify(secret).slice(1, -1),
    ])
    .sort((a, b) => b.length - a.length);
  return spellings
    .reduce((rest, secret) => rest.replaceAll(secret, "[secret]"), text)
    .replace(TOKEN_LIKE, (found) => (found.includes(".") ? "[token]" : found));
}

/** Decodes a file as editors and shells save it: UTF-8 or UTF-16, with or without a byte-order mark. */
export function decodeText(bytes: Uint8Array): string {
  const [first, second] = bytes;
  const littleEndian = (first === 0xff && second === 0xfe) || (first !== 0 && second === 0);
  const bigEndian = (first === 0xfe && second === 0xff) || (first === 0 && second !== 0);
  return new TextDecoder(littleEndian ? "utf-16le" : bigEndian ? "utf-16be" : "utf-8").decode(bytes);
}
