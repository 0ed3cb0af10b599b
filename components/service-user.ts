import type {
  DomainsGroup,
  DomainsGroupArgs,
  DomainsUser,
  DomainsUserArgs,
  Policy,
} from "@pulumi/oci/identity/index.js";
import * as pulumi from "@pulumi/pulumi";
import { equalsFilter } from "../protocol/admin/scim.ts";
import { WifError } from "../protocol/errors.ts";
import { quote } from "../protocol/formats/text.ts";
import { policyStatement } from "../protocol/trust/policies.ts";
import { underFirstName } from "./args/created-as.ts";
import { validateArgs } from "./args/validate.ts";
import { textOf, textsOf } from "./changes/callers.ts";
import { readDeployed } from "./changes/deployed.ts";
import { declaredUsers, inGroups, MEMBERSHIPS, scopeOf, SERVICE_USER, type DeclaredUser } from "./changes/grants.ts";
import { handOverUser, made as stillMade } from "./changes/hand-over.ts";
import { deployedUrl, keeping, madeByUs, STOCK } from "./changes/same-resource.ts";
import { askerOf } from "./deployer/ask.ts";
import { DomainApps } from "./domain-apps.ts";
import { adminFor } from "./domain-apps/access.ts";
import { locateDomain } from "./domain/lookup.ts";
import { createPolicy } from "./policies/policy.ts";
import { eventually } from "./pulumi/inputs.ts";
import { Names } from "./pulumi/names.ts";
import { mustFinish, providersWillRun } from "./pulumi/run.ts";
import { identity } from "./pulumi/stock.ts";
import { stopRun } from "./pulumi/stop.ts";
import { transformed } from "./pulumi/transform.ts";
import { schema, validatePermissions, type ServiceUserArgs } from "./service-user/args.ts";
import { groupsOfAllow, joinGroups, warnOfRemaining } from "./service-user/memberships.ts";

type UserFacts = pulumi.Output<{ id: string; ocid: string; tenancyOcid: string }> | DomainsUser;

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

  constructor(name: string, given: ServiceUserArgs = {}, opts: pulumi.ComponentResourceOptions = {}) {
    const subject = `ServiceUser "${name}"`;
    const { args, concealed } = validateArgs(subject, given, { schema: () => schema, validate: validatePermissions });
    const names = new Names(name, args.createdAs);
    super(SERVICE_USER, names.own, {}, underFirstName(name, names, opts));

    const parent = this as pulumi.Resource;
    const { domain, allow, groups, existing, transform = {} } = args;
    const asker = askerOf(subject, opts);
    const namer = { parent, name: names.own };
    const idcsEndpoint =
      domain instanceof DomainApps
        ? domain.domainUrl
        : deployedUrl(locateDomain(asker, domain), asker, deployedChildren(names));
    const holds: Promise<pulumi.Resource[]>[] = [];
    // By the time that the state has been read, the trusts that name this user have been declared.
    const released = (): Promise<pulumi.Resource[]> =>
      readDeployed().then(async () => (await Promise.all(holds)).flat());

    const made = existing === undefined ? createUser() : undefined;
    const user: UserFacts = made?.user ?? findUser();
    if (made) stillMade(made.user);
    else handOverUser(namer, user.id);
    const userName = made?.userName ?? existing ?? "";
    const group = isGiven(allow) ? createGroup() : undefined;
    const policy = group && mustFinish(`${subject}, for its policy`, createGroupsPolicy(group));
    const memberships = isGiven(groups) ? Promise.resolve(join(groups)) : undefined;

    this.userId = user.id;
    this.userOcid = user.ocid;
    this.userName = pulumi.output(userName);
    this.tenancy = user.tenancyOcid;
    this.nodes = { user: made?.user, group, policy };
    declaredUsers.set(this.userId, {
      name: names.own,
      id,
      grant,
      policy,
      membership,
      memberships,
      holdBack: (until) => holds.push(until),
    });
    // What a transform has made of the statements cannot be compared with the next program's `allow`.
    const record = policy && transform.policy ? { allow: policy.then((done) => done.id.apply(() => allow)) } : {};
    this.registerOutputs(warnOfRemaining(asker, namer, groups).then(() => record));

    async function id(): Promise<string> {
      if (!made) return textOf(user.id);
      const [wanted, url] = await Promise.all([textOf(userName), textOf(idcsEndpoint)]);
      const users = (await madeByUs(STOCK.user)).map(({ outputs }) => outputs);
      return users.find((one) => one.userName === wanted && one.idcsEndpoint === url)?.id ?? `[new user ${wanted}]`;
    }

    async function grant(): ReturnType<DeclaredUser["grant"]> {
      const { compartmentId = "" } = args.policy ?? {};
      return (
        group && { userId: await id(), statements: await textsOf(allow), scope: scopeOf(await textOf(compartmentId)) }
      );
    }

    async function membership(): ReturnType<DeclaredUser["grant"]> {
      return memberships && inGroups(await id(), await textsOf(groups));
    }

    function join(wanted: NonNullable<typeof groups>): pulumi.Resource {
      const admin = adminFor(subject, { domain }, opts);
      const joining = { domainUrl: idcsEndpoint, admin, userId: user.id, userName, groups: wanted, concealed };
      return joinGroups(asker, namer, joining, released());
    }

    function createUser(): { user: DomainsUser; userName: pulumi.Input<string> } {
      const userName = args.name ?? names.inCloud();
      // Named after the user, so that a rename is a new resource: the old one can go only after the trust's update.
      const own = { parent, type: STOCK.user, name: `${names.own}-${userName}` };
      const [child, userArgs, userOpts] = transformed<DomainsUserArgs>(
        transform.user,
        own.name,
        {
          idcsEndpoint,
          schemas: ["urn:ietf:params:scim:schemas:core:2.0:User"],
          userName,
          description: names.description(),
          urnietfparamsscimschemasoracleidcsextensionuserUser: { serviceUser: true },
          // Said outright, so that a user who was switched off by hand is switched back on.
          active: true,
          // Lets it go even if somebody has put it in a group of theirs.
          forceDelete: true,
        },
        {
          parent,
          ignoreChanges: ["schemas"],
          aliases: keeping(own, idcsEndpoint, ({ outputs }) => outputs.userName === userName),
        },
      );
      return { user: new (identity().DomainsUser)(child, userArgs, userOpts), userName: userArgs.userName };
    }

    function findUser(): UserFacts {
      const userName = pulumi.output(existing ?? "");
      const userFilter = userName.apply((value) => equalsFilter("userName", value));
      const found = identity().getDomainsUsersOutput({ idcsEndpoint, userFilter, attributeSets: ["all"] }, { parent });
      return pulumi.all([found, userName]).apply(([result, asked]) => {
        const [one] = result?.users ?? [];
        const [extension] = one?.urnietfparamsscimschemasoracleidcsextensionuserUsers ?? [];
        const refuse = (problem: WifError): pulumi.RunError => stopRun(`${subject}: ${problem.message}`);
        if (!one) {
          if (!providersWillRun()) return { id: asked, ocid: asked, tenancyOcid: "" };
          throw refuse(
            new WifError(
              "user-not-found",
              `The domain has no user ${quote(asked)}.`,
              "Check the name, or create the user.",
            ),
          );
        }
        if (!args.mapped && !extension?.serviceUser) {
          const fix =
            "Name a service user instead, or remove existing to get a new one: an ordinary user cannot be turned into one.";
          throw refuse(
            new WifError(
              "user-not-service-user",
              `${quote(asked)} is an ordinary user, and a rule can lead only to a service user.`,
              fix,
            ),
          );
        }
        return { id: one.id, ocid: one.ocid, tenancyOcid: one.tenancyOcid };
      });
    }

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
        { parent, ignoreChanges: ["schemas"], dependsOn: eventually(released()) },
      );
      groupsOfAllow().push(groupArgs.displayName);
      return stillMade(new (identity().DomainsGroup)(child, groupArgs, groupOpts));
    }

    function createGroupsPolicy({ ocid, tenancyOcid }: DomainsGroup): Promise<Policy> {
      const statements = pulumi.all([ocid, pulumi.output(allow ?? [])]).apply(([id, grants]) => {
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
        provider: args.policyProvider?.(),
        transform: transform.policy,
      };
      return createPolicy(asker, request, { parent });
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
