import { spawn, type ChildProcess } from "node:child_process";
import type { KeyObject } from "node:crypto";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { isatty } from "node:tty";
import type { Environment } from "../protocol/formats/profiles.ts";
import { quote } from "../protocol/formats/text.ts";
import type { Io } from "./io.ts";
import { Printer } from "./print.ts";
import { writeProfile } from "./profile.ts";
import { signIn } from "./sign-in.ts";
import { holdingSignals, statusAfter } from "./signals.ts";
import { readTarget, type TargetOptions } from "./target.ts";
import { wrongUse } from "./usage.ts";

/** Secrets that would outlive the session that the command is given. */
const OWN_SECRETS = /^OCI_WIF_(?:\w*_)?(?:CLIENT_SECRET|ADMIN_CLIENT_ID)$/i;
/** OCI's CLI prefers these to the profile, and would sign as somebody else. */
const OVERRIDES =
  /^OCI_CLI_(?:USER|TENANCY|FINGERPRINT|KEY_FILE|KEY_CONTENT|PASSPHRASE|(?:SECURITY|DELEGATION)_TOKEN_FILE)$/i;

function commandEnvironment(env: Environment, config: string, region: string | undefined): Environment {
  const kept = Object.entries(env).filter(([name]) => !OWN_SECRETS.test(name) && !OVERRIDES.test(name));
  return {
    ...Object.fromEntries(kept),
    OCI_CLI_AUTH: "security_token",
    OCI_CLI_CONFIG_FILE: config,
    OCI_CLI_PROFILE: "DEFAULT",
    OCI_CONFIG_FILE: config,
    ...(region && { OCI_CLI_REGION: region }),
  };
}

function waitFor(child: ChildProcess, io: Io): Promise<number> {
  return new Promise((settle) => {
    child.on("exit", (code, signal) => settle(signal ? statusAfter(signal) : Number(code)));
    child.on("error", ({ code }: NodeJS.ErrnoException) => {
      new Printer(io, io.stderr).line(`Cannot run ${quote(child.spawnfile)} (${code}).`);
      settle(code === "ENOENT" ? 127 : 126);
    });
  });
}

function makeFolder(): string {
  try {
    return mkdtempSync(join(resolve(tmpdir()), "oci-wif-"));
  } catch (failure) {
    const reason = (failure as NodeJS.ErrnoException).code;
    throw wrongUse(`Cannot make a folder in ${quote(tmpdir())} (${reason}).`, "Set TMPDIR to one that is writable.");
  }
}

export async function exec(
  command: string[],
  options: TargetOptions,
  key: Promise<KeyObject>,
  io: Io,
): Promise<number> {
  const [file, ...args] = command;
  if (!file) throw wrongUse("The command's name is empty.", "Name it after --.");
  const target = await readTarget(options, io);
  const session = await signIn(target, key, io);

  let child: ChildProcess | undefined;
  const passOn = (signal: NodeJS.Signals): void => {
    // The terminal has sent its Ctrl-C to the command already, and many tools take a second one as "abort now".
    const fromTerminal = signal === "SIGINT" && [0, 1, 2].some(isatty);
    if (!fromTerminal) child?.kill(signal);
  };
  return holdingSignals(passOn, async () => {
    const folder = makeFolder();
    try {
      const config = writeProfile(folder, session, target, io);
      const env = commandEnvironment(io.env, config, options.region && target.region);
      child = spawn(file, args, { env, stdio: "inherit" });
      return await waitFor(child, io);
    } finally {
      rmSync(folder, { recursive: true, force: true });
    }
  });
}
