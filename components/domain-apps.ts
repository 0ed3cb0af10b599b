import type { DomainsApp, DomainsGrant } from "@pulumi/oci/identity/index.js";
import * as pulumi from "@pulumi/pulumi";
import { baseOf } from "../protocol/access/apps.ts";
import { WifError } from "../protocol/errors.ts";
import { underFirstName } from "./args/created-as.ts";
import { InvalidArgsError } from "./args/problems.ts";
import { validateArgs } from "./args/validate.ts";
import { askerOf } from "./deployer/ask.ts";
import { deployerSignature, findDeployer, requireSignature } from "./deployer/signature.ts";
import { deployedUrl } from "./domain/deployed-url.ts";
import { locateDomain } from "./domain/lookup.ts";
import { DOMAIN_APPS, findRegions, type DomainRegions } from "./domain/regions.ts";
import { schema, validateApps, type DomainAppsArgs } from "./domain-apps/args.ts";
import {
  clientIdFor,
  createAdminApp,
  createExchangeApps,
  exchangeClientIds,
  refuseTakenApps,
  storedAdmin,
  type AppsScope,
  type ControlledApp,
  type DeclaredApps,
} from "./domain-apps/children.ts";
import { findExchangeApp } from "./domain-apps/existing.ts";
import { findAppLimit } from "./domain-apps/limit.ts";
import type { StoredAdmin } from "./providers/credentials.ts";
import { assertShimResolves } from "./pulumi/dynamic-resource.ts";
import { after, peek } from "./pulumi/inputs.ts";
import { Names } from "./pulumi/names.ts";
import { announceBeforeWrite } from "./pulumi/report.ts";
import { fromFederation } from "./state/aliases.ts";
import { madeByUs } from "./state/deployed.ts";
import { STOCK } from "./state/types.ts";

/**
 * The OAuth apps that a federation needs in an identity domain. A `Federation` creates its own. Create one yourself
 * to share it between federations, since a Free domain allows only two apps.
 *
 * @example Two federations, one exchange app
 * ```ts
 * import { DomainApps, Federation } from "pulumi-oci-wif";
 *
 * const domain = new DomainApps("apps", { domain: { name: "workloads" } });
 * new Federation("github", { domain, issuer: { kind: "github" }, workloads: { ci: { repository: "acme/api" } } });
 * new Federation("gitlab", { domain, issuer: { kind: "gitlab" }, workloads: { ci: { project: "acme/api" } } });
 * ```
 */
export class DomainApps extends pulumi.ComponentResource {
  /** The domain's URL, normalised. */
  readonly domainUrl: pulumi.Output<string>;
  /** The exchange app's credentials. The secret is a Pulumi secret. */
  readonly exchange: { clientId: pulumi.Output<string>; clientSecret: pulumi.Output<string> };
  /** The child resources. With `exchangeApp.existing` there is no `exchangeApp`. */
  readonly nodes: { exchangeApp: DomainsApp; adminApp?: DomainsApp; grant?: DomainsGrant };
  /** @internal The URL again, plain if it was given plain, for the checks that run before anything is made. */
  readonly url: pulumi.Input<string>;
  /** @internal */
  readonly domainOcid: pulumi.Output<string>;
  /** @internal */
  readonly tenancyOcid: pulumi.Output<string>;
  /** @internal Where the domain works, if OCI says. */
  readonly regions: Promise<DomainRegions | undefined>;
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

  constructor(name: string, given: DomainAppsArgs = {}, opts: pulumi.ComponentResourceOptions = {}) {
    const subject = `DomainApps "${name}"`;
    const { args, passed } = validateArgs(subject, given, { schema: () => schema, validate: validateApps });
    const names = new Names(name, args.createdAs);
    assertShimResolves();
    const moved = args.createdAs?.name === undefined ? {} : { aliases: [fromFederation(DOMAIN_APPS, names.own)] };
    super(DOMAIN_APPS, names.own, {}, pulumi.mergeOptions(underFirstName(name, names, opts), moved));

    const { admin: mode = "deployer" } = args;
    const asker = askerOf(subject, opts);
    const signature = findDeployer(asker.provider).then(deployerSignature);
    const signed = mode === "deployer" ? requireSignature(subject, signature, `admin: "app"`) : undefined;
    const adminClientId = mode === "app" ? clientIdFor("admin", args, names) : undefined;
    const clientIds = [...exchangeClientIds(args, names), ...(adminClientId ? [adminClientId] : [])];
    const url = locateDomain(asker, args.domain);
    const domainUrl = deployedUrl(url, asker, deployedApps(names, clientIds));
    const underLimit = findAppLimit(asker, clientIds, domainUrl).then((findings) =>
      announceBeforeWrite(subject, findings),
    );
    const ownAdmin = typeof mode === "object" && refuseOwnAdminApp(subject, names, mode.clientId);
    const taken = refuseTakenApps(asker, args, names, domainUrl);
    const canSign = Promise.all([signature, signed, passed, underLimit, ownAdmin, taken]).then(
      ([found]) => !(found instanceof WifError),
    );
    const scope: AppsScope = { asker, parent: this, names, args, domainUrl, signature, canSign, taken };

    // An app can be deleted only once it is off, so nothing that can fail may come between an app and its control.
    // With a signature the exchange apps go first. Without, the admin app is the only means to switch one off.
    const exchangeControls = Promise.withResolvers<pulumi.Resource[]>();
    const adminApp = adminClientId ? createAdminApp(scope, adminClientId, exchangeControls.promise) : undefined;
    const admin = signed ? pulumi.secret(signed) : storedAdmin(scope, adminApp);
    const { existing } = args.exchangeApp ?? {};
    const exchange = existing
      ? ([findExchangeApp(scope, existing, admin)] as const)
      : createExchangeApps(scope, admin, adminApp);
    // An existing app needs no switching off, and its control needs the administrator.
    exchangeControls.resolve(existing ? [] : exchange.map(({ control }) => control));

    const [newest] = exchange;
    const clientIdOf = ({ app, clientId, control }: ControlledApp): pulumi.Output<string> =>
      after([control], app?.name ?? clientId);
    const apps = adminApp ? [...exchange, adminApp] : exchange;
    this.url = url;
    this.regions = findRegions(asker, domainUrl);
    this.domainUrl = domainUrl;
    this.exchange = { clientId: clientIdOf(newest), clientSecret: newest.control.clientSecret };
    this.clientIds = exchange.map(clientIdOf);
    this.admin = admin;
    this.controls = apps.map(({ control }) => control);
    this.revisions = apps.flatMap(({ facts, control }) => [facts.id, control.repairs]);
    this.declared = {
      name,
      named: args.exchangeApp?.name !== undefined,
      exchange: exchange.map(({ facts, clientId }) => ({ clientId, appId: facts.id })),
      secretVersion: args.exchangeApp?.secretVersion,
      existingSecret: existing && pulumi.secret(existing.clientSecret),
      adminClientId,
    };
    this.domainOcid = newest.facts.domainOcid;
    this.tenancyOcid = newest.facts.tenancyOcid;
    this.nodes = { exchangeApp: newest.app as DomainsApp, adminApp: adminApp?.app, grant: adminApp?.grant };
    this.registerOutputs({ regions: this.regions });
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
