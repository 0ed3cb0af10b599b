import type * as pulumi from "@pulumi/pulumi";
import type { Policy } from "@pulumi/oci/identity/index.js";
import type { Connection, ResourceConnection } from "../../../protocol/connection/connection.ts";
import type { Schema } from "../../args/fields.ts";
import type { Problem } from "../../args/problems.ts";
import type { Asker } from "../../deployer/ask.ts";
import type { DomainApps } from "../../domain-apps.ts";
import type { Guard } from "../../guard/guard.ts";
import type { IssuerOutline, IssuerRecord, WorkloadRecord } from "../../issuers/issuer.ts";
import type { CreatedAs, Names } from "../../pulumi/names.ts";
import type { ServiceUser } from "../../service-user.ts";
import type { IdentityPropagationTrustArgs } from "../../trust/args.ts";
import type { FederationArgs } from "../args.ts";

/** What the steps of a federation's constructor share. */
export interface FederationScope {
  /** Its name in the program. */
  name: string;
  names: Names;
  args: FederationArgs;
  parent: pulumi.Resource;
  asker: Asker;
  /** For its children. */
  createdAs: CreatedAs | undefined;
  apps: DomainApps;
  /** A failure elsewhere cancels what has not started, and an app whose control was cancelled cannot be destroyed. */
  afterApps: pulumi.CustomResourceOptions;
  guard: Guard;
  /** Its rules are then known in full only after those are written. */
  issuerMakesResources: boolean;
}

/** A workload as its issuer describes it, with whom it becomes in OCI. */
export interface Workload extends WorkloadRecord {
  user?: ServiceUser;
  allow: FederationArgs["workloads"][string]["allow"];
  groups?: FederationArgs["workloads"][string]["groups"];
  /** Whom it becomes, for people. */
  becomes: pulumi.Input<string>;
  /** The part of its connection that says what to ask OCI for. */
  asksFor: pulumi.Output<
    | Pick<Connection, "version" | "tenancy" | "userOcid">
    | Pick<ResourceConnection, "version" | "tenancy" | "resourceType">
  >;
}

/** What a federation makes for its workloads, besides the trust. */
export interface Principals {
  workloads: Record<string, Workload>;
  nodes: { serviceUsers: Record<string, ServiceUser>; policies?: Promise<Policy[]> };
}

/** For a trust with a rule per workload. */
export interface RuleTargets {
  userIdOf(key: string): pulumi.Input<string>;
  nameOf(key: string): string;
}

/** What a workload becomes in OCI: a service user, or a resource principal. */
export interface PrincipalKind {
  /** What a workload's `match` may hold. */
  match: Schema;
  /** A value that is not known is a symbol. */
  validate?(args: FederationArgs, issuer: IssuerOutline): Problem[];
  /** The trust's settings that say which tokens get in, and whom they become. */
  admission(args: FederationArgs, issuer: IssuerOutline, targets: RuleTargets): Partial<IdentityPropagationTrustArgs>;
  create(scope: FederationScope, issuer: IssuerRecord): Principals;
}
