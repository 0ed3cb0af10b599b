export * from "./domain/index.ts";
export { startEntra, type Entra, type EntraOptions } from "./entra/index.ts";
export { startKeycloak, type Keycloak, type KeycloakLogin } from "./keycloak.ts";
export { runInSandbox } from "./run.ts";
export { startSandbox, type Sandbox, type SandboxOptions } from "./start.ts";
