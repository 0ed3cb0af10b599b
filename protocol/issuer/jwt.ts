import { decodeProtectedHeader } from "jose/decode/protected_header";
import { decodeJwt } from "jose/jwt/decode";
import { WifError } from "../errors.ts";
import { isObject, parseJson, type JsonObject } from "../formats/json.ts";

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
  if (text.startsWith("{")) cause = "it is broken JSON, or a reply with no access_token";
  const fix = "Give the whole signed token. An opaque or encrypted token cannot be exchanged.";
  throw new WifError("jwt-malformed", `The token is not a JWT: ${cause}.`, fix);
}

/** Takes a token out of what people paste: quotes, a Bearer prefix, wrapped lines, or a whole token reply. */
export function extractToken(text: string): string {
  const json = parseJson(text.trim());
  const members = isObject(json) ? [json.access_token, json.accessToken, json.id_token, json.value, json.token] : [];
  const inReply = members.find((member) => typeof member === "string");
  return (inReply ?? text)
    .replace(/["'`\u2018\u2019\u201c\u201d\p{Cf}]/gu, "")
    .replace(/^\s*(?:authorization:\s*)?(?:bearer\s+)?/i, "")
    .replace(/\s/g, "");
}
