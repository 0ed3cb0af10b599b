import type { KeyObject } from "node:crypto";
import type { ConnectionInput } from "../connection/input.ts";
import { WifError } from "../errors.ts";
import type { Environment } from "../formats/profiles.ts";
import { BRISK } from "../http/retry.ts";
import { extractToken, parseJwt } from "../issuer/jwt.ts";
import { getJwt } from "../issuer/source.ts";
import { confirmUser, exchangeJwt, type Session } from "./exchange.ts";

export interface ExchangeOptions {
  /** The JWT, or a function that gives a fresh one. Default: the connection's token source. */
  jwt?: string | (() => string | Promise<string>);
  /** Where token sources look for their variables. Default: `process.env`. */
  env?: Environment;
  /** Called with a message during a long wait for a rate limit. */
  onWait?: (message: string) => void;
}

export async function jwtFor({ token, issuer }: ConnectionInput, options: ExchangeOptions): Promise<string> {
  const { jwt, env = process.env, onWait } = options;
  if (jwt === undefined && token) return getJwt(token, { patience: BRISK, env, issuer, onWait });
  const given: unknown = typeof jwt === "function" ? await jwt() : jwt;
  if (typeof given === "string") return extractToken(given);
  const message =
    jwt === undefined ? "The connection does not say where to get the JWT." : "The jwt option gave no text.";
  throw new WifError("invalid-input", message, "Give the JWT with --jwt-file, or in code with the jwt option.");
}

/** Gets a JWT and exchanges it. The key is a promise, so that making it overlaps with the request for the JWT. */
export async function openSession(
  connection: ConnectionInput,
  key: Promise<KeyObject>,
  options: ExchangeOptions,
): Promise<Session> {
  const { domainUrl, exchange: client, userOcid, resourceType } = connection;
  // Parsed first, so that the content of a wrong file never leaves the machine.
  const [jwt, privateKey] = await Promise.all([jwtFor(connection, options).then(parseJwt), key]);
  const request = { domainUrl, client, jwt: jwt.text, privateKey, resourceType };
  const session = await exchangeJwt(request, { patience: BRISK, onWait: options.onWait });
  if (userOcid) confirmUser(session, userOcid);
  return session;
}
