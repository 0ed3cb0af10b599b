import type { KeyObject } from "node:crypto";
import type { Session } from "../protocol/exchange/exchange.ts";
import { openSession } from "../protocol/exchange/session.ts";
import { parseJwt } from "../protocol/issuer/jwt.ts";
import type { Io } from "./io.ts";
import { Printer } from "./print.ts";
import type { Target } from "./target.ts";
import { validateInput, wrongUse } from "./usage.ts";

/** The exchange behind `token` and `exec`. */
export function signIn(target: Target, key: Promise<KeyObject>, io: Io): Promise<Session> {
  const { clientId, clientSecret, jwt, token } = target;
  const hasJwt = jwt !== undefined || token !== undefined;
  if (!clientId || !clientSecret || !hasJwt) {
    const missing = [!clientId && "--client-id", !clientSecret && "OCI_WIF_CLIENT_SECRET", !hasJwt && "--jwt-file"];
    const message = `The exchange needs ${missing.filter(Boolean).join(", ")}.`;
    throw wrongUse(message, "Give what is missing, or a connection with --connection FILE.");
  }
  if (jwt !== undefined) validateInput("--jwt-file", () => parseJwt(jwt));
  const onWait = (message: string): void => new Printer(io, io.stderr).line(message);
  return openSession({ ...target, exchange: { clientId, clientSecret } }, key, { jwt, env: io.env, onWait });
}
