import * as pulumi from "@pulumi/pulumi";
import type { CheckResult } from "../protocol/check/smoke.ts";
import type { Connection } from "../protocol/connection/connection.ts";
import { compact, mapValues } from "../protocol/formats/json.ts";
import { underFirstName } from "./args/created-as.ts";
import { validateArgs } from "./args/validate.ts";
import type { Successor } from "./changes/endings.ts";
import { announceChange, announceLeftOver, orderWrites, recordOf } from "./changes/federation-change.ts";
import { declaredUsers, type DeclaredUser } from "./changes/grants.ts";
import { trustsGivingUp } from "./changes/moving-rules.ts";
import { FEDERATION, findPredecessor, type FederationState } from "./changes/predecessor.ts";
import type { WriteOrder } from "./changes/write-order.ts";
import { homeRegionOf, homeRegionProvider } from "./deployer/home-region.ts";
import { explicitOciProvider, findDeployer } from "./deployer/signature.ts";
import { DomainApps } from "./domain-apps.ts";
import { ExchangeCheck } from "./exchange-check.ts";
import type { ExchangeCheckArgs } from "./exchange-check/args.ts";
import { describeAccess, describeRecipient, type Access } from "./federation/access.ts";
import type { FederationArgs } from "./federation/args.ts";
import { trustArgsOf } from "./federation/trust-args.ts";
import { FEDERATION_VALIDATOR } from "./federation/validate.ts";
import type { IssuerDefinition, IssuerRecord } from "./issuers/issuer.ts";
import { ISSUERS, type IssuerKind, type Issuers } from "./issuers/kinds.ts";
import { assertShimResolves } from "./pulumi/dynamic-resource.ts";
import { eventually, peek, waitingFor } from "./pulumi/inputs.ts";
import { Names } from "./pulumi/names.ts";
import { transformed } from "./pulumi/transform.ts";
import { ServiceUser } from "./service-user.ts";
import { IdentityPropagationTrust } from "./trust.ts";
import type { IdentityPropagationTrustArgs } from "./trust/args.ts";

/** The children of a `Federation`. */
export interface FederationNodes<Kind extends IssuerKind = IssuerKind, Key extends string = string> {
  apps: DomainApps;
  /** What the issuer made: for Keycloak the realm and clients, for Entra ID the apps. */
  issuer: Issuers[Kind]["nodes"];
  serviceUsers: Record<Key, ServiceUser>;
  trust: IdentityPropagationTrust;
  check?: ExchangeCheck;
}

/**
 * Lets workloads trade their issuer's JWTs for short-lived OCI tokens. It builds both sides, then proves them with a
 * real exchange.
 *
 * @example Keycloak
 * ```ts
 * import { Federation } from "pulumi-oci-wif";
 *
 * export const { connections } = new Federation("ci", {
 *   domain: "https://idcs-0a1b.identity.oraclecloud.com",
 *   issuer: { kind: "keycloak", url: "https://sso.example.com", realm: "oci" },
 *   workloads: { deploy: { allow: ["manage objects in compartment apps"] } },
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
export class Federation<Kind extends IssuerKind = IssuerKind, Key extends string = string>
  extends pulumi.ComponentResource
{
  /** Per workload, all that it needs to get a UPST. Secret; resolves only once the trust exists. */
  readonly connections: pulumi.Output<Record<Key, Connection>>;
  /** Per workload, which token becomes which user and may do what. Plain, and readable in a preview. */
  readonly access: pulumi.Output<Record<Key, Access>>;
  /** Per workload, the smoke check's `passed` or `skipped`, with the reason. */
  readonly check: pulumi.Output<Record<Key, CheckResult>>;
  /** When each workload's secret at its issuer expires, for those that do. */
  readonly secretExpiresAt: pulumi.Output<Partial<Record<Key, string>>>;
  /** The children. */
  readonly nodes: FederationNodes<Kind, Key>;

  constructor(name: string, given: FederationArgs<Kind, Key>, opts: pulumi.ComponentResourceOptions = {}) {
    const { args, passed, concealed } = validateArgs(
      `Federation "${name}"`,
      given as FederationArgs,
      FEDERATION_VALIDATOR,
    );
    const names = new Names(name, args.createdAs, args.workloads);
    assertShimResolves();
    super(FEDERATION, names.own, {}, underFirstName(name, names, opts));

    const parent = this as pulumi.Resource;
    const { transform = {} } = args;
    const deployer = findDeployer(explicitOciProvider(opts));
    const definition = ISSUERS[args.issuer.kind] as IssuerDefinition;
    const createdAs = args.createdAs && { project: args.createdAs.project, stack: args.createdAs.stack };
    // It is judged once all is declared, and holds back what is declared before.
    const verdict = Promise.withResolvers<WriteOrder>();
    const onceSafe = verdict.promise.then((): pulumi.Resource[] => []);

    const apps = createApps();
    // A failure elsewhere cancels what has not started, and an app whose control was cancelled cannot be destroyed.
    const afterApps = { parent, dependsOn: eventually(passed.then(() => apps.controls)) };
    const issuer = createIssuer();
    const users = createUsers();
    const { trust, declared, next } = createTrust();
    const connections = createConnections();
    const check = createCheck();
    const record = guardChange();

    this.connections = pulumi.secret(connections) as typeof this.connections;
    this.access = pulumi.output(describeAll()) as typeof this.access;
    this.check = (check?.results ?? pulumi.output(mapValues(users, () => TURNED_OFF))) as typeof this.check;
    this.secretExpiresAt = pulumi
      .output(mapValues(issuer.workloads, (one) => one.secretExpiresAt))
      .apply(compact) as typeof this.secretExpiresAt;
    this.nodes = { apps, issuer: issuer.nodes, serviceUsers: users, trust, check } as FederationNodes<Kind, Key>;
    this.registerOutputs({ access: this.access, ...record });

    function createApps(): DomainApps {
      const { domain, admin, exchangeApp, adminApp } = args;
      if (domain instanceof DomainApps) return domain;
      const own = { exchangeApp: transform.exchangeApp, adminApp: transform.adminApp, grant: transform.grant };
      // The rules of an issuer that makes resources can be judged only after those, which wait for the apps.
      const allowed = "describe" in definition ? onceSafe : passed.then(() => []);
      return new DomainApps(
        names.own,
        { domain, admin, exchangeApp, adminApp, createdAs, transform: own },
        { parent, dependsOn: eventually(allowed) },
      );
    }

    function createIssuer(): IssuerRecord {
      return "describe" in definition
        ? definition.describe(args)
        : definition.create(args, { name, names, parent, opts: afterApps });
    }

    /** The workload whose user this one becomes. */
    function holderOf(key: string): string {
      return args.workloads[key]?.serviceUser?.sharedWith ?? key;
    }

    function createUsers(): Record<string, ServiceUser> {
      let home: ReturnType<typeof homeRegionProvider> | undefined;
      const policyProvider = (): NonNullable<typeof home> =>
        (home ??= homeRegionProvider(names.own, parent, deployer, apps.nodes.exchangeApp.tenancyOcid));
      const own = { user: transform.user, group: transform.group, policy: transform.policy };
      const made = mapValues(args.workloads, ({ serviceUser = {}, allow, policy }, key) => {
        if (holderOf(key) !== key) return undefined;
        const who = args.subjectMapping
          ? { existing: issuer.workloads[key]?.match.equals, mapped: true }
          : { name: serviceUser.name, existing: serviceUser.existing };
        return new ServiceUser(
          names.ofWorkload(key),
          { domain: apps, ...who, allow, policy, policyProvider, createdAs, transform: own },
          waitingFor(afterApps, onceSafe),
        );
      });
      return mapValues(made, (_user, key) => made[holderOf(key)] as ServiceUser);
    }

    function userOf(key: string): ServiceUser {
      return users[key] as ServiceUser;
    }

    function createTrust(): {
      trust: IdentityPropagationTrust;
      declared: IdentityPropagationTrustArgs;
      next: Successor;
    } {
      const [child, trustArgs, trustOpts] = transformed<IdentityPropagationTrustArgs>(
        transform.trust,
        names.own,
        {
          ...trustArgsOf(
            args,
            issuer,
            (key) => userOf(key).userId,
            (key) => names.keyOf(key),
          ),
          createdAs,
          domain: apps,
          description: names.description(),
          oauthClients: apps.clientIds,
          // A domain may drop a deleted app from its trusts, even if its successor has the same client id.
          triggers: apps.declared.exchange.map(({ appId }) => appId),
        },
        afterApps,
      );
      const successor = describeSuccessor(trustArgs);
      const rivals = trustArgs.shared ? trustsGivingUp(names.own, () => made, successor) : [];
      const policies = verdict.promise.then(({ beforeTrust }) =>
        Promise.all(beforeTrust.flatMap(({ policy }) => policy ?? [])),
      );
      const first = Promise.all([rivals, policies]).then((lists) => lists.flat());
      const made: IdentityPropagationTrust = new IdentityPropagationTrust(
        child,
        trustArgs,
        waitingFor(trustOpts, first),
      );
      return { trust: made, declared: trustArgs, next: successor };
    }

    function describeSuccessor(gate: IdentityPropagationTrustArgs): Successor {
      const workloads = Object.entries(issuer.workloads).map(([key, workload]) => {
        // As declared to the trust, so that what a transform did to a rule counts too.
        const match = gate.rules?.[names.keyOf(key)] ?? workload.match;
        return [
          names.keyOf(key),
          { ...workload, key, match, user: declaredUsers.get(userOf(key).userId) as DeclaredUser },
        ] as const;
      });
      return {
        gate,
        perWorkloadClaim: !args.clientClaim && issuer.recipient?.perWorkload ? issuer.recipient.name : undefined,
        domainUrl: apps.domainUrl,
        mapsSubjects: args.subjectMapping !== undefined,
        deletesCredentials: issuer.deletesCredentials ?? false,
        workloads: Object.fromEntries(workloads),
      };
    }

    /** Orders the writes, and warns of what ends or remains. Gives what the next run has to know of this one. */
    function guardChange(): Record<keyof Omit<FederationState, "access">, unknown> {
      const aliased = (opts.aliases ?? []).length > 0;
      const last = findPredecessor({ name: names.own, urn: parent.urn, issuer: declared.issuer, aliased });
      const change = passed.then(async () => ({
        name,
        names,
        opts,
        last: await last,
        next,
        apps: apps.declared,
        concealed,
      }));
      verdict.resolve(change.then(orderWrites));
      for (const { user } of Object.values(next.workloads)) {
        user.holdBack(verdict.promise.then(({ afterTrust }) => (afterTrust.includes(user) ? [trust] : [])));
      }
      const announced = Promise.all([
        change.then((known) => announceChange(known, verdict.promise)),
        peek(trust.urn).then(announceLeftOver),
      ]);
      const handedOut = recordOf(next, (key) => userOf(key).userId);
      return { handedOut: announced.then(() => handedOut), retained: opts.retainOnDelete };
    }

    function createConnections(): Record<string, pulumi.Output<Connection>> {
      const { tenancyOcid } = apps.nodes.exchangeApp;
      const region =
        args.region ??
        pulumi
          .output(deployer.then((found) => found.region))
          .apply((known) => known ?? tenancyOcid.apply((id) => homeRegionOf(id, parent)));
      const shared = pulumi.output({
        domainUrl: apps.domainUrl,
        region,
        issuer: trust.issuer,
        exchange: apps.exchange,
        objectStorageUrl: args.objectStorageUrl,
      });
      return mapValues(issuer.workloads, ({ token }, key) =>
        pulumi
          .all([shared, userOf(key).tenancy, userOf(key).userOcid, token, trust.id])
          .apply(
            ([rest, tenancy, userOcid, source]) =>
              compact({ version: 1, ...rest, tenancy, userOcid, token: source }) as Connection,
          ),
      );
    }

    function createCheck(): ExchangeCheck | undefined {
      if (args.check === false) return undefined;
      const proof: ExchangeCheckArgs = {
        ...(typeof args.check === "object" && args.check),
        domain: apps,
        workloads: mapValues(issuer.workloads, ({ match, assertedBy }, key) => ({
          connection: connections[key] as pulumi.Output<Connection>,
          match,
          assertedBy,
        })),
        trustActive: declared.active,
        triggers: [trust.revision, ...apps.revisions, ...(issuer.triggers ?? [])],
      };
      return new ExchangeCheck(...transformed(transform.check, names.own, proof, { parent }));
    }

    async function describeAll(): Promise<Record<string, Access>> {
      const trusted = { issuer: declared.issuer, recipient: describeRecipient(declared) };
      const rows = Object.values(next.workloads).map(async ({ key, ...workload }) => {
        const user = { userName: userOf(key).userName, allow: args.workloads[holderOf(key)]?.allow };
        return [key, await describeAccess(workload, trusted, user)];
      });
      return Object.fromEntries(await Promise.all(rows));
    }
  }
}

const TURNED_OFF: CheckResult = { status: "skipped", reason: "The smoke check is turned off." };
