import { createReadStream } from "node:fs";
import { messageOf, WifError } from "../errors.ts";
import { decodeText, printable, quote, redact } from "./text.ts";

export const MIB = 1024 * 1024;

const SYSTEM_FIXES: [codes: RegExp, fix: string][] = [
  [/^E(?:NOSPC|DQUOT|FBIG)$/, "The disk or the quota is full: free some space, or use another folder."],
  [/^EROFS$/, "The file system is read-only: mount a writable volume there, or use another folder."],
  [/^E(?:ACCES|PERM)$/, "Give this account access to it, or use another path."],
  [/^E(?:NOTDIR|ISDIR|EXIST)$/, "Check the path: it has a file in place of a folder, or the reverse."],
  [/^EPIPE$/, "The program that should read the output has ended: see why it did."],
  [/^E(?:MFILE|NFILE|NOMEM|AGAIN)$/, "Raise the limit on open files, processes or memory."],
];

/** A refusal by the operating system, with its fix. `doing` follows "Cannot"; `orElse` is a further way out. */
export function systemFailure(cause: unknown, doing: string, orElse?: string): WifError {
  const reason = (cause as NodeJS.ErrnoException).code || printable(redact(messageOf(cause)));
  const [, fix = "Check the path and its permissions."] = SYSTEM_FIXES.find(([codes]) => codes.test(reason)) ?? [];
  return new WifError("invalid-input", `Cannot ${doing} (${reason}).`, orElse ? `${fix} ${orElse}` : fix);
}

/** Collects a stream, or gives up with `undefined` as soon as it passes the limit. */
export async function readUpTo(stream: AsyncIterable<Uint8Array>, maxBytes: number): Promise<Buffer | undefined> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of stream) {
    size += chunk.length;
    if (size > maxBytes) return undefined;
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

/** Reads a user's text file, or a stream such as standard input. `what` names it in errors. */
export async function readText(
  source: string | AsyncIterable<Uint8Array>,
  what: string,
  maxBytes: number = MIB,
): Promise<string> {
  const name = typeof source === "string" ? `${what} ${quote(source)}` : what;
  let bytes: Buffer | undefined;
  try {
    bytes = await readUpTo(typeof source === "string" ? createReadStream(source) : source, maxBytes);
  } catch (cause) {
    throw systemFailure(cause, `read the ${name}`);
  }
  if (bytes) return decodeText(bytes);
  throw new WifError(
    "invalid-input",
    `The ${name} is above ${maxBytes / MIB} MiB.`,
    "Check that it is the right file.",
  );
}

/** Where the parser does not give the place, the usual causes are looked for. */
function placeOf(failure: unknown, json: string): string {
  const given = / \(line \d+ column \d+\)$/.exec(messageOf(failure))?.[0];
  if (given) return given;
  const lines = json.split("\n").map((line) => line.trim());
  const comment = lines.findIndex((line) => /^(?:#|\/[/*])/.test(line));
  if (comment >= 0) return `: line ${comment + 1} is a comment`;
  const start = lines.findIndex((line) => /^[[{]/.test(line));
  return start > lines.findIndex(Boolean) ? `: other text comes before it, up to line ${start}` : "";
}

/** Parses a user's JSON. The error says where it breaks, and never quotes it: it may hold secrets. */
export function parseDocument(text: string, name: string, fix: string): unknown {
  // A second byte-order mark is what a file gets from being converted.
  const json = text.replace(/^\uFEFF+/, "");
  if (json.trim() === "") throw new WifError("invalid-input", `${name} is empty.`, fix);
  // Which legacy code page it is cannot be told, and a guess would change names and rules.
  const undecoded = json.indexOf("\uFFFD");
  if (undecoded >= 0) {
    const line = json.slice(0, undecoded).split("\n").length;
    throw new WifError("invalid-input", `${name} is not UTF-8 or UTF-16 text (line ${line}).`, "Save it as UTF-8.");
  }
  try {
    return JSON.parse(json);
  } catch (failure) {
    throw new WifError("invalid-input", `${name} is not valid JSON${placeOf(failure, json)}.`, fix);
  }
}
