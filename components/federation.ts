import type { Policy } from "@pulumi/oci/identity/index.js";
import * as pulumi from "@pulumi/pulumi";
import type { CheckResult } from "../protocol/check/smoke.ts";
import type { Connection, ResourceConnection } from "../protocol/connection/connection.ts";
import { compact, mapValues } from "../protocol/formats/json.ts";
import { underFirstName } from "./args/created-as.ts";
import { validateArgs } from "./args/validate.ts";
import { askerOf } from "./deployer/ask.ts";
import { DomainApps } from "./domain-apps.ts";
import { ExchangeCheck } from "./exchange-check.ts";
import type { ExchangeCheckArgs } from "./exchange-check/args.ts";
import { describeAccess, type Access } from "./federation/access.ts";
import type { FederationArgs, PrincipalName } from "./federation/args.ts";
import { createConnections } from "./federation/connections.ts";
import { isCutOff } from "./federation/cut-off.ts";
import { declareConnections } from "./federation/handed-out.ts";
import { refuseOtherKind } from "./federation/one-kind.ts";
import { principalOf } from "./federation/principals/kinds.ts";
import type { FederationScope } from "./federation/principals/principal.ts";
import { publishKeys } from "./federation/published-keys/publish.ts";
import { createTrust } from "./federation/trust.ts";
import { FEDERATION_VALIDATOR } from "./federation/validate.ts";
import { Guard } from "./guard/guard.ts";
import { withInherited } from "./guard/inherited.ts";
import type { IssuerDefinition, IssuerRecord } from "./issuers/issuer.ts";
import { ISSUERS, type IssuerKind, type Issuers } from "./issuers/kinds.ts";
import { assertShimResolves } from "./pulumi/dynamic-resource.ts";
import { eventually, peek } from "./pulumi/inputs.ts";
import { Names } from "./pulumi/names.ts";
import { transformed } from "./pulumi/transform.ts";
import type { ServiceUser } from "./service-user.ts";
import { FEDERATION } from "./state/types.ts";
import { seenFederations } from "./state/undeclared.ts";
import type { IdentityPropagationTrust } from "./trust.ts";

/** The child resources of a `Federation`. */
export interface FederationNodes<Kind extends IssuerKind = IssuerKind, Key extends string = string> {
  apps: DomainApps;
  /** What the issuer made: for Keycloak the realm and clients, for Entra ID the apps. */
  issuer: Issuers[Kind]["nodes"];
  /** Empty for resource principals. */
  serviceUsers: Record<Key, ServiceUser>;
  /** The policies that resource principals share. */
  policies?: Promise<Policy[]>;
  trust: IdentityPropagationTrust;
  check?: ExchangeCheck;
}

/**
 * Lets workloads exchange their issuer's JWTs for short-lived OCI tokens. It sets up OCI and, for Keycloak and
 * Entra ID, the issuer too.
 *
 * @example Keycloak
 * ```ts
 * import { Federation } from "pulumi-oci-wif";
 *
 * export const { connections } = new Federation("ci", {
 *   issuer: { kind: "keycloak", url: "https://sso.example.com", realm: "oci" },
 *   workloads: { deploy: { allow: ["read buckets in tenancy"] } },
 * });
 * ```
 *
 * @example GitHub Actions, with one trust for the stacks of all environments
 * ```ts
 * import { Federation } from "pulumi-oci-wif";
 *
 * export const { access } = new Federation("ci", {
 *   domain: "https://idcs-0a1b.identity.oraclecloud.com",
 *   issuer: { kind: "github" },
 *   trust: { shared: true },
 *   workloads: { deploy: { repository: "acme@11/api@22", environment: "prod", allow: ["use buckets in tenancy"] } },
 * });
 * ```
 */
export class Federation<
  Kind extends IssuerKind = IssuerKind,
  Key extends string = string,
  Principal extends PrincipalName = "user",
>
  extends pulumi.ComponentResource
{
  /** Per workload, all that it needs to get an OCI token. Secret; resolves only once the trust exists. */
  readonly connections: pulumi.Output<Record<Key, Principal extends "resource" ? ResourceConnection : Connection>>;
  /**
   * One connection for all workloads, so that adding one needs no new secret. It cannot check that the OCI token is for
   * the expected user. Secret; undefined unless all get their JWT in the same way, and without a secret.
   */
  readonly connection: pulumi.Output<
    (Principal extends "resource" ? ResourceConnection : Omit<Connection, "userOcid">) | undefined
  >;
  /** Per workload, which token becomes which user and may do what. Not secret, and readable in a preview. */
  readonly access: pulumi.Output<Record<Key, Access>>;
  /** Per workload, the smoke check's `passed` or `skipped`, with the reason. */
  readonly check: pulumi.Output<Record<Key, CheckResult>>;
  /** When each workload's secret at its issuer expires, for those that do. */
  readonly secretExpiresAt: pulumi.Output<Partial<Record<Key, string>>>;
  /** With `issuer.publishKeys`, the URL of the copy. Other stacks in a shared trust give it as `jwksUrl`. */
  readonly keysUrl?: pulumi.Output<string>;
  /** The child resources. */
  readonly nodes: FederationNodes<Kind, Key>;

  constructor(name: string, given: FederationArgs<Kind, Key, Principal>, opts: pulumi.ComponentResourceOptions = {}) {
    const { args, passed, notes } = validateArgs(`Federation "${name}"`, given as FederationArgs, FEDERATION_VALIDATOR);
    const names = new Names(name, args.createdAs, args.workloads);
    assertShimResolves();
    const own = withInherited(underFirstName(name, names, opts));
    super(FEDERATION, names.own, {}, own);

    const parent = this as pulumi.Resource;
    const definition = ISSUERS[args.issuer.kind] as IssuerDefinition;
    const createdAs = args.createdAs && { project: args.createdAs.project, stack: args.createdAs.stack };
    const asker = askerOf(`Federation "${name}"`, opts);
    const guard = new Guard({ kind: "Federation", type: FEDERATION, name, stateName: names.own }, own);
    guard.names.forEach((one) => seenFederations().add(one));

    const apps = createApps();
    const afterApps = { parent, dependsOn: eventually(guard.mayStart.then((first) => [...first, ...apps.controls])) };
    const issuerMakesResources = !("describe" in definition);
    const shared = { name, names, args, parent, asker, createdAs };
    const scope: FederationScope = { ...shared, apps, afterApps, guard, issuerMakesResources };
    const issuer = publishKeys(scope, createIssuer());
    const { workloads, nodes } = principalOf(args).create(scope, issuer);
    const { trust, declared } = createTrust(scope, issuer, workloads);
    const { connections, common } = createConnections(scope, workloads, trust);
    const handedOut = declareConnections(scope, issuer, workloads, { hasRules: declared.rules !== undefined });
    const check = createCheck();
    guard.checks.start.push(passed, opts.parent && peek(this.urn), refuseOtherKind(scope, declared));
    guard.checks.access.push(issuer.passed);
    guard.notes.push(notes);

    this.connections = pulumi.secret(connections) as typeof this.connections;
    this.connection = pulumi.secret(common) as typeof this.connection;
    this.access = pulumi.output(describeAccess(declared, scope, workloads)) as typeof this.access;
    this.check = (check?.results ?? pulumi.output(mapValues(workloads, () => TURNED_OFF))) as typeof this.check;
    this.secretExpiresAt = pulumi
      .output(mapValues(workloads, (one) => one.secretExpiresAt))
      .apply(compact) as typeof this.secretExpiresAt;
    this.keysUrl = issuer.keysUrl;
    this.nodes = { apps, issuer: issuer.nodes, ...nodes, trust, check };
    this.registerOutputs({ access: this.access, handedOut, retained: this.urn.apply(() => own.retainOnDelete) });

    function createApps(): DomainApps {
      const { domain, admin, exchangeApp, adminApp, transform = {} } = args;
      if (domain instanceof DomainApps) return domain;
      const ofApps = { exchangeApp: transform.exchangeApp, adminApp: transform.adminApp, grant: transform.grant };
      return new DomainApps(
        names.own,
        { domain, admin, exchangeApp, adminApp, createdAs, transform: ofApps },
        { parent, dependsOn: eventually(guard.mayStart) },
      );
    }

    function createIssuer(): IssuerRecord {
      return "describe" in definition
        ? definition.describe(args)
        : definition.create(args, { name, names, parent, opts: afterApps });
    }

    function createCheck(): ExchangeCheck | undefined {
      if (args.check === false) return undefined;
      const proof: ExchangeCheckArgs = {
        ...(typeof args.check === "object" && args.check),
        domain: apps,
        workloads: mapValues(workloads, ({ match, assertedBy }, key) => ({
          connection: connections[key] as pulumi.Output<Connection | ResourceConnection>,
          match,
          assertedBy,
          ...(isCutOff(args, key) && { active: false }),
        })),
        trustActive: declared.active,
        triggers: [trust.revision, ...apps.revisions, ...(issuer.triggers ?? [])],
      };
      return new ExchangeCheck(...transformed(args.transform?.check, names.own, proof, { parent }));
    }
  }
}

const TURNED_OFF: CheckResult = { status: "skipped", reason: "The smoke check is turned off." };
