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

/** Options of one OAuth app in the domain. */
export interface AppArgs {
  /**
   * The app's name, which is its client id. Changing it replaces the app.
   * @default generated
   */
  name?: string;
  /** Change it to replace the client secret. The old one stops working at once. */
  secretVersion?: pulumi.Input<string | number>;
}

/** An app in the domain that has no role. */
export interface ExistingAppArgs {
  /** Its client id. */
  clientId: pulumi.Input<string>;
  /** Its client secret. It is kept secret in state. */
  clientSecret: pulumi.Input<string>;
}

/** Options of the exchange app. */
export interface ExchangeAppArgs extends AppArgs {
  /** An app to use instead of a new one. It is never changed, switched off or deleted, even if this stack made it. */
  existing?: ExistingAppArgs;
  /**
   * Raise it by one to create a new app, whose secret then goes in the connections.
   * @default 0
   */
  generation?: number;
  /**
   * Keeps the previous `generation` working, for a rotation without downtime. Remove it once every workload has its new connection.
   * @default false
   */
  keepPrevious?: boolean;
}

/** Transforms for the child resources of `DomainApps`. */
export interface DomainAppsTransforms {
  /** The exchange app. */
  exchangeApp?: Transform<DomainsAppArgs>;
  /** The app of `admin: "app"`. */
  adminApp?: Transform<DomainsAppArgs>;
  /** The admin app's role grant. */
  grant?: Transform<DomainsGrantArgs>;
}

/** Args of `DomainApps`. */
export interface DomainAppsArgs {
  /**
   * The identity domain: `{ name }` or its URL.
   * @default the tenancy's Default domain
   */
  domain?: pulumi.Input<string> | DomainNameArgs;
  /**
   * Whose credentials write the trust. `"deployer"` uses the OCI provider's, so no administrator secret is stored.
   * `"app"` creates a second app with the Identity Domain Administrator role. Or give such an app of your own.
   * @default "deployer"
   */
  admin?: "deployer" | "app" | common.AdminClientArgs;
  /** The app that workloads use to exchange their JWTs. It has no role. */
  exchangeApp?: ExchangeAppArgs;
  /** The app of `admin: "app"`. */
  adminApp?: AppArgs;
  /** After a rename, its original names. Given a `Federation`'s name, it takes over that federation's apps. */
  createdAs?: CreatedAs;
  /** Changes child resources before they are created. */
  transform?: DomainAppsTransforms;
}

const APP_SHAPE = is.optional({
  name: is.pattern(/^\w{1,100}$/, "an app's name", "Use up to 100 letters, digits and _.", { plain: true }),
  secretVersion: common.secretVersion,
}) satisfies is.KeysOf<AppArgs>;

const OF_NEW_APP = { ...APP_SHAPE, ...common.ROTATION_SHAPE };
const exchangeApp = is.object({
  ...OF_NEW_APP,
  existing: common.adminClient.optional(),
}) satisfies is.KeysOf<ExchangeAppArgs>;

export const APPS_SHAPE = is.optional({
  admin: is.wordOrObject(is.choice(["deployer", "app"]), common.adminClient),
  exchangeApp: Object.keys(OF_NEW_APP).reduce<is.Schema>(
    (schema, key) => is.oneOf(schema, ["existing", key]),
    exchangeApp,
  ),
  adminApp: is.object(APP_SHAPE),
});

export const APPS_CHILDREN = is.keys("exchangeApp", "adminApp", "grant") satisfies is.KeysOf<DomainAppsTransforms>;

export function validateApps({ admin, adminApp, exchangeApp, transform }: Omit<DomainAppsArgs, "domain">): Problem[] {
  const problem = (path: string[], message: string, fix: string): Problem[] => [{ path, message, fix }];
  const hasAdminApp = admin === "app" || isStandIn(admin);
  return [
    ...(adminApp && !hasAdminApp
      ? problem(["adminApp"], "There is no admin app.", `Set admin: "app", or remove adminApp.`)
      : []),
    ...(exchangeApp?.existing && transform?.exchangeApp
      ? problem(["transform", "exchangeApp"], "An existing app is never changed.", "Remove it.")
      : []),
  ];
}

export const schema = is.object({
  domain: urlOrName.optional(),
  ...APPS_SHAPE,
  createdAs,
  transform: common.transforms(APPS_CHILDREN).optional(),
}) satisfies is.KeysOf<DomainAppsArgs>;
