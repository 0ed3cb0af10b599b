import type { KeyObject } from "node:crypto";
import { basename, dirname, join, resolve } from "node:path";
import type { ConnectionInput } from "../protocol/connection/input.ts";
import type { Session } from "../protocol/exchange/exchange.ts";
import { jwtFor, openSession } from "../protocol/exchange/session.ts";
import { parseProfiles } from "../protocol/formats/profiles.ts";
import {
  addProfiles,
  asProfile,
  configTextIn,
  HOME_PREFIX,
  makeHome,
  namedProfiles,
  SESSION_FILES,
  writeSessionFolder,
} from "../protocol/session/folder.ts";
import { sessionFolderIn, sessionVariables, SIGN_BY_PROFILE } from "../protocol/session/variables.ts";
import { readConnection, readProfileName, secretsInInput } from "./inputs.ts";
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

/** The folder of the job's default session, if an earlier step has made one. */
function defaultFolder(): string | undefined {
  const home = process.env.OCI_HOME_OVERRIDE ?? "";
  const isOurs = basename(home).startsWith(HOME_PREFIX) && dirname(home) === resolve(runnerVariable("RUNNER_TEMP"));
  return isOurs && configTextIn(sessionFolderIn(home)) ? sessionFolderIn(home) : undefined;
}

/** The environment's region counts as the user's choice, unless an earlier sign-in of this job put it there. */
function chosenRegion({ region }: ConnectionInput, jobConfig: string): string | undefined {
  const isLeftOver = jobConfig && parseProfiles(jobConfig).get("DEFAULT")?.region === process.env.OCI_REGION;
  return input("region") || isLeftOver ? region : undefined;
}

/** The main step. Each sign-in has its own folder and renewer, also one that joins the job's config as a profile. */
export async function signIn(key: Promise<KeyObject>, renewer: string): Promise<void> {
  secretsInInput().forEach(mask);
  const connection = readConnection();
  const earlier = defaultFolder();
  const jobConfig = earlier ? configTextIn(earlier) : "";
  const profile = readProfileName(jobConfig);
  const session = await openMasked(connection, key);

  const home = makeHome(runnerVariable("RUNNER_TEMP"), "The runner's RUNNER_TEMP");
  record("STATE", { home });
  const folder = sessionFolderIn(home);
  writeSessionFolder(folder, session, connection);
  // A session that takes over as the default keeps the job's named profiles.
  const joined = profile === undefined ? undefined : earlier;
  const profiles = profile === undefined ? namedProfiles(jobConfig) : asProfile(profile, folder);
  const { region, tenancy = session.tenancy, resourceType } = connection;
  const { set, unset } = sessionVariables(process.env, {
    home,
    tenancy,
    region,
    chosenRegion: chosenRegion(connection, jobConfig),
    resourceType,
    hasProfiles: profiles !== "",
  });
  const jobFolder = joined ?? folder;
  if (profiles) addProfiles(jobFolder, profiles);
  // A step can change a variable of the job, but not remove it.
  record("ENV", joined ? SIGN_BY_PROFILE : { ...unset, ...set });
  await startRenewer(renewer, home, connection);

  // This is the token's `sub`, for a resource principal too.
  const principal = session.userOcid ?? "";
  const config = join(jobFolder, SESSION_FILES.config);
  record("OUTPUT", { "config-file": config, principal, "expires-at": session.expiresAt.toJSON() });
  log(`Signed in as ${principal}${profile ? `, in the profile ${profile}` : ""}, until the job ends.`);
}
