import type { DomainsAppArgs, DomainsGrantArgs } from "@pulumi/oci/identity/index.js";
import * as pulumi from "@pulumi/pulumi";
import * as common from "../args/common.ts";
import { createdAs } from "../args/created-as.ts";
import * as is from "../args/fields.ts";
import type { Problem } from "../args/problems.ts";
import { urlOrName, type DomainNameArgs } from "../domain/args.ts";
import { isStandIn } from "../pulumi/inputs.ts";
import type { CreatedAs } from "../pulumi/names.ts";
import type { Transform } from "../pulumi/transform.ts";

/** Options of one confidential app. */
export interface AppArgs {
  /**
   * The app's name, which is its client id. Changing it makes a new app first, and deletes the old one last.
   * @default made from the stack's and the component's names
   */
  name?: string;
  /** Change it to any other value to rotate the client secret. The old secret stops at once. */
  secretVersion?: pulumi.Input<string | number>;
}

/** Options of the app that workloads exchange through. */
export interface ExchangeAppArgs extends AppArgs {
  /**
   * Raise it by one to rotate without a gap: it makes a new app, whose secret the connections then carry.
   * @default 0
   */
  generation?: number;
  /**
   * Keeps the app of the generation before working. Remove it once every workload has its new connection.
   * @default false
   */
  keepPrevious?: boolean;
}

/** Transforms for the children of `DomainApps`. */
export interface DomainAppsTransforms {
  /** The app that workloads exchange through. */
  exchangeApp?: Transform<DomainsAppArgs>;
  /** The app of `admin: "app"`. */
  adminApp?: Transform<DomainsAppArgs>;
  /** The admin app's role grant. */
  grant?: Transform<DomainsGrantArgs>;
}

/** Args of `DomainApps`. */
export interface DomainAppsArgs {
  /**
   * The identity domain: its name, or its URL in any spelling.
   * @default the tenancy's Default domain
   */
  domain?: pulumi.Input<string> | DomainNameArgs;
  /**
   * Who writes trusts. `"deployer"` signs with the OCI provider's credentials, so no administrator secret exists.
   * `"app"` makes a second app with the Identity Domain Administrator role. Or name such an app of your own.
   * @default "deployer"
   */
  admin?: "deployer" | "app" | common.AdminClientArgs;
  /** The app that workloads exchange through. It has no role. */
  exchangeApp?: ExchangeAppArgs;
  /** The app of `admin: "app"`. */
  adminApp?: AppArgs;
  /** After a rename, the names that it was first deployed under. With a `Federation`'s name, it takes over that one's apps. */
  createdAs?: CreatedAs;
  /** Changes children before they are made. */
  transform?: DomainAppsTransforms;
}

export const APP_SHAPE = is.optional({
  name: is.pattern(/^\w{1,100}$/, "an app's name", "Use up to 100 letters, digits and _.", { plain: true }),
  secretVersion: common.secretVersion,
}) satisfies is.KeysOf<AppArgs>;

export const APPS_SHAPE = is.optional({
  admin: is.wordOrObject(is.choice(["deployer", "app"]), common.adminClient),
  exchangeApp: is.object({ ...APP_SHAPE, ...common.ROTATION_SHAPE }) satisfies is.KeysOf<ExchangeAppArgs>,
  adminApp: is.object(APP_SHAPE),
});

export const APPS_CHILDREN = is.keys("exchangeApp", "adminApp", "grant") satisfies is.KeysOf<DomainAppsTransforms>;

export function validateApps({ admin, adminApp }: Pick<DomainAppsArgs, "admin" | "adminApp">): Problem[] {
  if (!adminApp || admin === "app" || isStandIn(admin)) return [];
  return [{ path: ["adminApp"], message: "There is no admin app.", fix: `Set admin: "app", or remove adminApp.` }];
}

export const schema = is.object({
  domain: urlOrName.optional(),
  ...APPS_SHAPE,
  createdAs,
  transform: common.transforms(APPS_CHILDREN).optional(),
}) satisfies is.KeysOf<DomainAppsArgs>;
