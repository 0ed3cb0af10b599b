import type { KeyObject } from "node:crypto";
import { mkdtempSync } from "node:fs";
import { join, resolve } from "node:path";
import type { ConnectionInput } from "../protocol/connection/input.ts";
import type { Session } from "../protocol/exchange/exchange.ts";
import { jwtFor, openSession } from "../protocol/exchange/session.ts";
import { isSessionConfig, parseProfiles, readIfPresent } from "../protocol/formats/profiles.ts";
import { writeSessionFolder } from "../protocol/session/folder.ts";
import { sessionFolderIn, sessionVariables } from "../protocol/session/variables.ts";
import { readConnection, secretsInInput } from "./inputs.ts";
import { startRenewer } from "./renewer.ts";
import { input, log, mask, record, runnerVariable } from "./runner.ts";

async function openMasked(connection: ConnectionInput, key: Promise<KeyObject>): Promise<Session> {
  let jwt: string | undefined;
  const getJwt = async (): Promise<string> => {
    jwt = await jwtFor(connection, { onWait: log });
    mask(jwt);
    return jwt;
  };
  const session = await openSession(connection, key, { jwt: getJwt, onWait: log }).catch(async (failure) => {
    throw new (await import("./failure.ts")).Refusal(failure, connection, jwt);
  });
  mask(session.token);
  // Later tokens come when no step of ours is running to mask them. They are useless without this key.
  const pem = session.privateKey.export({ type: "pkcs8", format: "pem" }).toString();
  for (const line of pem.split("\n")) if (/^[\w+/=]{16,}$/.test(line)) mask(line);
  return session;
}

/** The environment's region counts as the user's choice, unless an earlier sign-in of this job put it there. */
function chosenRegion({ region }: ConnectionInput): string | undefined {
  const { env } = process;
  const earlier = readIfPresent(env.OCI_CLI_CONFIG_FILE, env) ?? "";
  const isLeftOver = isSessionConfig(earlier) && parseProfiles(earlier).get("DEFAULT")?.region === env.OCI_REGION;
  return input("region") || isLeftOver ? region : undefined;
}

/** The main step. */
export async function signIn(key: Promise<KeyObject>, renewer: string): Promise<void> {
  secretsInInput().forEach(mask);
  const connection = readConnection();
  const session = await openMasked(connection, key);

  const home = mkdtempSync(join(resolve(runnerVariable("RUNNER_TEMP")), "oci-wif-"));
  record("STATE", { home });
  const { region, tenancy = session.tenancy } = connection;
  const { set, unset } = sessionVariables(process.env, {
    home,
    tenancy,
    region,
    chosenRegion: chosenRegion(connection),
    resourceType: connection.resourceType,
  });
  const config = writeSessionFolder(sessionFolderIn(home), session, connection);
  // A step can change a variable of the job, but not remove it.
  record("ENV", { ...unset, ...set });
  await startRenewer(renewer, home, connection);

  // This is the token's `sub`, for a resource principal too.
  const principal = session.userOcid ?? "";
  record("OUTPUT", { "config-file": config, principal, "expires-at": session.expiresAt.toJSON() });
  log(`Signed in as ${principal}, until the job ends.`);
}
