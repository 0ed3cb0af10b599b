import type { KeyObject } from "node:crypto";
import type { ConnectionInput } from "../protocol/connection/input.ts";
import type { Session } from "../protocol/exchange/exchange.ts";
import { openSession } from "../protocol/exchange/session.ts";
import { parseJwt } from "../protocol/issuer/jwt.ts";
import type { Io } from "./io.ts";
import { Printer } from "./print.ts";
import type { Target } from "./target.ts";
import { validateInput, wrongUse } from "./usage.ts";

/** The target as a connection. Throws if it lacks what an exchange needs. */
export function connectionOf(target: Target): ConnectionInput {
  const { clientId, clientSecret } = target;
  const hasJwt = (target.jwt ?? target.freshJwt ?? target.token) !== undefined;
  if (clientId && clientSecret && hasJwt) return { ...target, exchange: { clientId, clientSecret } };
  const missing = [
    !clientId && "--client-id",
    !clientSecret && "OCI_WIF_CLIENT_SECRET",
    !hasJwt && "--jwt-file or --jwt-command",
  ];
  const message = `The exchange needs ${missing.filter(Boolean).join(", ")}.`;
  throw wrongUse(message, "Give what is missing, or a connection with --connection FILE.");
}

/** The exchange behind `token` and `exec`. */
export function signIn(target: Target, key: Promise<KeyObject>, io: Io): Promise<Session> {
  const connection = connectionOf(target);
  const { jwt, freshJwt } = target;
  if (jwt !== undefined) validateInput("--jwt-file", () => parseJwt(jwt));
  const onWait = (message: string): void => new Printer(io, io.stderr).line(message);
  return openSession(connection, key, { jwt: jwt ?? freshJwt, env: io.env, onWait });
}
