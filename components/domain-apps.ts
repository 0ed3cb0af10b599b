import type { DomainsApp, DomainsAppArgs, DomainsGrant, DomainsGrantArgs } from "@pulumi/oci/identity/index.js";
import * as pulumi from "@pulumi/pulumi";
import type { OAuthClient } from "../protocol/admin/credentials.ts";
import { schemaUrn } from "../protocol/admin/scim.ts";
import { WifError } from "../protocol/errors.ts";
import { checkArgs } from "./args/check.ts";
import * as common from "./args/common.ts";
import * as is from "./args/fields.ts";
import type { Problem } from "./args/problems.ts";
import { deployerSignature, explicitOciProvider, findDeployer, requireSignature } from "./deployer.ts";
import { assertShimResolves, DynamicResource, providersWillRun } from "./dynamic-resource.ts";
import { after, eventually, isStandIn } from "./inputs.ts";
import { Names } from "./names.ts";
import type { StoredAdmin } from "./providers/admin.ts";
import { identity } from "./stock.ts";
import { transformed, type Transform } from "./transform.ts";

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
  exchangeApp?: AppArgs;
  /** The app of `admin: "app"`. */
  adminApp?: AppArgs;
  /** Changes children before they are made. */
  transform?: DomainAppsTransforms;
}

const appArgs = is.object(
  is.optional({
    name: is.pattern(/^\w{1,100}$/, "an app's name", "Use up to 100 letters, digits and _.", { plain: true }),
    secretVersion: common.secretVersion,
  }),
);

export const APPS_SHAPE = is.optional({
  admin: is.wordOrObject(is.choice(["deployer", "app"]), common.adminClient),
  exchangeApp: appArgs,
  adminApp: appArgs,
});
export const APPS_CHILDREN = ["exchangeApp", "adminApp", "grant"] as const;

export function reviewApps({ admin, adminApp }: Pick<DomainAppsArgs, "admin" | "adminApp">): Problem[] {
  if (!adminApp || admin === "app" || isStandIn(admin)) return [];
  return [{ path: ["adminApp"], message: "There is no admin app.", fix: `Set admin: "app", or remove adminApp.` }];
}

const schema = is.object({
  domain: common.domainUrl,
  ...APPS_SHAPE,
  transform: common.transforms(APPS_CHILDREN).optional(),
});

class AppControl extends DynamicResource {
  declare readonly clientSecret: pulumi.Output<string>;
  declare readonly repairs: pulumi.Output<number>;

  constructor(name: string, inputs: pulumi.Inputs, opts: pulumi.CustomResourceOptions) {
    const props = { ...inputs, active: true, clientSecret: undefined, repairs: undefined };
    const additionalSecretOutputs = ["admin", "appSecret", "clientSecret"];
    super("AppControl", "appControl", name, props, { ...opts, additionalSecretOutputs });
  }
}

interface ControlledApp {
  app: DomainsApp;
  control: AppControl;
}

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
  /** @internal Resolves once it may write. */
  readonly admin: pulumi.Output<StoredAdmin>;
  /** @internal Once these exist, the apps can be destroyed whatever fails next. */
  readonly controls: pulumi.Resource[];
  /** @internal Changes when an app has been made anew or switched back on. */
  readonly revisions: pulumi.Output<unknown>[];

  constructor(name: string, given: DomainAppsArgs, opts: pulumi.ComponentResourceOptions = {}) {
    const subject = `DomainApps "${name}"`;
    const { args, passed } = checkArgs(subject, given, { schema: () => schema, review: reviewApps });
    assertShimResolves();
    super("oci-wif:index:DomainApps", name, {}, opts);

    const names = new Names(name);
    const parent = this as pulumi.Resource;
    const { admin: mode = "deployer", transform = {} } = args;
    const signature = findDeployer(explicitOciProvider(opts)).then(deployerSignature);
    const signed = mode === "deployer" ? requireSignature(subject, signature, `admin: "app"`) : undefined;
    const canSign = Promise.all([signature, signed, passed]).then(([found]) => !(found instanceof WifError));

    // An app can be deleted only once it is off, so nothing that can fail may come between an app and its control.
    // With a signature: exchange app, admin app, grant. Without, the admin app is the only means, and goes first.
    const exchange = createApp("exchange", () => admin, { ifNotSigning: () => (adminApp ? [adminApp.control] : []) });
    const adminApp = mode === "app" ? createAdminApp() : undefined;
    const admin = storedAdmin();

    const apps = adminApp ? [exchange, adminApp] : [exchange];
    this.url = args.domain;
    this.domainUrl = pulumi.output(args.domain);
    this.exchange = {
      clientId: after([exchange.control], exchange.app.name),
      clientSecret: exchange.control.clientSecret,
    };
    this.admin = admin;
    this.controls = apps.map(({ control }) => control);
    this.revisions = apps.flatMap(({ app, control }) => [app.id, control.repairs]);
    this.nodes = { exchangeApp: exchange.app, adminApp: adminApp?.app, grant: adminApp?.grant };
    this.registerOutputs({});

    function createAdminApp(): ControlledApp & { grant: DomainsGrant } {
      const itself = (app: DomainsApp): pulumi.Input<StoredAdmin> =>
        after(
          [grant],
          app.name.apply((clientId) => ({ clientId, managed: true })),
        );
      const made = createApp("admin", itself, { ifSigning: () => [exchange.control] });
      const grant: DomainsGrant = createGrant(made);
      return { ...made, grant };
    }

    function createApp(
      role: "exchange" | "admin",
      adminIfNotSigning: (app: DomainsApp) => pulumi.Input<StoredAdmin>,
      order: { ifSigning?: () => pulumi.Resource[]; ifNotSigning?: () => pulumi.Resource[] },
    ): ControlledApp {
      const { name: clientId = names.inCloud(`${name} ${role}`, "_"), secretVersion } = args[`${role}App`] ?? {};
      // The client id is part of the resource's name: a replacement would delete the app while the trust lists it.
      const child = `${name}-${role}-${clientId}`;
      const app = new (identity().DomainsApp)(
        ...transformed<DomainsAppArgs>(
          transform[`${role}App`],
          child,
          {
            idcsEndpoint: args.domain,
            schemas: [schemaUrn("App")],
            name: clientId,
            displayName: clientId,
            description: names.description(),
            basedOnTemplate: { value: "CustomWebAppTemplateId" },
            isOauthClient: true,
            clientType: "confidential",
            // The token exchange is no grant to enable: the trust's list of clients allows it.
            allowedGrants: ["client_credentials"],
            active: true,
            forceDelete: true,
          },
          {
            parent,
            dependsOn: eventually(
              canSign.then((signing) => (signing ? order.ifSigning : order.ifNotSigning)?.() ?? []),
            ),
            // The server appends to `schemas`, and the provider does not know that the secret is one.
            ignoreChanges: ["schemas"],
            additionalSecretOutputs: ["clientSecret", "hashedClientSecret"],
            // For `pulumi up --replace`: its name is unique.
            deleteBeforeReplace: true,
          },
        ),
      );
      const controller = signature.then((found) => ({
        admin: found instanceof WifError ? adminIfNotSigning(app) : found,
      }));
      const inputs = {
        domainUrl: args.domain,
        admin: pulumi.secret(pulumi.output(controller).admin),
        appId: app.id,
        clientId: app.name,
        appSecret: app.clientSecret,
        secretVersion,
      };
      return { app, control: new AppControl(child, inputs, { parent }) };
    }

    function createGrant({ app, control }: ControlledApp): DomainsGrant {
      const appRoleFilter = `displayName eq "Identity Domain Administrator" and app.value eq "IDCSAppId"`;
      const roles = identity().getDomainsAppRolesOutput({ idcsEndpoint: args.domain, appRoleFilter }, { parent });
      const roleId = roles.apply((found) => {
        const id = found?.appRoles?.[0]?.id;
        if (id !== undefined || !providersWillRun()) return id ?? "";
        const fix = "Check the domain's URL, and that the deployer administers this domain.";
        throw new pulumi.RunError(`${subject}: The role Identity Domain Administrator was not found.\n  Fix: ${fix}`);
      });
      return new (identity().DomainsGrant)(
        ...transformed<DomainsGrantArgs>(
          transform.grant,
          `${name}-grant-${args.adminApp?.name ?? names.inCloud(`${name} admin`, "_")}`,
          {
            idcsEndpoint: args.domain,
            schemas: [schemaUrn("Grant")],
            grantMechanism: "ADMINISTRATOR_TO_APP",
            grantee: { type: "App", value: app.id },
            app: { value: "IDCSAppId" },
            entitlement: { attributeName: "appRoles", attributeValue: roleId },
          },
          {
            parent,
            dependsOn: eventually(canSign.then((signing) => (signing ? [control] : []))),
            ignoreChanges: ["schemas"],
          },
        ),
      );
    }

    function storedAdmin(): pulumi.Output<StoredAdmin> {
      if (signed) return pulumi.secret(signed);
      const client: pulumi.Input<OAuthClient & { managed?: boolean }> = adminApp
        ? after(
            [adminApp.grant],
            pulumi.output({ clientId: adminApp.app.name, clientSecret: adminApp.control.clientSecret, managed: true }),
          )
        : pulumi.output(mode as common.AdminClientArgs);
      // With where to find the deployer's signature, for when the client is refused in a refresh or a destroy.
      const fallback = signature.then((found) => (found instanceof WifError ? {} : found));
      return pulumi.secret(pulumi.all([client, fallback]).apply(([own, rest]) => ({ ...rest, ...own })));
    }
  }
}

/** A `domain` arg: a URL, or the apps in that domain. */
export const domainOrApps = is.either(
  () => is.jsonSchemaOf(common.domainUrl),
  (value) => (value instanceof DomainApps ? is.programOnly(() => true, "a DomainApps") : common.domainUrl),
);

export function domainUrlOf(domain: pulumi.Input<string> | DomainApps): pulumi.Input<string> {
  return domain instanceof DomainApps ? domain.url : domain;
}
