import { decodeProtectedHeader } from "jose/decode/protected_header";
import { decodeJwt } from "jose/jwt/decode";
import { stripVTControlCharacters } from "node:util";
import { WifError } from "../errors.ts";
import { isObject, parseJson, type JsonObject } from "../formats/json.ts";

const DEEPEST_REPLY = 5;
const MOST_SIGNATURE_LINES = 64;
/** For keys of 2048, 3072 and 4096 bits. */
const RSA_SIGNATURE_BYTES = [256, 384, 512];

export interface Jwt {
  text: string;
  header: JsonObject;
  claims: JsonObject;
}

/** Decodes without verifying. Undefined for what is no JWT. */
export function readJwt(text: unknown): Jwt | undefined {
  if (typeof text !== "string" || !/^[\w.=-]+$/.test(text)) return undefined;
  try {
    return { text, header: { ...decodeProtectedHeader(text) }, claims: decodeJwt(text) };
  } catch {
    return undefined;
  }
}

/** As `readJwt`, but throws, in words that do not repeat the token. */
export function parseJwt(text: string): Jwt {
  const jwt = readJwt(text);
  if (jwt) return jwt;
  const parts = text.split(".").length;
  let cause = parts === 3 ? "its parts are not base64url JSON" : `it has ${parts} dot-separated parts instead of 3`;
  if (text === "") cause = "it is empty";
  if (text.includes("{"))
    cause = "it is broken JSON, or a reply with no access_token and no other JWT, or with several";
  if (text.split("\n").filter(readJwt).length > 1) {
    throw new WifError("jwt-malformed", "The text holds several JWTs.", "Give only the one that is meant for OCI.");
  }
  const fix = "Give the whole signed token. An opaque or encrypted token cannot be exchanged.";
  throw new WifError("jwt-malformed", `The token is not a JWT: ${cause}.`, fix);
}

/** Every JWT in a reply, but for a refresh token, which must stay with its issuer. */
function jwtsIn(value: unknown, depth = 0): string[] {
  if (typeof value === "string") return readJwt(bare(value)) ? [bare(value)] : [];
  if (typeof value !== "object" || value === null || depth >= DEEPEST_REPLY) return [];
  return Object.entries(value).flatMap(([key, member]) => (/refresh/i.test(key) ? [] : jwtsIn(member, depth + 1)));
}

/** Platforms name the member as they like, so beside the usual names, a reply's only JWT is taken wherever it is. */
function tokenIn(reply: unknown): string | undefined {
  const usual = isObject(reply)
    ? [reply.access_token, reply.accessToken, reply.id_token, reply.value, reply.token]
    : [];
  const all = [...new Set(jwtsIn(reply))];
  return (
    jwtsIn(usual.filter((member) => typeof member === "string"))[0] ??
    (all.length === 1 ? all[0] : usual.find((member) => typeof member === "string"))
  );
}

/** The signature that `text` starts with. Nothing but an RSA signature's size tells its next line from a word after it. */
function signatureAt(text: string, isWrapped: boolean): string {
  const lines = (/^[\w=\s-]*/.exec(text)?.[0] ?? "").trim().split(/\s+/, MOST_SIGNATURE_LINES);
  const readings = lines.map((_line, index) => lines.slice(0, index + 1).join(""));
  const ofRsa = readings.filter((reading) => RSA_SIGNATURE_BYTES.includes(Buffer.from(reading, "base64url").length));
  return (ofRsa.length > 0 ? ofRsa : readings).at(isWrapped ? -1 : 0) ?? "";
}

/** The different JWTs in any text, be they wrapped or not, but for a refresh token. */
function jwtsAmong(text: string): string[] {
  const parts = stripVTControlCharacters(text)
    .replace(/\p{Cf}/gu, "")
    .split(".");
  const found = parts.slice(0, -2).flatMap((part, index) => {
    const start = [...part.matchAll(/(?<![\w-])eyJ/g)].at(-1)?.index;
    if (start === undefined || /refresh\w*(?: token)?\W*$/i.test(part.slice(0, start).slice(-40))) return [];
    const signed = `${part.slice(start)}.${parts[index + 1]}.`;
    return readJwt(bare(signed) + signatureAt(parts[index + 2] ?? "", /\s/.test(signed)))?.text ?? [];
  });
  return [...new Set(found)];
}

/**
 * Takes a token out of what people paste and tools print: quotes, a Bearer prefix, wrapped lines, a whole token reply,
 * or other text. Several stay apart, for `parseJwt` to refuse.
 */
export function extractToken(text: string): string {
  const reply = parseJson(text.trim());
  const found = typeof reply === "object" ? bare(tokenIn(reply) ?? "") : jwtsAmong(text).join("\n");
  return found || bare(text);
}

function bare(text: string): string {
  return text
    .replace(/["'`\u2018\u2019\u201c\u201d\p{Cf}]/gu, "")
    .replace(/^\s*(?:authorization:\s*)?(?:bearer\s+)?/i, "")
    .replace(/\s/g, "");
}
