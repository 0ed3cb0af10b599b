import type {
  DomainsGroup,
  DomainsGroupArgs,
  DomainsUser,
  DomainsUserArgs,
  Policy,
  PolicyArgs,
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
import { declaredUsers, scopeOf, SERVICE_USER, type DeclaredUser } from "./changes/grants.ts";
import { handOverUser, made as stillMade } from "./changes/hand-over.ts";
import { deployedUrl, keeping, madeByUs, STOCK } from "./changes/same-resource.ts";
import { homeRegionProvider } from "./deployer/home-region.ts";
import { explicitOciProvider, findDeployer } from "./deployer/signature.ts";
import { DomainApps } from "./domain-apps.ts";
import { providersWillRun } from "./pulumi/dynamic-resource.ts";
import { eventually } from "./pulumi/inputs.ts";
import { Names } from "./pulumi/names.ts";
import { identity } from "./pulumi/stock.ts";
import { transformed } from "./pulumi/transform.ts";
import { schema, type ServiceUserArgs } from "./service-user/args.ts";

type UserFacts = pulumi.Output<{ id: string; ocid: string; tenancyOcid: string }> | DomainsUser;

/**
 * A service user, and with `allow` its group and policy.
 *
 * @example
 * ```ts
 * import { ServiceUser } from "pulumi-oci-wif";
 *
 * export const { userId } = new ServiceUser("backup", {
 *   domain: "https://idcs-0a1b.identity.oraclecloud.com",
 *   allow: ["read buckets in tenancy"],
 * });
 * ```
 */
export class ServiceUser extends pulumi.ComponentResource {
  /** The SCIM id, which is what a trust's rule takes. */
  readonly userId: pulumi.Output<string>;
  /** The OCID, which is what a UPST names. */
  readonly userOcid: pulumi.Output<string>;
  /** The name in the domain. */
  readonly userName: pulumi.Output<string>;
  /** The OCID of the user's tenancy. */
  readonly tenancy: pulumi.Output<string>;
  /** The policy is a promise, because its provider depends on a lookup of the home region. */
  readonly nodes: { user?: DomainsUser; group?: DomainsGroup; policy?: Promise<Policy> };

  constructor(name: string, given: ServiceUserArgs, opts: pulumi.ComponentResourceOptions = {}) {
    const subject = `ServiceUser "${name}"`;
    const { args } = validateArgs(subject, given, { schema: () => schema });
    const names = new Names(name, args.createdAs);
    super(SERVICE_USER, names.own, {}, underFirstName(name, names, opts));

    const parent = this as pulumi.Resource;
    const { allow, existing, transform = {} } = args;
    const { domain } = args;
    const idcsEndpoint =
      domain instanceof DomainApps ? domain.domainUrl : deployedUrl(domain, parent, deployedChildren(names));
    const holds: Promise<pulumi.Resource[]>[] = [];

    const made = existing === undefined ? createUser() : undefined;
    const user: UserFacts = made?.user ?? findUser();
    if (made) stillMade(made.user);
    else handOverUser({ parent, name: names.own }, user.id);
    const group = allow && !(Array.isArray(allow) && allow.length === 0) ? createGroup() : undefined;
    const policy = group && createPolicy(group);

    this.userId = user.id;
    this.userOcid = user.ocid;
    this.userName = pulumi.output(made?.userName ?? existing ?? "");
    this.tenancy = user.tenancyOcid;
    this.nodes = { user: made?.user, group, policy };
    declaredUsers.set(this.userId, { name: names.own, id, grant, policy, holdBack: (until) => holds.push(until) });
    // What a transform has made of the statements cannot be compared with the next program's `allow`.
    this.registerOutputs(
      policy && transform.policy ? { allow: policy.then((done) => done.id.apply(() => allow)) } : {},
    );

    async function id(): Promise<string> {
      if (!made) return textOf(user.id);
      const [userName, url] = await Promise.all([textOf(made.userName), textOf(idcsEndpoint)]);
      const users = (await madeByUs(STOCK.user)).map(({ outputs }) => outputs);
      return users.find((one) => one.userName === userName && one.idcsEndpoint === url)?.id ?? `[new user ${userName}]`;
    }

    async function grant(): ReturnType<DeclaredUser["grant"]> {
      const { compartmentId = "" } = args.policy ?? {};
      return (
        group && { userId: await id(), statements: await textsOf(allow), scope: scopeOf(await textOf(compartmentId)) }
      );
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
        const refuse = (problem: WifError): pulumi.RunError => new pulumi.RunError(`${subject}: ${problem.message}`);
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
          const fix = "Create it anew as a service user: the flag cannot be set later.";
          throw refuse(new WifError("user-not-service-user", `${quote(asked)} is an ordinary user.`, fix));
        }
        return { id: one.id, ocid: one.ocid, tenancyOcid: one.tenancyOcid };
      });
    }

    function createGroup(): DomainsGroup {
      return new (identity().DomainsGroup)(
        ...transformed<DomainsGroupArgs>(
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
          {
            parent,
            ignoreChanges: ["schemas"],
            // By the time that the state has been read, the trusts that name this user have been declared.
            dependsOn: eventually(readDeployed().then(async () => (await Promise.all(holds)).flat())),
          },
        ),
      );
    }

    function createPolicy({ ocid, tenancyOcid }: DomainsGroup): Promise<Policy> {
      const home =
        args.policyProvider?.() ??
        homeRegionProvider(names.own, parent, findDeployer(explicitOciProvider(opts)), tenancyOcid);
      const statements = pulumi.all([ocid, pulumi.output(allow ?? [])]).apply(([id, grants]) => {
        if (grants.length > 0) return grants.map((grant) => policyStatement(id, grant));
        throw new pulumi.RunError(
          `${subject}: allow resolved to no statement.\n  Fix: Leave it out, or give a plain [].`,
        );
      });
      const policyArgs = {
        name: names.inCloud(),
        description: names.description(),
        compartmentId: args.policy?.compartmentId ?? tenancyOcid,
        statements,
      };
      return home.then(
        (provider) =>
          new (identity().Policy)(
            ...transformed<PolicyArgs>(transform.policy, names.own, policyArgs, { parent, provider }),
          ),
      );
    }
  }
}

async function deployedChildren({ own }: Names): ReturnType<typeof madeByUs> {
  const [users, groups] = await Promise.all([madeByUs(STOCK.user), madeByUs(STOCK.group)]);
  return [...users.filter(({ name }) => name.startsWith(`${own}-`)), ...groups.filter(({ name }) => name === own)];
}
