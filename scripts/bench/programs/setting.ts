/** What the benchmark tells each program. */
export interface Setting {
  domain: string;
  keycloak: string;
  realm: string;
  workloads: number;
  jwksUrl?: string;
  admin?: "app";
  principal?: "user" | "resource";
}

export const GRANT = "manage objects in compartment apps";

export function workloadKeys({ workloads }: Setting): string[] {
  return Array.from({ length: workloads }, (_, index) => `w${index}`);
}
