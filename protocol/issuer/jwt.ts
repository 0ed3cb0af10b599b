import { decodeProtectedHeader } from "jose/decode/protected_header";
import { decodeJwt } from "jose/jwt/decode";
import { WifError } from "../errors.ts";
import { isObject, parseJson, type JsonObject } from "../formats/json.ts";

const DEEPEST_REPLY = 5;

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

/** Takes a token out of what people paste: quotes, a Bearer prefix, wrapped lines, or a whole token reply. */
export function extractToken(text: string): string {
  return bare(tokenIn(parseJson(text.trim())) ?? text);
}

function bare(text: string): string {
  return text
    .replace(/["'`\u2018\u2019\u201c\u201d\p{Cf}]/gu, "")
    .replace(/^\s*(?:authorization:\s*)?(?:bearer\s+)?/i, "")
    .replace(/\s/g, "");
}
