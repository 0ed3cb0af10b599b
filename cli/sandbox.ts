export async function sandbox(command: string[], options: { keycloak?: boolean }): Promise<number> {
  const { runInSandbox } = await import("../sandbox/index.ts");
  return runInSandbox(command, { keycloak: options.keycloak });
}
