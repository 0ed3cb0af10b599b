import type { DomainsGroupArgs, DomainsUserArgs, PolicyArgs } from "@pulumi/oci/identity/index.js";
import * as pulumi from "@pulumi/pulumi";
import { isSameGroupName } from "../../protocol/admin/groups.ts";
import { validateGrant } from "../../protocol/trust/policies.ts";
import * as common from "../args/common.ts";
import { createdAs } from "../args/created-as.ts";
import * as is from "../args/fields.ts";
import type { Problem } from "../args/problems.ts";
import { DomainApps } from "../domain-apps.ts";
import { domainOrApps } from "../domain-apps/access.ts";
import { compartmentId, type DomainNameArgs } from "../domain/args.ts";
import type { CreatedAs } from "../pulumi/names.ts";
import type { Transform } from "../pulumi/transform.ts";

/** What a user may do. */
export interface PermissionArgs {
  /**
   * Policy statements from the verb on, such as `"manage objects in compartment apps"`. They make a group and a policy.
   * @default no permission
   */
  allow?: pulumi.Input<pulumi.Input<string>[]>;
  /**
   * The names of groups that exist in the domain. The user joins them, and so gets what their policies allow. Their
   * other members are never touched, and a group that the user was in before is never left.
   * @default none
   */
  groups?: pulumi.Input<pulumi.Input<string>[]>;
  /** Where the policy is attached. */
  policy?: {
    /**
     * The compartment's OCID. Compartment names in `allow` are relative to it.
     * @default the tenancy
     */
    compartmentId?: pulumi.Input<string>;
  };
}

/** Transforms for the children of `ServiceUser`. */
export interface ServiceUserTransforms {
  /** A service user. */
  user?: Transform<DomainsUserArgs>;
  /** The group that `allow` makes. */
  group?: Transform<DomainsGroupArgs>;
  /** The policy that `allow` makes. */
  policy?: Transform<PolicyArgs>;
}

/** Args of `ServiceUser`. */
export interface ServiceUserArgs extends PermissionArgs {
  /**
   * The identity domain: its name, its URL, or the `DomainApps` in it.
   * @default the tenancy's Default domain
   */
  domain?: pulumi.Input<string> | DomainNameArgs | DomainApps;
  /**
   * The new user's name. Changing it makes a new user first, and deletes the old one last.
   * @default made from the stack's and the component's names
   */
  name?: string;
  /** The name of a service user that exists, to use instead of making one. It is never changed or deleted.
   * One that this stack has made is handed over. */
  existing?: pulumi.Input<string>;
  /** After a rename, the names that it was first deployed under. */
  createdAs?: CreatedAs;
  /** Changes children before they are made. */
  transform?: ServiceUserTransforms;
  /** @internal The existing user may be an ordinary one, since nobody impersonates it. */
  mapped?: boolean;
  /** @internal One home-region provider serves all the users of a federation. */
  policyProvider?: () => Promise<pulumi.ProviderResource | undefined>;
}

// OCI's limit for one policy.
export const MAX_STATEMENTS = 50;

const groupName = is
  .line()
  .pipe(is.pattern(/^(?!ocid1\.)/, "a group's name", "Give its name as the domain lists it, not its OCID."));

export const PERMISSION_SHAPE = is.optional({
  allow: is.list(is.text(validateGrant), { max: MAX_STATEMENTS }),
  groups: is.list(groupName),
  policy: is.object({ compartmentId }) satisfies is.KeysOf<PermissionArgs["policy"]>,
}) satisfies is.KeysOf<PermissionArgs>;

export const USER_SHAPE = is.optional({
  name: is.pattern(/^(?!ocid1\.)[\w.@+-]{1,255}$/, "a user's name", "Use letters, digits and . _ @ + - alone.", {
    plain: true,
  }),
  existing: is.pattern(/^(?!ocid1\.)[^\p{C}]+$/u, "a user's name", "Give its user name, not its OCID."),
});

export const USER_CHILDREN = is.keys("user", "group", "policy") satisfies is.KeysOf<ServiceUserTransforms>;

export const schema = is.oneOf(
  is.object({
    domain: domainOrApps,
    ...USER_SHAPE,
    ...PERMISSION_SHAPE,
    createdAs,
    ...is.optional({
      transform: common.transforms(USER_CHILDREN),
      mapped: is.flag(),
      policyProvider: is.programOnly((value) => typeof value === "function", "a function"),
    }),
  }) satisfies is.KeysOf<ServiceUserArgs>,
  ["name", "existing"],
);

/** Warnings alone, since programs that have these were always accepted or mean what they say. */
export function validatePermissions({ allow, groups, policy }: PermissionArgs): Problem[] {
  const admins = [groups]
    .flat()
    .findIndex((name) => typeof name === "string" && isSameGroupName(name, "Administrators"));
  const idle = { path: ["policy"], message: "There is no policy without allow.", fix: "Add allow, or remove policy." };
  const admin = {
    path: ["groups", admins],
    code: "user-is-admin",
    message: "Whoever becomes this user is an administrator, who can also change who else gets in.",
    fix: "Unless that is meant, name a group with fewer permissions, or use allow.",
  };
  const found = [...(policy && !allow ? [idle] : []), ...(admins >= 0 ? [admin] : [])];
  return found.map((problem) => ({ ...problem, level: "warning" }));
}
