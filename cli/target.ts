import { statSync } from "node:fs";
import { parseConnection } from "../protocol/connection/file.ts";
import { validateRegion, type ConnectionInput } from "../protocol/connection/input.ts";
import { readText } from "../protocol/formats/files.ts";
import { baseUrl, canonicalDomainUrl } from "../protocol/formats/urls.ts";
import { extractToken } from "../protocol/issuer/jwt.ts";
import type { Io } from "./io.ts";
import { validateInput, wrongUse } from "./usage.ts";

export interface TargetOptions {
  connection?: string;
  workload?: string;
  domain?: string;
  clientId?: string;
  jwtFile?: string;
  jwtCommand?: string;
  region?: string;
  objectStorageUrl?: string;
}

/** The connection with the flags laid over it. By hand, anything but the domain may be missing. */
export interface Target extends Omit<ConnectionInput, "exchange"> {
  clientId?: string;
  clientSecret?: string;
  /** From `--jwt-file`. It overrides `token`. */
  jwt?: string;
  /** Runs `--jwt-command`, or reads `--jwt-file` again where that can be done. It overrides `token` too. */
  freshJwt?: (stop?: AbortSignal) => Promise<string>;
  /** Reads the connection's file again, where that can be done, and lays the same flags over it. */
  reread?: () => Promise<Target>;
}

/** Reads a file, or standard input for `-`. */
export function readInput(path: string, what: string, io: Io, maxBytes?: number): Promise<string> {
  // An error about a missing file would print its name.
  if (/^\s*["']?\{/.test(path) && path.includes(":")) {
    throw wrongUse(
      `The ${what} was given as JSON, where its file's name belongs.`,
      "Pipe it in, and give - as the name.",
    );
  }
  return readText(
    path === "-" ? io.stdin : path,
    path === "-" ? `${what} on standard input` : `${what} file`,
    maxBytes,
  );
}

/** A pipe, such as a shell's <(…), can be read only once. */
function isRereadable(path: string | undefined): path is string {
  return path !== undefined && path !== "-" && statSync(path, { throwIfNoEntry: false })?.isFile() === true;
}

function freshJwtFrom({ jwtFile, jwtCommand }: TargetOptions, io: Io): Target["freshJwt"] {
  if (jwtCommand !== undefined) {
    return async (stop) => (await import("./jwt-command.ts")).runJwtCommand(jwtCommand, io.env, stop);
  }
  return isRereadable(jwtFile) ? () => readInput(jwtFile, "token", io) : undefined;
}

export async function readTarget(options: TargetOptions, io: Io): Promise<Target> {
  const { connection: file, workload, jwtFile, jwtCommand } = options;
  if (jwtCommand !== undefined && (jwtFile !== undefined || jwtCommand.trim() === "")) {
    const problem = jwtFile === undefined ? "is empty" : "and --jwt-file both give the JWT";
    throw wrongUse(`--jwt-command ${problem}.`, "Give one command, or one file.");
  }
  if (file === "-" && jwtFile === "-") {
    throw wrongUse("--connection and --jwt-file cannot both read standard input.", "Give one of them a file.");
  }
  if (workload !== undefined && file === undefined) {
    throw wrongUse("--workload picks from a file of connections, and none was given.", "Add --connection FILE.");
  }
  const connection = await readConnectionAndFlags(options, io);
  const jwt = jwtFile === undefined ? undefined : extractToken(await readInput(jwtFile, "token", io));
  const given = { jwt, freshJwt: freshJwtFrom(options, io) };
  const reread = async (): Promise<Target> => ({ ...(await readConnectionAndFlags(options, io)), ...given });
  return { ...connection, ...given, reread: isRereadable(file) ? reread : undefined };
}

async function readConnectionAndFlags(options: TargetOptions, io: Io): Promise<Target> {
  const { connection: file, workload } = options;
  const { exchange, ...connection }: Partial<ConnectionInput> =
    file === undefined ? {} : parseConnection(await readInput(file, "connection", io), workload);
  const flag = (name: string, value: string | undefined, check: (value: string) => string): string | undefined =>
    value === undefined ? undefined : validateInput(name, () => check(value.trim()));

  const domainUrl = flag("--domain", options.domain, canonicalDomainUrl) ?? connection.domainUrl;
  if (!domainUrl) throw wrongUse("No identity domain was given.", "Give --connection FILE, or --domain URL.");
  // A client id and its secret always come from the same place.
  const byHand = { clientId: options.clientId?.trim(), clientSecret: io.env.OCI_WIF_CLIENT_SECRET?.trim() };
  return {
    ...connection,
    ...(exchange && [undefined, exchange.clientId].includes(byHand.clientId) ? exchange : byHand),
    domainUrl,
    region: flag("--region", options.region, validateRegion) ?? connection.region,
    objectStorageUrl: flag("--object-storage-url", options.objectStorageUrl, baseUrl) ?? connection.objectStorageUrl,
  };
}

/** What a server's words must never show. */
export function secretsOf({ clientSecret, token }: Target): (string | undefined)[] {
  return [clientSecret, token?.kind === "clientCredentials" ? token.clientSecret : undefined];
}
