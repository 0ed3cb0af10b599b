import type { DomainsGroup, DomainsGroupArgs, DomainsUser, Policy } from "@pulumi/oci/identity/index.js";
import * as pulumi from "@pulumi/pulumi";
import { policyStatement } from "../protocol/trust/policies.ts";
import { underFirstName } from "./args/created-as.ts";
import { validateArgs } from "./args/validate.ts";
import { askerOf } from "./deployer/ask.ts";
import { deployedUrl } from "./domain/deployed-url.ts";
import { locateDomain } from "./domain/lookup.ts";
import { DomainApps } from "./domain-apps.ts";
import { adminFor } from "./domain-apps/access.ts";
import { Guard } from "./guard/guard.ts";
import { principals, Values } from "./guard/values.ts";
import { createPolicy, type DeclaredPolicy } from "./policies/policy.ts";
import { waitingFor } from "./pulumi/inputs.ts";
import { ocidEvenIfMocked } from "./pulumi/mocked.ts";
import { Names } from "./pulumi/names.ts";
import { mustFinish } from "./pulumi/run.ts";
import { identity, make } from "./pulumi/stock.ts";
import { stopRun } from "./pulumi/stop.ts";
import { transformed } from "./pulumi/transform.ts";
import { schema, validatePermissions, type OfWorkload, type ServiceUserArgs } from "./service-user/args.ts";
import { warnOfEscalation } from "./service-user/escalation.ts";
import { declareGrants, groupWaits, type Granting } from "./service-user/grants.ts";
import { groupsOfAllow, joinGroups, MEMBERSHIPS, warnOfRemaining } from "./service-user/memberships.ts";
import { createUser, findUser, unlessTaken } from "./service-user/user.ts";
import { madeByUs } from "./state/deployed.ts";
import { SERVICE_USER, STOCK } from "./state/types.ts";

/**
 * A service user (an OCI user that cannot sign in), with a group and a policy for `allow`, and its `groups`.
 *
 * @example
 * ```ts
 * import { ServiceUser } from "pulumi-oci-wif";
 *
 * export const { userId } = new ServiceUser("backup", {
 *   allow: ["read buckets in tenancy"],
 * });
 * ```
 */
export class ServiceUser extends pulumi.ComponentResource {
  /** The user's id in the domain, for a trust's rule. */
  readonly userId: pulumi.Output<string>;
  /** The user's OCID. */
  readonly userOcid: pulumi.Output<string>;
  /** The user's name. */
  readonly userName: pulumi.Output<string>;
  /** The OCID of the user's tenancy. */
  readonly tenancy: pulumi.Output<string>;
  /** The child resources. The policy is a promise, since it waits for a lookup of the home region. */
  readonly nodes: { user?: DomainsUser; group?: DomainsGroup; policy?: Promise<Policy> };

  constructor(name: string, given?: ServiceUserArgs, opts?: pulumi.ComponentResourceOptions);
  /** @internal */
  constructor(name: string, given: ServiceUserArgs, opts: pulumi.ComponentResourceOptions, workload: OfWorkload);
  constructor(
    name: string,
    given: ServiceUserArgs = {},
    opts: pulumi.ComponentResourceOptions = {},
    workload?: OfWorkload,
  ) {
    const subject = `ServiceUser "${name}"`;
    const { args, passed, concealed } = validateArgs(subject, given, {
      schema: () => schema,
      validate: (all) => validatePermissions(all, workload),
    });
    const names = new Names(name, args.createdAs);
    super(SERVICE_USER, names.own, {}, underFirstName(name, names, opts));

    const parent = this as pulumi.Resource;
    const { domain, allow, groups, existing, transform = {} } = args;
    const asker = askerOf(subject, opts);
    const claimant = { parent, name: names.own };
    const idcsEndpoint =
      domain instanceof DomainApps
        ? domain.domainUrl
        : deployedUrl(locateDomain(asker, domain), asker, deployedChildren(names));
    // A federation judges its users itself, together with its trust.
    const guard =
      workload?.guard ?? new Guard({ kind: "ServiceUser", type: SERVICE_USER, name, stateName: names.own }, opts);
    if (!workload) guard.checks.start.push(passed);

    const scope = { asker, parent, names, guard, idcsEndpoint, workload };
    const found = existing === undefined ? createUser(scope, args) : findUser(scope, args);
    const { facts: user, name: userName } = found;
    const granting: Granting = { name: names.own, userId: user.id };
    const group = isGiven(allow) ? createGroup() : undefined;
    granting.policy = group && createGroupsPolicy(group);
    const policy = granting.policy && mustFinish(`${subject}, for its policy`, granting.policy.resource);
    if (isGiven(groups)) {
      const admin = adminFor(subject, { domain }, opts);
      joinGroups(
        asker,
        claimant,
        { domainUrl: idcsEndpoint, admin, userId: user.id, userName, groups, concealed },
        guard,
      );
    }
    declareGrants(scope, args, granting);

    this.userId = user.id;
    this.userOcid = ocidEvenIfMocked("user", user.ocid);
    this.userName = pulumi.output(userName);
    this.tenancy = ocidEvenIfMocked("tenancy", user.tenancyOcid);
    this.nodes = { user: found.resource, group, policy };
    principals.set(this.userId, found.principal);
    const warned = [warnOfRemaining(asker, claimant, groups)];
    if (isGiven(groups)) warned.push(warnOfEscalation(scope, args));
    this.registerOutputs(Promise.all(warned).then(() => ({})));

    function createGroup(): DomainsGroup {
      const [child, groupArgs, groupOpts] = transformed<DomainsGroupArgs>(
        transform.group,
        names.own,
        {
          idcsEndpoint,
          schemas: ["urn:ietf:params:scim:schemas:core:2.0:Group"],
          displayName: names.inCloud(),
          members: [{ type: "User", value: user.id }],
          // Members come only on request. Asking for everything would bring `owners`, which can break updates.
          attributeSets: ["default"],
          attributes: "members",
          forceDelete: true,
        },
        { parent, ignoreChanges: ["schemas"] },
      );
      groupsOfAllow().push(groupArgs.displayName);
      granting.members = groupArgs.members;
      // Asked once the constructor has returned, and so has declared the policy.
      const waits = Promise.resolve().then(() => groupWaits(new Values(), granting));
      const ready = waits.then((isHeld) => (isHeld ? guard.before("group", names.own) : []));
      const checked = unlessTaken(scope, { kind: "group", name: groupArgs.displayName }, groupOpts);
      const resource = make(identity().DomainsGroup, child, groupArgs, guard.watching(waitingFor(checked, ready)));
      guard.register({ kind: "group", name: child, inputs: groupArgs, resource });
      return resource;
    }

    function createGroupsPolicy({ ocid, tenancyOcid }: DomainsGroup): DeclaredPolicy {
      const statements = pulumi
        .all([ocidEvenIfMocked("group", ocid), pulumi.output(allow ?? [])])
        .apply(([id, grants]) => {
          if (grants.length > 0) return grants.map((grant) => policyStatement(id, grant));
          throw stopRun(`${subject}: allow resolved to no statement.\n  Fix: Leave it out, or give a plain [].`);
        });
      const request = {
        name: names.own,
        names,
        tenancy: tenancyOcid,
        compartmentId: args.policy?.compartmentId,
        statements,
        allow: allow ?? [],
        provider: workload?.policyProvider(),
        transform: transform.policy,
      };
      return createPolicy(asker, request, { parent }, guard);
    }
  }
}

/** A plain empty list is as good as none. */
function isGiven<List>(list: List | undefined): list is List {
  return list !== undefined && !(Array.isArray(list) && list.length === 0);
}

async function deployedChildren({ own }: Names): ReturnType<typeof madeByUs> {
  const [users, ...rest] = await Promise.all([madeByUs(STOCK.user), madeByUs(STOCK.group), madeByUs(MEMBERSHIPS)]);
  return [...users.filter(({ name }) => name.startsWith(`${own}-`)), ...rest.flat().filter(({ name }) => name === own)];
}
