// The children of `DomainApps`.
import type { DomainsApp, DomainsAppArgs, DomainsGrant } from "@pulumi/oci/identity/index.js";
import * as pulumi from "@pulumi/pulumi";
import { clientIdOf } from "../../protocol/access/apps.ts";
import { isMarked } from "../../protocol/admin/app-deletion.ts";
import { schemaUrn } from "../../protocol/admin/scim.ts";
import { WifError } from "../../protocol/errors.ts";
import type { OAuthClient } from "../../protocol/exchange/token-endpoint.ts";
import type { AdminClientArgs } from "../args/common.ts";
import type { Asker } from "../deployer/ask.ts";
import { switchNow, warnOfSwitchedOff } from "../domain/switched-off.ts";
import { refuseTaken } from "../domain/taken.ts";
import type { StoredAdmin } from "../providers/credentials.ts";
import { dynamicType } from "../pulumi/dynamic-resource.ts";
import { after, eventually, peek } from "../pulumi/inputs.ts";
import type { Names } from "../pulumi/names.ts";
import { providersWillRun } from "../pulumi/run.ts";
import { identity, make } from "../pulumi/stock.ts";
import { stopRun } from "../pulumi/stop.ts";
import { transformed } from "../pulumi/transform.ts";
import { aliasesOfSame, type Finder } from "../state/aliases.ts";
import { madeByUs } from "../state/deployed.ts";
import { STOCK } from "../state/types.ts";
import { AppControl } from "./app-control.ts";
import type { DomainAppsArgs } from "./args.ts";
import { APP_TEMPLATE } from "./limit.ts";

export interface AppsScope {
  asker: Asker;
  parent: pulumi.Resource;
  names: Names;
  args: DomainAppsArgs;
  domainUrl: pulumi.Output<string>;
  /** How our providers sign as the deployer, or why they cannot. */
  signature: Promise<StoredAdmin | WifError>;
  /** Resolves once the apps may be made. */
  canSign: Promise<boolean>;
  /** From `refuseTakenApps`. */
  taken: Promise<pulumi.Resource[]>;
}

export interface ControlledApp {
  clientId: pulumi.Input<string>;
  /** Missing for an existing app. */
  app?: DomainsApp;
  facts: Record<"id" | "domainOcid" | "tenancyOcid", pulumi.Output<string>>;
  control: AppControl;
}

export interface AdminApp extends ControlledApp {
  app: DomainsApp;
  grant: DomainsGrant;
}

/** The apps of one `DomainApps`, as the program declares them. */
export interface DeclaredApps {
  /** The component's name in the program. */
  name: string;
  /** It sets `exchangeApp.name`. */
  named: boolean;
  /** The newest first. */
  exchange: { clientId: pulumi.Input<string>; appId: pulumi.Input<string> }[];
  secretVersion: pulumi.Input<string | number> | undefined;
  existingSecret: pulumi.Input<string> | undefined;
  adminClientId: string | undefined;
}

/** `resume`: this stack began to delete it, and got no further. */
interface Status {
  active: boolean | undefined;
  resume?: true;
}

type Role = "exchange" | "admin";
type MadeApp = Omit<AdminApp, "control" | "grant"> & {
  role: Role;
  name: string;
  declaredId: string;
  status: Promise<Status>;
};

export function clientIdFor(role: Role, args: DomainAppsArgs, names: Names): string {
  return args[`${role}App`]?.name ?? names.ofApp(role);
}

/** The newest first. */
export function exchangeClientIds(args: DomainAppsArgs, names: Names): string[] {
  const { generation = 0, keepPrevious, existing } = args.exchangeApp ?? {};
  if (existing) return [];
  const generations = keepPrevious && generation > 0 ? [generation, generation - 1] : [generation];
  return generations.map((one) => clientIdOf(clientIdFor("exchange", args, names), one));
}

/** Looks for all the client ids before any app is made. A transform may rename or import an app, so that one is left out. */
export async function refuseTakenApps(
  asker: Asker,
  args: DomainAppsArgs,
  names: Names,
  idcsEndpoint: pulumi.Input<string>,
): Promise<pulumi.Resource[]> {
  const exchange = args.transform?.exchangeApp ? [] : exchangeClientIds(args, names);
  const admin = args.admin === "app" && !args.transform?.adminApp ? [clientIdFor("admin", args, names)] : [];
  const refusals = [...exchange, ...admin].map((name) => refuseTaken(asker, { kind: "app", name, idcsEndpoint }));
  return (await Promise.all(refusals)).flat();
}

/** The newest first. One is made after the other. */
export function createExchangeApps(
  scope: AppsScope,
  admin: pulumi.Input<StoredAdmin>,
  adminApp: AdminApp | undefined,
): [ControlledApp, ...ControlledApp[]] {
  const all: ControlledApp[] = [];
  for (const clientId of exchangeClientIds(scope.args, scope.names)) {
    const earlier = all.map(({ control }) => control);
    const waitFor = scope.canSign.then((signing) => (adminApp && !signing ? [adminApp.control, ...earlier] : earlier));
    const app = createApp(scope, "exchange", clientId, waitFor);
    all.push({ ...app, control: createControl(scope, app, admin) });
  }
  return all as [ControlledApp];
}

/** With a signature: app, control, grant. Without, the app is its own administrator, so its grant comes before its control. */
export function createAdminApp(
  scope: AppsScope,
  clientId: string,
  exchangeControls: Promise<pulumi.Resource[]>,
): AdminApp {
  const ifSigning = (resources: Promise<pulumi.Resource[]>): Promise<pulumi.Resource[]> =>
    scope.canSign.then((signing) => (signing ? resources : []));
  const controlled = Promise.withResolvers<pulumi.Resource[]>();
  const own = createApp(scope, "admin", clientId, ifSigning(exchangeControls));
  const grant = createGrant(scope, own, ifSigning(controlled.promise));
  const itself = after(
    [grant],
    own.app.name.apply((name) => ({ clientId: name, managed: true })),
  );
  const control = createControl(scope, own, itself);
  controlled.resolve([control]);
  return { ...own, control, grant };
}

/** The client that writes trusts, with where to find the deployer's signature for when a refresh or a destroy is refused. */
export function storedAdmin(
  { args, signature }: AppsScope,
  adminApp: AdminApp | undefined,
): pulumi.Output<StoredAdmin> {
  const client: pulumi.Input<OAuthClient & { managed?: boolean }> = adminApp
    ? after(
        [adminApp.grant],
        pulumi.output({ clientId: adminApp.app.name, clientSecret: adminApp.control.clientSecret, managed: true }),
      )
    : pulumi.output(args.admin as AdminClientArgs);
  const fallback = signature.then((found) => (found instanceof WifError ? {} : found));
  return pulumi.secret(pulumi.all([client, fallback]).apply(([own, rest]) => ({ ...rest, ...own })));
}

function createApp(scope: AppsScope, role: Role, clientId: string, waitFor: Promise<pulumi.Resource[]>): MadeApp {
  const { parent, names, domainUrl } = scope;
  // The client id is part of the resource's name: a replacement would delete the app while the trust lists it.
  const name = `${names.own}-${role}-${clientId}`;
  const status = Promise.withResolvers<Status>();
  const [, args, opts] = transformed<DomainsAppArgs>(
    scope.args.transform?.[`${role}App`],
    name,
    {
      idcsEndpoint: domainUrl,
      schemas: [schemaUrn("App")],
      name: clientId,
      displayName: clientId,
      description: names.description(),
      basedOnTemplate: { value: APP_TEMPLATE },
      isOauthClient: true,
      clientType: "confidential",
      // The token exchange is no grant to enable: the trust's list of clients allows it.
      allowedGrants: ["client_credentials"],
      active: status.promise.then(({ active }) => active as boolean),
      forceDelete: true,
    },
    {
      parent,
      aliases: aliasesOfSame({ parent, type: STOCK.app, name }, domainUrl, ({ outputs }) => outputs.name === clientId),
      dependsOn: [...eventually(waitFor), ...eventually(scope.taken)],
      // The server appends to `schemas`, and the provider does not know that the secret is one.
      ignoreChanges: ["schemas"],
      additionalSecretOutputs: ["clientSecret", "hashedClientSecret"],
      // For `pulumi up --replace`: its name is unique.
      deleteBeforeReplace: true,
    },
  );
  status.resolve(statusOf(scope, args.name ?? clientId));
  const app = make(identity().DomainsApp, name, args, opts);
  const finalId = (args.name ?? app.name) as pulumi.Input<string>;
  return { role, name, app, facts: app, declaredId: clientId, clientId: finalId, status: status.promise };
}

async function statusOf({ asker, domainUrl }: AppsScope, given: pulumi.Input<string | undefined>): Promise<Status> {
  const app = { kind: "app", name: given as pulumi.Input<string>, idcsEndpoint: domainUrl } as const;
  const now = await switchNow(asker, app);
  if (isMarked(now)) return { active: true, resume: true };
  if (now.active !== false) return { active: now.active };
  await warnOfSwitchedOff(asker, app);
  // If a destroy has deleted its control, it stays off, but its secret has to be made sure of.
  const [controls, { value }] = await Promise.all([madeByUs(dynamicType("AppControl")), peek(given)]);
  return { active: false, resume: !controls.some(({ outputs }) => outputs.clientId === value) || undefined };
}

function createControl(
  scope: AppsScope,
  { role, name, app, declaredId, status }: MadeApp,
  otherwise: pulumi.Input<StoredAdmin>,
): AppControl {
  const { parent, domainUrl } = scope;
  const controller = scope.signature.then((found) => ({ admin: found instanceof WifError ? otherwise : found }));
  const inputs = {
    domainUrl,
    admin: pulumi.secret(pulumi.output(controller).admin),
    appId: app.id,
    clientId: app.name,
    appSecret: app.clientSecret,
    active: app.active.apply((active) => active !== false),
    resume: status.then(({ resume }) => resume),
    secretVersion: scope.args[`${role}App`]?.secretVersion,
  };
  const child = { parent, type: dynamicType("AppControl"), name };
  const aliases = aliasesOfSame(child, domainUrl, ({ outputs }) => outputs.clientId === declaredId);
  return new AppControl(name, inputs, { parent, aliases });
}

function createGrant(
  scope: AppsScope,
  { app, declaredId }: MadeApp,
  waitFor: Promise<pulumi.Resource[]>,
): DomainsGrant {
  const { parent, names, domainUrl } = scope;
  const appRoleFilter = `displayName eq "Identity Domain Administrator" and app.value eq "IDCSAppId"`;
  const roles = identity().getDomainsAppRolesOutput({ idcsEndpoint: domainUrl, appRoleFilter }, { parent });
  const roleId = roles.apply((found) => {
    const id = found?.appRoles?.[0]?.id;
    if (id !== undefined || !providersWillRun()) return id ?? "";
    const fix = "Check the domain's URL, and that the deployer administers this domain.";
    throw stopRun(`${scope.asker.subject}: The role Identity Domain Administrator was not found.\n  Fix: ${fix}`);
  });
  const name = `${names.own}-grant-${declaredId}`;
  const isOfApp = madeByUs(STOCK.app).then((apps): Finder => {
    const ids = apps.filter(({ outputs }) => outputs.name === declaredId).map(({ outputs }) => outputs.id);
    return ({ outputs }) => ids.includes(outputs.grantee?.value);
  });
  return make(
    identity().DomainsGrant,
    ...transformed(
      scope.args.transform?.grant,
      name,
      {
        idcsEndpoint: domainUrl,
        schemas: [schemaUrn("Grant")],
        grantMechanism: "ADMINISTRATOR_TO_APP",
        grantee: { type: "App", value: app.id },
        app: { value: "IDCSAppId" },
        entitlement: { attributeName: "appRoles", attributeValue: roleId },
      },
      {
        parent,
        aliases: aliasesOfSame({ parent, type: STOCK.grant, name }, domainUrl, isOfApp),
        dependsOn: eventually(waitFor),
        ignoreChanges: ["schemas"],
      },
    ),
  );
}
