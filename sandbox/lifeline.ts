import { spawn, type ChildProcessWithoutNullStreams } from "node:child_process";

const WITH_LIFELINE = 'exec 3<&0; (read -r _ <&3; kill -KILL 0) >/dev/null 2>&1 & exec "$@" </dev/null 3<&-';

/**
 * Starts a command in a process group of its own. The whole group is killed when the child's stdin closes, which
 * happens even if this process is killed outright.
 */
export function spawnWithLifeline(command: string[], env: NodeJS.ProcessEnv): ChildProcessWithoutNullStreams {
  return spawn("/bin/sh", ["-c", WITH_LIFELINE, "sh", ...command], { env, detached: true });
}
