import type { ConnectionInput } from "../connection/input.ts";
import { messageOf, WifError } from "../errors.ts";
import type { Session } from "../exchange/exchange.ts";
import { renewalTime } from "../exchange/schedule.ts";
import { jwtFor, openSession, type ExchangeOptions } from "../exchange/session.ts";
import { printable, quote, redact } from "../formats/text.ts";
import { parseJwt, type Jwt } from "../issuer/jwt.ts";
import { keyTextIn, readSessionFolder, replaceToken } from "./folder.ts";

const SHORTEST_PAUSE_MS = 500;
/** Timers stand still while a machine sleeps, so the clock is read again this often. Also the slowest pace of tries. */
const LONGEST_PAUSE_MS = 30_000;
/** Kubernetes replaces a token file with two minutes or more to spare, so an old JWT is no news before this. */
const ROTATION_DUE_MS = 60_000;

export interface RenewalOptions extends Pick<ExchangeOptions, "jwt" | "env"> {
  /** Ends the renewal at once. Nothing is written after that. */
  signal: AbortSignal;
  /** Told once when renewing starts to fail, once if the session then ends, and once when it works again. */
  onNotice: (message: string) => void;
  /** Reads the connection again before each try, so that a rotated secret is picked up. */
  reread?: () => Promise<ConnectionInput>;
  /** Told of each new token, before it is put in place. */
  onRenewal?: (session: Session) => void;
}

/** Why a try brought no later end. `stale` means that nothing failed, but the JWT is too old to be of use. */
interface Setback {
  cause: string;
  stale?: boolean;
}

/** Resolves with `work`, or with nothing as soon as `signal` aborts. It leaves no listener behind. */
function unlessAborted<T>(work: Promise<T>, signal: AbortSignal): Promise<T | undefined> {
  return new Promise((resolve, reject) => {
    const stop = (): void => resolve(undefined);
    signal.addEventListener("abort", stop, { once: true });
    work.then(resolve, reject).finally(() => signal.removeEventListener("abort", stop));
  });
}

async function sleepUntil(time: number, signal: AbortSignal): Promise<void> {
  while (!signal.aborted && Date.now() < time) {
    let timer: NodeJS.Timeout | undefined;
    const pause = Math.min(time - Date.now(), LONGEST_PAUSE_MS);
    await unlessAborted(new Promise((wake) => (timer = setTimeout(wake, pause))), signal);
    clearTimeout(timer);
  }
}

/** Past the session's end, the tries slow down again. */
function nextTry({ expiresAt }: Session): number {
  const overdue = Date.now() - expiresAt.getTime();
  const time = overdue < 0 ? renewalTime(expiresAt) : Date.now() + Math.min(overdue / 2, LONGEST_PAUSE_MS);
  return Math.max(time, Date.now() + SHORTEST_PAUSE_MS);
}

function expiresBy({ claims }: Jwt, time: number): boolean {
  return typeof claims.exp === "number" && claims.exp * 1000 <= time;
}

/** The JWT, if it is one that never changes: given as text, or read from a variable. */
async function fixedJwt(connection: ConnectionInput, options: RenewalOptions): Promise<Jwt | undefined> {
  const isFixed = options.jwt === undefined ? connection.token?.kind === "variable" : typeof options.jwt === "string";
  return isFixed ? parseJwt(await jwtFor(connection, options)) : undefined;
}

/** A fixed JWT serves for as long as it lasts, unless OCI has shown that it ends the session with it. */
function isSpent(jwt: Jwt, { expiresAt }: Session): boolean {
  return jwt.claims.exp === expiresAt.getTime() / 1000 || expiresBy(jwt, renewalTime(expiresAt));
}

/** A session never changes hands under a running command, also where the connection names no user. */
function userOf(connection: ConnectionInput, { userOcid }: Session): string | undefined {
  return connection.userOcid ?? (userOcid?.startsWith("ocid1.user.") ? userOcid : undefined);
}

/** What makes a newer connection somebody else's, if anything does. */
function whatDiffers(held: ConnectionInput, next: ConnectionInput): string | undefined {
  if (next.domainUrl !== held.domainUrl) return "domain";
  if (next.resourceType !== held.resourceType) return "kind of principal";
  // OCI's answer confirms a user, whose JWT may thus come from another client, as in Keycloak's rotation.
  if (next.userOcid !== undefined) return next.userOcid === held.userOcid ? undefined : "user";
  const source = ({ issuer, token }: ConnectionInput): string =>
    JSON.stringify([issuer, { ...token, clientSecret: "" }]);
  return source(next) === source(held) ? undefined : "workload";
}

/** Gives the newest connection that is still this session's. It says once why it passes over one. */
function following(first: ConnectionInput, { reread, onNotice }: RenewalOptions): () => Promise<ConnectionInput> {
  let held = first;
  let told: string | undefined;
  const take = (next: ConnectionInput): string | undefined => {
    const other = whatDiffers(held, next);
    if (!other) held = { ...next, userOcid: held.userOcid };
    return other && `The file now names another ${other}. Start again to sign in with it.`;
  };
  return async () => {
    const problem = await reread?.().then(take, (failure) => setbackOf(failure).cause);
    if (problem && problem !== told) onNotice(`The earlier connection stays in use. ${problem}`);
    told = problem;
    return held;
  };
}

async function renew(
  current: Session,
  connection: ConnectionInput,
  options: RenewalOptions,
): Promise<Session | Setback> {
  const stale = { cause: "No newer JWT is available.", stale: true };
  try {
    const jwt = parseJwt(await jwtFor(connection, options));
    if (expiresBy(jwt, Date.now())) return stale;
    const next = await openSession(connection, Promise.resolve(current.privateKey), { jwt: jwt.text });
    return next.expiresAt > current.expiresAt ? next : stale;
  } catch (failure) {
    return setbackOf(failure);
  }
}

function setbackOf(failure: unknown): Setback {
  return { cause: failure instanceof WifError ? failure.message : printable(redact(messageOf(failure))) };
}

function lost(folder: string): WifError {
  const message = `The session in ${quote(folder)} is no longer renewed: it ${keyTextIn(folder) ? "was replaced" : "is gone"}.`;
  return new WifError("invalid-input", message, "Give each session a folder of its own, and leave its files in place.");
}

function install(folder: string, next: Session, options: RenewalOptions): Session | Setback {
  try {
    options.onRenewal?.(next);
    replaceToken(folder, next.token);
    return next;
  } catch (failure) {
    return setbackOf(failure);
  }
}

/**
 * Keeps the session in a folder fresh, whichever process wrote it: the same key, a new JWT each time, and one rename
 * of the token file. A failure is tried again, also after the session has ended.
 *
 * Resolves when `signal` aborts, or at the end of a session that a fixed JWT can no longer extend. Rejects with a
 * `WifError` if the folder's session is deleted or replaced.
 */
export async function keepRenewed(folder: string, connection: ConnectionInput, options: RenewalOptions): Promise<void> {
  const { signal, onNotice } = options;
  const keyText = keyTextIn(folder);
  const found = readSessionFolder(folder);
  if (!found) throw lost(folder);
  let current = found;
  const fixed = await fixedJwt(connection, options);
  const newest = following({ ...connection, userOcid: userOf(connection, found) }, options);
  let told: "ends" | "ended" | undefined;

  while (!signal.aborted) {
    const end = current.expiresAt;
    if (fixed && isSpent(fixed, current)) {
      if (!told) onNotice(`The OCI session ends at ${end.toJSON()}, since no fresh JWT is available to renew it.`);
      return sleepUntil(end.getTime(), signal);
    }
    await sleepUntil(nextTry(current), signal);
    if (signal.aborted) return;
    const renewed = await unlessAborted(
      newest().then((latest) => renew(current, latest, options)),
      signal,
    );
    if (!renewed || signal.aborted) return;
    // Beside another key, our token would break that session too.
    if (keyTextIn(folder) !== keyText) throw lost(folder);
    const outcome = "cause" in renewed ? renewed : install(folder, renewed, options);

    if (!("cause" in outcome)) {
      current = outcome;
      if (told) onNotice(`The OCI session is renewed, until ${current.expiresAt.toJSON()}.`);
      told = undefined;
      continue;
    }
    const left = end.getTime() - Date.now();
    const state = left > 0 ? "ends" : "ended";
    if (state === told || (outcome.stale && (told || left > ROTATION_DUE_MS))) continue;
    onNotice(`The OCI session ${state} at ${end.toJSON()}, and cannot be renewed for now. ${outcome.cause}`);
    told = state;
  }
}
