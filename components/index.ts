export { Federation, type FederationNodes } from "./federation.ts";
export { DomainApps } from "./domain-apps.ts";
export {
  type AppArgs,
  type ExchangeAppArgs,
  type ExistingAppArgs,
  type DomainAppsArgs,
  type DomainAppsTransforms,
} from "./domain-apps/args.ts";
export { ServiceUser } from "./service-user.ts";
export { type PermissionArgs, type ServiceUserArgs, type ServiceUserTransforms } from "./service-user/args.ts";
export { IdentityPropagationTrust } from "./trust.ts";
export { type IdentityPropagationTrustArgs, type RuleArgs, type TrustOptions } from "./trust/args.ts";
export { ExchangeCheck } from "./exchange-check.ts";
export { type CheckedWorkloadArgs, type CheckOptions, type ExchangeCheckArgs } from "./exchange-check/args.ts";

export type {
  FederationArgs,
  FederationTransforms,
  PrincipalName,
  WorkloadArgs,
  WorkloadUserArgs,
} from "./federation/args.ts";
export type { Access } from "./federation/access.ts";
export type { DomainNameArgs } from "./domain/args.ts";
export type { DomainAccessArgs } from "./domain-apps/access.ts";
export type { WarningCode } from "./args/acknowledge.ts";
export type { AdminClientArgs, MatchArgs } from "./args/common.ts";
export type { CreatedAs } from "./pulumi/names.ts";
export type { Transform } from "./pulumi/transform.ts";
export type { IssuerKind } from "./issuers/kinds.ts";
export type { PublishKeysArgs } from "./issuers/publish-keys.ts";
export type { KeySourceArgs, TokenArgs } from "./issuers/external.ts";
export type {
  EntraIssuerArgs,
  EntraTransforms,
  EntraWorkloadArgs,
  FederatedCredentialArgs,
} from "./issuers/entra/args.ts";
export type { GitHubIssuerArgs, GitHubWorkloadArgs } from "./issuers/github.ts";
export type { GitLabIssuerArgs, GitLabWorkloadArgs } from "./issuers/gitlab.ts";
export type { KeycloakIssuerArgs, KeycloakTransforms, KeycloakWorkloadArgs } from "./issuers/keycloak/args.ts";
export type { KubernetesIssuerArgs, KubernetesWorkloadArgs } from "./issuers/kubernetes.ts";
export type { OidcIssuerArgs, OidcWorkloadArgs } from "./issuers/oidc.ts";

export { InvalidArgsError, type Problem } from "./args/problems.ts";
export { locateDomains } from "./federation/config-domains.ts";
export { findProblems, planFederations, type ConfigNote, type DomainPlan } from "./federation/config.ts";

export type { CheckResult } from "../protocol/check/smoke.ts";
export type { Connection, ResourceConnection } from "../protocol/connection/connection.ts";
export {
  exchangeActionInputs,
  providerEnvironment,
  type ExchangeActionInputs,
} from "../protocol/connection/consumers.ts";
export { WifError } from "../protocol/errors.ts";
export type { Finding, FindingCode } from "../protocol/findings.ts";
export type { TokenSource } from "../protocol/issuer/source.ts";
