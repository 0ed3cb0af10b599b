export { Federation, type FederationNodes } from "./federation.ts";
export {
  DomainApps,
  type AppArgs,
  type ExchangeAppArgs,
  type DomainAppsArgs,
  type DomainAppsTransforms,
} from "./domain-apps.ts";
export { ServiceUser, type PermissionArgs, type ServiceUserArgs, type ServiceUserTransforms } from "./service-user.ts";
export {
  IdentityPropagationTrust,
  type IdentityPropagationTrustArgs,
  type RuleArgs,
  type TrustOptions,
} from "./trust.ts";
export {
  ExchangeCheck,
  type CheckedWorkloadArgs,
  type CheckOptions,
  type ExchangeCheckArgs,
} from "./exchange-check.ts";

export type { FederationArgs, FederationTransforms, WorkloadArgs, WorkloadUserArgs } from "./federation-args.ts";
export type { Access } from "./access.ts";
export type { DomainAccessArgs } from "./admin.ts";
export type { AdminClientArgs, MatchArgs } from "./args/common.ts";
export type { CreatedAs } from "./names.ts";
export type { Transform } from "./transform.ts";
export type { IssuerKind } from "./issuers/index.ts";
export type { KeySourceArgs, TokenArgs } from "./issuers/external.ts";
export type {
  EntraIssuerArgs,
  EntraTransforms,
  EntraWorkloadArgs,
  FederatedCredentialArgs,
} from "./issuers/entra-args.ts";
export type { GitHubIssuerArgs, GitHubWorkloadArgs } from "./issuers/github.ts";
export type { GitLabIssuerArgs, GitLabWorkloadArgs } from "./issuers/gitlab.ts";
export type { KeycloakIssuerArgs, KeycloakTransforms, KeycloakWorkloadArgs } from "./issuers/keycloak.ts";
export type { KubernetesIssuerArgs, KubernetesWorkloadArgs } from "./issuers/kubernetes.ts";
export type { OidcIssuerArgs, OidcWorkloadArgs } from "./issuers/oidc.ts";

export { InvalidArgsError, type Problem } from "./args/problems.ts";
export { findProblems, planFederations, type ConfigNote, type DomainPlan } from "./config.ts";

export type { CheckResult } from "../protocol/check/smoke.ts";
export type { Connection } from "../protocol/connection.ts";
export { exchangeActionInputs, providerEnvironment, type ExchangeActionInputs } from "../protocol/consumers.ts";
export { WifError } from "../protocol/errors.ts";
export type { Finding, FindingCode } from "../protocol/findings.ts";
export type { TokenSource } from "../protocol/tokens/source.ts";
