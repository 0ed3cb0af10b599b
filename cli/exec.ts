import { spawn, type ChildProcess } from "node:child_process";
import type { KeyObject } from "node:crypto";
import { rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { isatty } from "node:tty";
import { systemFailure } from "../protocol/formats/files.ts";
import type { Environment } from "../protocol/formats/profiles.ts";
import { quote } from "../protocol/formats/text.ts";
import { makeHome } from "../protocol/session/folder.ts";
import { sessionFolderIn, sessionVariables, type SessionPlace } from "../protocol/session/variables.ts";
import type { Io } from "./io.ts";
import { Printer } from "./print.ts";
import { writeProfile } from "./profile.ts";
import { renew } from "./renew.ts";
import { signIn } from "./sign-in.ts";
import { holdingSignals, statusAfter } from "./signals.ts";
import { readTarget, type TargetOptions } from "./target.ts";
import { wrongUse } from "./usage.ts";

function commandEnvironment(env: Environment, place: SessionPlace): Environment {
  const { set, unset } = sessionVariables(env, place);
  return { ...Object.fromEntries(Object.entries(env).filter(([name]) => !Object.hasOwn(unset, name))), ...set };
}

function waitFor(child: ChildProcess, io: Io): Promise<number> {
  return new Promise((settle) => {
    child.on("exit", (code, signal) => settle(signal ? statusAfter(signal) : Number(code)));
    child.on("error", (failure: NodeJS.ErrnoException) => {
      new Printer(io, io.stderr).finding(systemFailure(failure, `run ${quote(child.spawnfile)}`).finding);
      settle(failure.code === "ENOENT" ? 127 : 126);
    });
  });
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
    const home = makeHome(tmpdir(), "TMPDIR");
    const stop = new AbortController();
    try {
      const { tenancy = session.tenancy, region, resourceType } = target;
      const chosenRegion = options.region && region;
      const env = commandEnvironment(io.env, { home, tenancy, region, chosenRegion, resourceType });
      writeProfile(sessionFolderIn(home), session, target, io);
      child = spawn(file, args, { env, stdio: "inherit" });
      void renew(sessionFolderIn(home), target, stop.signal, io);
      return await waitFor(child, io);
    } finally {
      stop.abort();
      rmSync(home, { recursive: true, force: true });
    }
  });
}
