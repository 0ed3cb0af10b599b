export interface SandboxFlags {
  keycloak?: boolean;
  realProviders?: boolean;
}

export async function sandbox(command: string[], { keycloak, realProviders }: SandboxFlags): Promise<number> {
  const { runInSandbox } = await import("../sandbox/index.ts");
  return runInSandbox(command, { keycloak, realProviders });
}
