import type { EntraTypes } from "./entra/args.ts";
import { entra } from "./entra/entra.ts";
import { github, type GitHubTypes } from "./github.ts";
import { gitlab, type GitLabTypes } from "./gitlab.ts";
import type { IssuerDefinition } from "./issuer.ts";
import type { KeycloakTypes } from "./keycloak/args.ts";
import { keycloak } from "./keycloak/keycloak.ts";
import { kubernetes, type KubernetesTypes } from "./kubernetes.ts";
import { oidc, type OidcTypes } from "./oidc.ts";

export interface Issuers {
  keycloak: KeycloakTypes;
  entra: EntraTypes;
  github: GitHubTypes;
  gitlab: GitLabTypes;
  kubernetes: KubernetesTypes;
  oidc: OidcTypes;
}

export type IssuerKind = keyof Issuers;

export const ISSUERS: { [Kind in IssuerKind]: IssuerDefinition<Issuers[Kind]> } = {
  keycloak,
  entra,
  github,
  gitlab,
  kubernetes,
  oidc,
};

export function definitionOf(kind: unknown): IssuerDefinition | undefined {
  return Object.entries(ISSUERS).find(([name]) => name === kind)?.[1] as IssuerDefinition | undefined;
}
