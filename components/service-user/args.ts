import type { DomainsGroupArgs, DomainsUserArgs, PolicyArgs } from "@pulumi/oci/identity/index.js";
import * as pulumi from "@pulumi/pulumi";
import { isSameGroupName } from "../../protocol/admin/groups.ts";
import { isObject } from "../../protocol/formats/json.ts";
import { heldIn, judgeGrants, validateGrant } from "../../protocol/policy/validate.ts";
import { acknowledge, codesIn, howToAcknowledge, isAcknowledged, type WarningCode } from "../args/acknowledge.ts";
import * as common from "../args/common.ts";
import { createdAs } from "../args/created-as.ts";
import * as is from "../args/fields.ts";
import type { Problem } from "../args/problems.ts";
import { compartmentId, type DomainNameArgs } from "../domain/args.ts";
import { DomainApps } from "../domain-apps.ts";
import { domainOrApps } from "../domain-apps/access.ts";
import type { Guard } from "../guard/guard.ts";
import type { CreatedAs } from "../pulumi/names.ts";
import { providersWillRun } from "../pulumi/run.ts";
import type { Transform } from "../pulumi/transform.ts";

/** What a user may do. */
export interface PermissionArgs {
  /**
   * OCI policy statements without their "Allow group … to", such as `"manage objects in compartment apps"`.
   * @default no permission
   */
  allow?: pulumi.Input<pulumi.Input<string>[]>;
  /**
   * Existing groups for the user to join, by name. Other members are never touched, and the user is never removed
   * from a group that it was already in.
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

/** Transforms for the child resources of `ServiceUser`. */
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
   * The identity domain: `{ name }`, its URL, or a `DomainApps`.
   * @default the tenancy's Default domain
   */
  domain?: pulumi.Input<string> | DomainNameArgs | DomainApps;
  /**
   * The new user's name. Changing it replaces the user.
   * @default generated
   */
  name?: string;
  /** The name of an existing service user to use. It is never changed or deleted, even if this stack made it. */
  existing?: pulumi.Input<string>;
  /** Codes of warnings about its permissions that you accept, which hides them. */
  acknowledge?: WarningCode[];
  /** After a rename, its original names, so that it keeps its resources. */
  createdAs?: CreatedAs;
  /** Changes child resources before they are created. */
  transform?: ServiceUserTransforms;
}

/** @internal What a federation tells the user of a workload. It has judged that one's `allow` itself. */
export interface OfWorkload {
  guard: Guard;
  /** The existing user may be an ordinary one, since nobody impersonates it. */
  mapped: boolean;
  /** Undoes a switch-off by hand. */
  switchOn: boolean;
  /** One home-region provider serves all the users of a federation. */
  policyProvider(): Promise<pulumi.ProviderResource | undefined>;
}

// OCI's limit for one policy.
export const MAX_STATEMENTS = 50;

const groupName = is
  .line()
  .pipe(is.pattern(/^(?!ocid1\.)/, "a group's name", "Give its name as the domain lists it, not its OCID."));

export const PERMISSION_SHAPE = is.optional({
  allow: is.list(
    is.text((text) => validateGrant(text, { anyId: !providersWillRun() })),
    { max: MAX_STATEMENTS },
  ),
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
    ...is.optional({ transform: common.transforms(USER_CHILDREN), acknowledge }),
  }) satisfies is.KeysOf<ServiceUserArgs>,
  ["name", "existing"],
);

/** The warnings about valid statements. `domain` is the arg, which may say where the domain lives. */
export function judgeAllow(allow: PermissionArgs["allow"], domain: unknown): Problem[] {
  const held = heldIn([allow].flat(), isObject(domain) ? domain.compartmentId : undefined);
  return judgeGrants(held).map(({ index, finding }) => ({ ...finding, path: ["allow", index] }));
}

/** Warnings alone, since programs that have these were always accepted or mean what they say. */
export function validatePermissions(args: ServiceUserArgs, workload?: object): Problem[] {
  const { allow, groups, policy } = args;
  const admins = [groups]
    .flat()
    .findIndex((name) => typeof name === "string" && isSameGroupName(name, "Administrators"));
  const idle = { path: ["policy"], message: "There is no policy without allow.", fix: "Add allow, or remove policy." };
  const admin = {
    path: ["groups", admins],
    code: "user-is-admin",
    message: "Whoever becomes this user is an administrator, who can also change who else gets in.",
    fix: "Unless this is intended, name a group with fewer permissions, or use allow.",
  };
  const found = [...(policy && !allow ? [idle] : []), ...(admins >= 0 ? [admin] : [])];
  const ofAllow = (workload ? [] : judgeAllow(allow, args.domain))
    .filter((problem) => !isAcknowledged(problem, codesIn(args.acknowledge)))
    .map((problem) => ({ ...problem, fix: `${problem.fix} ${howToAcknowledge(problem.code, "this user")}` }));
  return [...found, ...ofAllow].map((problem) => ({ ...problem, level: "warning" }));
}
