import { tokenKeyId } from "../http/signing.ts";
import type { Session } from "./exchange.ts";
import { renewalTime } from "./schedule.ts";

/** Fits the `AuthenticationDetailsProvider` of Oracle's TypeScript SDK. */
export interface AuthProvider {
  /** The connection's region, for a client's `regionId`. */
  readonly regionId: string | undefined;
  /** The current session, renewed first if its end is near. */
  session(): Promise<Session>;
  getKeyId(): Promise<string>;
  getPrivateKey(): string;
  getPassphrase(): null;
}

/** `renew` has to keep the key: the SDK asks for token and key in two calls, and a renewal may fall between them. */
export function renewingProvider(first: Session, renew: () => Promise<Session>, regionId?: string): AuthProvider {
  const pem = first.privateKey.export({ type: "pkcs8", format: "pem" }).toString();
  let current = first;
  let renewAt = renewalTime(first.expiresAt);
  let renewal: Promise<Session> | undefined;

  async function renewOrKeep(): Promise<Session> {
    try {
      current = await renew();
    } catch (failure) {
      // An outage is ridden out on the session in hand, with the next try halfway to its end.
      if (current.expiresAt.getTime() <= Date.now()) throw failure;
    }
    renewAt = renewalTime(current.expiresAt);
    return current;
  }

  async function session(): Promise<Session> {
    if (Date.now() < renewAt) return current;
    return (renewal ??= renewOrKeep().finally(() => (renewal = undefined)));
  }

  return {
    regionId,
    session,
    getKeyId: async () => tokenKeyId((await session()).token),
    getPrivateKey: () => pem,
    getPassphrase: () => null,
  };
}
