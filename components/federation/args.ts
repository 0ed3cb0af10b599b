import type * as pulumi from "@pulumi/pulumi";
import type { WarningCode } from "../args/acknowledge.ts";
import type { MatchArgs } from "../args/common.ts";
import type { DomainNameArgs } from "../domain/args.ts";
import type { DomainApps } from "../domain-apps.ts";
import type { DomainAppsArgs, DomainAppsTransforms } from "../domain-apps/args.ts";
import type { CheckOptions, ExchangeCheckArgs } from "../exchange-check/args.ts";
import type { IssuerKind, Issuers } from "../issuers/kinds.ts";
import type { CreatedAs } from "../pulumi/names.ts";
import type { Transform } from "../pulumi/transform.ts";
import type { PermissionArgs, ServiceUserArgs, ServiceUserTransforms } from "../service-user/args.ts";
import type { IdentityPropagationTrustArgs, TrustOptions } from "../trust/args.ts";

/** Which service user (an OCI user that cannot sign in) a workload becomes. Set one of these. */
export interface WorkloadUserArgs extends Pick<ServiceUserArgs, "name" | "existing"> {
  /** The key of another workload, whose user and permissions this one shares. */
  sharedWith?: string;
}

/** What every workload takes, whatever its issuer. */
export interface WorkloadArgs extends PermissionArgs {
  /**
   * The rule that says which JWTs are this workload's.
   * @default built from its other args
   */
  match?: MatchArgs;
  /**
   * The OCI user that it becomes.
   * @default a new one
   */
  serviceUser?: WorkloadUserArgs;
  /**
   * Codes of warnings that you accept, which hides them. A warning about the whole trust is hidden once every workload
   * lists it.
   */
  acknowledge?: WarningCode[];
  /**
   * `false` cuts it off and deletes nothing, so its connection works again afterwards. `true` also undoes it if a person
   * has switched its user off.
   * @default on, unless a person has switched it off
   */
  active?: boolean;
  /** After a rename, its original key, so that it keeps its user and credentials. */
  createdAs?: string;
}

/** Transforms for the child resources that every federation has. */
export interface FederationTransforms extends DomainAppsTransforms, ServiceUserTransforms {
  /** The trust. */
  trust?: Transform<IdentityPropagationTrustArgs>;
  /** The smoke check. */
  check?: Transform<ExchangeCheckArgs>;
}

export type PrincipalName = "user" | "resource";

/** Args of `Federation`. They are plain data, so they also work in a stack's config. */
export interface FederationArgs<
  Kind extends IssuerKind = IssuerKind,
  Key extends string = string,
  Principal extends PrincipalName = "user",
> extends Pick<DomainAppsArgs, "admin" | "exchangeApp" | "adminApp"> {
  /**
   * The identity domain: `{ name }`, its URL, or a `DomainApps`.
   * @default the tenancy's Default domain
   */
  domain?: pulumi.Input<string> | DomainNameArgs | DomainApps;
  /** Who issues the workloads' JWTs. */
  issuer: { kind: Kind } & Issuers[Kind]["issuer"];
  /** The jobs and services that get access, under keys that you choose. To rename one, set its `createdAs`. */
  workloads: Record<Key, WorkloadArgs & Issuers[Kind]["workload"]>;
  /**
   * What a workload becomes in OCI: a service user, or a resource principal, which needs no user and no group.
   * @default "user"
   */
  principal?: Principal;
  /**
   * A claim that every JWT must have with one of these values. It replaces the audience check, though resource
   * principals check both.
   * @default the audience; for Keycloak the client ids, and for Kubernetes the subjects
   */
  clientClaim?: { name: pulumi.Input<string>; values: pulumi.Input<pulumi.Input<string>[]> };
  /**
   * Makes each JWT become the existing domain user that it names, with no rules and no new users. That can be any
   * user, unless `clientClaim` lists the names. Each workload's `match` must give this claim and one exact user name.
   */
  subjectMapping?: {
    /** The claim that holds the user's name. */
    claim: pulumi.Input<string>;
  };
  /**
   * The region that workloads call. The domain must be replicated to it.
   * @default the OCI provider's if the domain works there, else the domain's home region
   */
  region?: pulumi.Input<string>;
  /**
   * Where the smoke check sends its test request, and where `issuer.publishKeys` first makes its bucket.
   * @default the region's; none for a domain outside Oracle's hosts
   */
  objectStorageUrl?: pulumi.Input<string>;
  /** Options of the trust, such as sharing it between stacks. */
  trust?: TrustOptions;
  /**
   * Whether `up` tries a real exchange (the smoke check). A change to `allow` alone does not run it again.
   * @default true
   */
  check?: boolean | CheckOptions;
  /**
   * Allows rules that other customers of a shared issuer, such as any GitHub account, could match, and a trust with
   * no audience check. Both fail the preview otherwise.
   * @default false
   */
  dangerouslyAllowAnySubject?: boolean;
  /** After a rename, its original names, so that it keeps its resources. */
  createdAs?: CreatedAs;
  /** Changes child resources before they are created. */
  transform?: FederationTransforms & Issuers[Kind]["transforms"];
}
