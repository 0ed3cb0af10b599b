import { renewingProvider, type AuthProvider } from "./exchange/auth-provider.ts";
import { parseConnection } from "./connection/file.ts";
import { validateConnection, type ConnectionInput } from "./connection/input.ts";
import type { Session } from "./exchange/exchange.ts";
import { generateSessionKey } from "./exchange/session-key.ts";
import { readText } from "./formats/files.ts";
import { openSession, type ExchangeOptions } from "./exchange/session.ts";

export type { Connection, ResourceConnection } from "./connection/connection.ts";
export { exchangeActionInputs, providerEnvironment, type ExchangeActionInputs } from "./connection/consumers.ts";
export { WifError } from "./errors.ts";
export type { Finding, FindingCode } from "./findings.ts";
export type { TokenSource } from "./issuer/source.ts";
export { parseConnection, type AuthProvider, type ConnectionInput, type ExchangeOptions, type Session };

/** Reads a file that `pulumi stack output connections --json --show-secrets` wrote. See {@link parseConnection}. */
export async function readConnection(path: string, workload?: string): Promise<ConnectionInput> {
  return parseConnection(await readText(path, "connection file"), workload);
}

/**
 * Gets the workload's JWT and trades it for an OCI session token, tied to a new key. If the connection names a user,
 * a token for any other is refused. Failures are `WifError`s.
 *
 * @example
 * ```ts
 * import { exchange, readConnection } from "pulumi-oci-wif/client";
 *
 * const { token, privateKey, expiresAt } = await exchange(await readConnection("connections.json", "deploy"));
 * ```
 */
export async function exchange(connection: ConnectionInput, options: ExchangeOptions = {}): Promise<Session> {
  return openSession(validateConnection(connection), generateSessionKey(), options);
}

/**
 * Credentials for Oracle's TypeScript SDK. The first exchange is made at once, so that a broken federation fails
 * here; later ones are made on use, shortly before the session ends, once for all concurrent callers.
 *
 * @example
 * ```ts
 * import { ObjectStorageClient } from "oci-objectstorage";
 * import { createAuthProvider, readConnection } from "pulumi-oci-wif/client";
 *
 * const provider = await createAuthProvider(await readConnection("connections.json"));
 * const client = new ObjectStorageClient({ authenticationDetailsProvider: provider });
 * client.regionId = provider.regionId ?? "eu-frankfurt-1";
 * ```
 */
export async function createAuthProvider(
  connection: ConnectionInput,
  options: ExchangeOptions = {},
): Promise<AuthProvider> {
  const checked = validateConnection(connection);
  const key = generateSessionKey();
  const open = (): Promise<Session> => openSession(checked, key, options);
  return renewingProvider(await open(), open, checked.region);
}
