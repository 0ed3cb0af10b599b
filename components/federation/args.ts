import type * as pulumi from "@pulumi/pulumi";
import type { WarningCode } from "../args/acknowledge.ts";
import type { MatchArgs } from "../args/common.ts";
import type { DomainApps } from "../domain-apps.ts";
import type { DomainAppsArgs, DomainAppsTransforms } from "../domain-apps/args.ts";
import type { DomainNameArgs } from "../domain/args.ts";
import type { CheckOptions, ExchangeCheckArgs } from "../exchange-check/args.ts";
import type { IssuerKind, Issuers } from "../issuers/kinds.ts";
import type { CreatedAs } from "../pulumi/names.ts";
import type { Transform } from "../pulumi/transform.ts";
import type { PermissionArgs, ServiceUserArgs, ServiceUserTransforms } from "../service-user/args.ts";
import type { IdentityPropagationTrustArgs, TrustOptions } from "../trust/args.ts";

/** Which service user a workload becomes. Set one of these. */
export interface WorkloadUserArgs extends Pick<ServiceUserArgs, "name" | "existing"> {
  /** The key of another workload, whose user and permissions this one shares. */
  sharedWith?: string;
}

/** What every workload takes, whatever its issuer. */
export interface WorkloadArgs extends PermissionArgs {
  /**
   * Which tokens are this workload's.
   * @default the issuer's narrowest rule
   */
  match?: MatchArgs;
  /**
   * The service user that it becomes.
   * @default a new one of its own
   */
  serviceUser?: WorkloadUserArgs;
  /**
   * The codes of warnings about this workload that you have weighed, which previews then leave out. One about the
   * whole trust goes once every workload lists it.
   */
  acknowledge?: WarningCode[];
  /** After its key has changed, the key that it was first deployed under. Its user and its credentials stay. */
  createdAs?: string;
}

/** Transforms for the children that every federation has. */
export interface FederationTransforms extends DomainAppsTransforms, ServiceUserTransforms {
  /** The trust. */
  trust?: Transform<IdentityPropagationTrustArgs>;
  /** The smoke check. */
  check?: Transform<ExchangeCheckArgs>;
}

export type PrincipalName = "user" | "resource";

/** Args of `Federation`. They are plain data, so the same shape can stand in a stack's config. */
export interface FederationArgs<
  Kind extends IssuerKind = IssuerKind,
  Key extends string = string,
  Principal extends PrincipalName = "user",
> extends Pick<DomainAppsArgs, "admin" | "exchangeApp" | "adminApp"> {
  /**
   * The identity domain: its name, its URL, or a `DomainApps` that several federations share.
   * @default the tenancy's Default domain
   */
  domain?: pulumi.Input<string> | DomainNameArgs | DomainApps;
  /** Who issues the workloads' JWTs. */
  issuer: { kind: Kind } & Issuers[Kind]["issuer"];
  /** The external identities, by key. A key is part of its resources' names: to change one, set `createdAs`. */
  workloads: Record<Key, WorkloadArgs & Issuers[Kind]["workload"]>;
  /**
   * What a workload becomes in OCI: a service user, or a resource principal, which needs no user and no group.
   * @default "user"
   */
  principal?: Principal;
  /**
   * The claim that says whom a token is meant for, and its accepted values.
   * @default the issuer's own binding
   */
  clientClaim?: { name: pulumi.Input<string>; values: pulumi.Input<pulumi.Input<string>[]> };
  /**
   * Maps a claim to the domain user of that name, instead of impersonating service users. Each workload's rule then
   * has to be exact and on this claim, and names a user who exists.
   */
  subjectMapping?: {
    /** The claim that holds the user's name. */
    claim: pulumi.Input<string>;
  };
  /**
   * The region in the connections. The domain has to be replicated to it.
   * @default the OCI provider's if the domain works there, else the domain's home region
   */
  region?: pulumi.Input<string>;
  /**
   * Where the smoke check makes its signed call.
   * @default worked out for a domain on an Oracle host; for any other, that call is skipped
   */
  objectStorageUrl?: pulumi.Input<string>;
  /** How the trust is held. */
  trust?: TrustOptions;
  /**
   * Whether `up` proves the exchange.
   * @default true
   */
  check?: boolean | CheckOptions;
  /**
   * Allows rules that other customers of a shared issuer, such as any GitHub account, could match, and a trust with
   * no audience check. Both fail the preview otherwise.
   * @default false
   */
  dangerouslyAllowAnySubject?: boolean;
  /** After a rename, the names that it was first deployed under. Its resources and its connections stay. */
  createdAs?: CreatedAs;
  /** Changes children before they are made. */
  transform?: FederationTransforms & Issuers[Kind]["transforms"];
}
