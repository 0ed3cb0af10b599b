import type { DomainsApp, DomainsAppArgs, DomainsGrant, DomainsGrantArgs } from "@pulumi/oci/identity/index.js";
import * as pulumi from "@pulumi/pulumi";
import { WifError } from "../protocol/errors.ts";
import {
  createAdminApp,
  createExchangeApps,
  exchangeClientIds,
  storedAdmin,
  clientIdFor,
  type AppsScope,
} from "./apps.ts";
import { checkArgs } from "./args/check.ts";
import * as common from "./args/common.ts";
import { createdAs, underFirstName } from "./args/created-as.ts";
import * as is from "./args/fields.ts";
import { InvalidArgsError, type Problem } from "./args/problems.ts";
import { announce } from "./changes/announce.ts";
import { baseOf, findAppLimit, type DeclaredApps } from "./changes/app-changes.ts";
import { deployedUrl, fromFederation, madeByUs, STOCK } from "./changes/same-resource.ts";
import { deployerSignature, explicitOciProvider, findDeployer, requireSignature } from "./deployer.ts";
import { assertShimResolves } from "./dynamic-resource.ts";
import { after, isStandIn, peek } from "./inputs.ts";
import { Names, type CreatedAs } from "./names.ts";
import type { StoredAdmin } from "./providers/admin.ts";
import type { Transform } from "./transform.ts";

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
  /** The identity domain's URL, in any spelling. */
  domain: pulumi.Input<string>;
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

const APP_SHAPE = is.optional({
  name: is.pattern(/^\w{1,100}$/, "an app's name", "Use up to 100 letters, digits and _.", { plain: true }),
  secretVersion: common.secretVersion,
});

export const APPS_SHAPE = is.optional({
  admin: is.wordOrObject(is.choice(["deployer", "app"]), common.adminClient),
  exchangeApp: is.object({ ...APP_SHAPE, ...is.optional({ generation: common.generation, keepPrevious: is.flag() }) }),
  adminApp: is.object(APP_SHAPE),
});
export const APPS_CHILDREN = ["exchangeApp", "adminApp", "grant"] as const;

export function reviewApps({ admin, adminApp }: Pick<DomainAppsArgs, "admin" | "adminApp">): Problem[] {
  if (!adminApp || admin === "app" || isStandIn(admin)) return [];
  return [{ path: ["adminApp"], message: "There is no admin app.", fix: `Set admin: "app", or remove adminApp.` }];
}

const schema = is.object({
  domain: common.domainUrl,
  ...APPS_SHAPE,
  createdAs,
  transform: common.transforms(APPS_CHILDREN).optional(),
});

const TYPE = "oci-wif:index:DomainApps";

/**
 * The confidential apps that a federation needs in an identity domain. A `Federation` makes its own; make one
 * yourself to share it, since a Free domain allows two apps.
 *
 * @example Two federations, one exchange app
 * ```ts
 * import { DomainApps, Federation } from "pulumi-oci-wif";
 *
 * const domain = new DomainApps("apps", { domain: "https://idcs-0a1b.identity.oraclecloud.com" });
 * new Federation("github", { domain, issuer: { kind: "github" }, workloads: { ci: { repository: "acme/api" } } });
 * new Federation("gitlab", { domain, issuer: { kind: "gitlab" }, workloads: { ci: { project: "acme/api" } } });
 * ```
 */
export class DomainApps extends pulumi.ComponentResource {
  /** The domain's URL in its one canonical spelling. */
  readonly domainUrl: pulumi.Output<string>;
  /** The exchange app's credentials. The secret is a Pulumi secret. */
  readonly exchange: { clientId: pulumi.Output<string>; clientSecret: pulumi.Output<string> };
  /** The children. */
  readonly nodes: { exchangeApp: DomainsApp; adminApp?: DomainsApp; grant?: DomainsGrant };
  /** @internal The URL again, plain if it was given plain, for the checks that run before anything is made. */
  readonly url: pulumi.Input<string>;
  /** @internal The exchange apps that work, the newest first. */
  readonly clientIds: pulumi.Output<string>[];
  /** @internal For comparing with what is deployed. */
  readonly declared: DeclaredApps;
  /** @internal Resolves once it may write. */
  readonly admin: pulumi.Output<StoredAdmin>;
  /** @internal Once these exist, the apps can be destroyed whatever fails next. */
  readonly controls: pulumi.Resource[];
  /** @internal Changes when an app has been made anew or switched back on. */
  readonly revisions: pulumi.Output<unknown>[];

  constructor(name: string, given: DomainAppsArgs, opts: pulumi.ComponentResourceOptions = {}) {
    const subject = `DomainApps "${name}"`;
    const { args, passed } = checkArgs(subject, given, { schema: () => schema, review: reviewApps });
    const names = new Names(name, args.createdAs);
    assertShimResolves();
    const moved = args.createdAs?.name === undefined ? {} : { aliases: [fromFederation(TYPE, names.own)] };
    super(TYPE, names.own, {}, pulumi.mergeOptions(underFirstName(name, names, opts), moved));

    const { admin: mode = "deployer" } = args;
    const signature = findDeployer(explicitOciProvider(opts)).then(deployerSignature);
    const signed = mode === "deployer" ? requireSignature(subject, signature, `admin: "app"`) : undefined;
    const adminClientId = mode === "app" ? clientIdFor("admin", args, names) : undefined;
    const clientIds = [...exchangeClientIds(args, names), ...(adminClientId ? [adminClientId] : [])];
    const domainUrl = deployedUrl(args.domain, this, deployedApps(names, clientIds));
    const roomy = findAppLimit(clientIds, domainUrl, this).then((findings) => announce(subject, findings, []));
    const ownAdmin = typeof mode === "object" && refuseOwnAdminApp(subject, names, mode.clientId);
    const canSign = Promise.all([signature, signed, passed, roomy, ownAdmin]).then(
      ([found]) => !(found instanceof WifError),
    );
    const scope: AppsScope = { subject, parent: this, names, args, domainUrl, signature, canSign };

    // An app can be deleted only once it is off, so nothing that can fail may come between an app and its control.
    // With a signature the exchange apps go first. Without, the admin app is the only means to switch one off.
    const exchangeControls = Promise.withResolvers<pulumi.Resource[]>();
    const adminApp = adminClientId ? createAdminApp(scope, adminClientId, exchangeControls.promise) : undefined;
    const admin = signed ? pulumi.secret(signed) : storedAdmin(scope, adminApp);
    const exchange = createExchangeApps(scope, admin, adminApp);
    exchangeControls.resolve(exchange.map(({ control }) => control));

    const [newest] = exchange;
    const apps = adminApp ? [...exchange, adminApp] : exchange;
    this.url = args.domain;
    this.domainUrl = domainUrl;
    this.exchange = { clientId: after([newest.control], newest.app.name), clientSecret: newest.control.clientSecret };
    this.clientIds = exchange.map(({ app, control }) => after([control], app.name));
    this.admin = admin;
    this.controls = apps.map(({ control }) => control);
    this.revisions = apps.flatMap(({ app, control }) => [app.id, control.repairs]);
    this.declared = {
      name,
      named: args.exchangeApp?.name !== undefined,
      exchange: exchange.map(({ app, clientId }) => ({ clientId, appId: app.id })),
      secretVersion: args.exchangeApp?.secretVersion,
      adminClientId,
    };
    this.nodes = { exchangeApp: newest.app, adminApp: adminApp?.app, grant: adminApp?.grant };
    this.registerOutputs({});
  }
}

/** Without `admin: "app"` that app would be switched off and deleted, while the program still names it. */
async function refuseOwnAdminApp(subject: string, { own }: Names, clientId: pulumi.Input<string>): Promise<void> {
  const [apps, { value }] = await Promise.all([madeByUs(STOCK.app), peek(clientId)]);
  if (!apps.some(({ name, outputs }) => name.startsWith(`${own}-admin-`) && outputs.name === value)) return;
  throw new InvalidArgsError(subject, [
    {
      path: ["admin", "clientId"],
      message: `It names the app that admin: "app" made, which this run would delete.`,
      fix: `Keep admin: "app", or name an app that was made elsewhere.`,
    },
  ]);
}

/** The component's apps in the state, under these client ids or any others. */
async function deployedApps({ own }: Names, clientIds: string[]): ReturnType<typeof madeByUs> {
  return (await madeByUs(STOCK.app)).filter(
    ({ name, outputs }) =>
      name.startsWith(`${own}-exchange-`) || clientIds.map(baseOf).includes(baseOf(outputs.name ?? "")),
  );
}

/** A `domain` arg: a URL, or the apps in that domain. */
export const domainOrApps = is.either(
  () => is.jsonSchemaOf(common.domainUrl),
  (value) => (value instanceof DomainApps ? is.programOnly(() => true, "a DomainApps") : common.domainUrl),
);

export function domainUrlOf(domain: pulumi.Input<string> | DomainApps): pulumi.Input<string> {
  return domain instanceof DomainApps ? domain.url : domain;
}

/** The URL to make resources with. */
export function endpointOf(domain: pulumi.Input<string> | DomainApps): pulumi.Input<string> {
  return domain instanceof DomainApps ? domain.domainUrl : domain;
}
