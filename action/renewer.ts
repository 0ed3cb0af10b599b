// The process that outlives the main step. No log is connected to it, so the post step passes on what it had to say.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { closeSync, existsSync, openSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { keepProcessSmall } from "../cli/footprint.ts";
import type { ConnectionInput } from "../protocol/connection/input.ts";
import { readSessionFolder } from "../protocol/session/folder.ts";
import { keepRenewed } from "../protocol/session/renewal.ts";
import { sessionFolderIn } from "../protocol/session/variables.ts";
import { readConnection } from "./inputs.ts";

const noticesFile = (home: string): string => join(home, "renewer.log");
/** It goes when the process ends by itself, so that no other process that is given the same number is stopped. */
const pidFile = (home: string): string => join(home, "renewer.pid");
const read = (path: string): string => (existsSync(path) ? readFileSync(path, "utf8") : "");

export async function startRenewer(script: string, home: string, connection: ConnectionInput): Promise<void> {
  const notices = openSync(noticesFile(home), "ax", 0o600);
  const child = spawn(process.execPath, [script, home], {
    // It keeps the runner's tracking variable, by which the runner ends it if the post step never runs.
    env: { ...process.env, INPUT_CONNECTION: JSON.stringify(connection), INPUT_WORKLOAD: "" },
    // The runner would wait for the step's own pipes to close.
    stdio: ["ignore", notices, notices],
    detached: true,
    windowsHide: true,
  });
  closeSync(notices);
  await once(child, "spawn");
  writeFileSync(pidFile(home), String(child.pid), { mode: 0o600 });
}

export async function renew(home: string): Promise<void> {
  const onNotice = (message: string): void => console.log(message.replace(/\s*\n\s*/g, " "));
  const tell = async (failure: unknown): Promise<void> =>
    onNotice((await import("../cli/failure.ts")).explain(failure).message);
  // A full disk takes the log away too, which must not end the renewals.
  for (const stream of [process.stdout, process.stderr]) stream.on("error", () => undefined);
  process.on("uncaughtException", (failure) => void tell(failure));
  try {
    const { signal } = new AbortController();
    await keepRenewed(sessionFolderIn(home), readConnection(), { signal, onNotice, onRenewal: keepProcessSmall });
  } catch (failure) {
    await tell(failure);
  } finally {
    rmSync(pidFile(home), { force: true });
  }
}

/** False if it was killed before. Linux can also tell where its number lives on, as a zombie's or another process's. */
function kill(pid: number, home: string): boolean {
  try {
    if (process.platform === "linux" && !read(`/proc/${pid}/cmdline`).includes(home)) return false;
    // It has nothing to finish, and must not write once its folder is deleted.
    return process.kill(pid, "SIGKILL");
  } catch {
    return false;
  }
}

/** Ends the process, and gives what the user should know of it. */
export function stopRenewer(home: string): string[] {
  const notices = read(noticesFile(home)).split("\n").filter(Boolean);
  const pid = Number(read(pidFile(home)));
  const wasKilled = pid > 0 && !kill(pid, home);
  if (wasKilled) return [...notices, "The process that renews the OCI session was stopped before the job ended."];
  const end = readSessionFolder(sessionFolderIn(home))?.expiresAt;
  if (notices.length > 0 || !end || end.getTime() > Date.now()) return notices;
  return [`The OCI session ended at ${end.toJSON()}, and no cause could be recorded. Fix: See if the disk was full.`];
}
