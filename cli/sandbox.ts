import { runInSandbox } from "../sandbox/index.ts";

export function sandbox(command: string[], options: { keycloak?: boolean }): Promise<number> {
  return runInSandbox(command, { keycloak: options.keycloak });
}
