// What a run does to the apps that are deployed.
import type * as pulumi from "@pulumi/pulumi";
import { warning, type Finding } from "../../protocol/findings.ts";
import { quote } from "../../protocol/formats/text.ts";
import type { AppControlState } from "../providers/app-control.ts";
import type { TrustState } from "../providers/trust-state.ts";
import { dynamicType } from "../pulumi/dynamic-resource.ts";
import { peek } from "../pulumi/inputs.ts";
import { Names, namesIn } from "../pulumi/names.ts";
import { identity } from "../pulumi/stock.ts";
import { createdAsLine, type Ending } from "./announce.ts";
import { readDeployed } from "./deployed.ts";
import { madeByUs, STOCK } from "./same-resource.ts";

/** The apps of one `DomainApps`, as the program declares them. */
export interface DeclaredApps {
  /** The component's name in the program. */
  name: string;
  /** It sets `exchangeApp.name`. */
  named: boolean;
  /** The newest first. */
  exchange: { clientId: pulumi.Input<string>; appId: pulumi.Input<string> }[];
  secretVersion: pulumi.Input<string | number> | undefined;
  adminClientId: string | undefined;
}

const FREE_DOMAIN_APPS = 2;
const ROTATE = "To rotate without downtime, raise exchangeApp.generation by one, with keepPrevious: true.";
/** The apps that `planFederations` names have no place for `createdAs.name`. */
export const PLANNED_NAME = /^domain-[\da-f]{8}$/;

export function clientIdOf(base: string, generation: number): string {
  return generation === 0 ? base : `${base}_g${generation}`;
}

export function baseOf(clientId: string): string {
  return clientId.replace(/_g[1-9]\d*$/, "");
}

export async function endingsOfApps(trust: TrustState, apps: DeclaredApps): Promise<Ending[]> {
  const controls = (await readDeployed()).all<AppControlState>(dynamicType("AppControl"));
  const listed = controls.filter(
    ({ outputs }) => outputs.domainUrl === trust.domainUrl && trust.oauthClients?.includes(outputs.clientId),
  );
  const clientIds = await Promise.all(apps.exchange.map(async ({ clientId }) => (await peek(clientId)).value));
  const { known, value: version } = await peek(apps.secretVersion);

  const found = listed.map(async ({ outputs: old, secrets }): Promise<Ending[]> => {
    const kept = apps.exchange[clientIds.indexOf(old.clientId)];
    if (!kept) return [await endingOfApp(old, clientIds[0] ?? "", listed.length > 1, apps)];
    if (!known || (version === undefined ? undefined : String(version)) !== old.secretVersion) {
      const canGoBack = old.secretVersion?.trim() === old.secretVersion && !secrets.includes(old.secretVersion ?? "");
      const back = `To keep it, leave exchangeApp.secretVersion ${old.secretVersion ? `at ${quote(old.secretVersion)}` : "out"}. `;
      return [{ cause: "the exchange app gets a new secret", avoid: `${canGoBack ? back : ""}${ROTATE}` }];
    }
    const isSame = (await peek(kept.appId)).value === old.appId;
    return isSame ? [] : [{ cause: "the exchange app is recreated, with a new secret", avoid: ROTATE }];
  });
  return (await Promise.all(found)).flat();
}

async function endingOfApp(
  old: AppControlState,
  newest: string,
  wasRotating: boolean,
  apps: DeclaredApps,
): Promise<Ending> {
  const { name } = apps;
  const cause = `they use the exchange app ${quote(old.clientId)}, which is deleted`;
  const base = baseOf(old.clientId);
  if (base === baseOf(newest)) {
    const keep = "Leave exchangeApp.generation and keepPrevious: true until every workload has the newest connection.";
    return { cause, avoid: wasRotating ? keep : ROTATE };
  }
  const app = (await madeByUs(STOCK.app)).find(({ outputs }) => outputs.id === old.appId);
  const first = namesIn(app?.outputs.description ?? "");
  const wasDefault = first && new Names(name, first).inCloud(`${first.name} exchange`, "_") === base;
  const isPlanned = PLANNED_NAME.test(name);
  if (wasDefault && (!isPlanned || first.name === name) && !apps.named) {
    const where = isPlanned ? "each federation of the domain" : quote(name);
    return { cause, avoid: `To keep the app, add \`${createdAsLine(first, name)}\` to the args of ${where}.` };
  }
  return { cause, avoid: `To keep the app, set \`exchangeApp: { name: ${quote(base)} }\`. ${ROTATE}` };
}

/** New apps are made before old ones are deleted, which a Free domain has no room for. */
export async function findAppLimit(
  clientIds: string[],
  domainUrl: pulumi.Input<string>,
  parent: pulumi.Resource,
): Promise<Finding[]> {
  const { value: url } = await peek(domainUrl);
  const deployed = (await madeByUs(STOCK.app)).map(({ outputs }) => outputs).filter((app) => app.idcsEndpoint === url);
  const count = new Set([...deployed.map(({ name }) => name), ...clientIds]).size;
  const domainId = deployed[0]?.domainOcid;
  if (!domainId || count <= Math.max(FREE_DOMAIN_APPS, deployed.length)) return [];

  const licence = await identity()
    .getDomain({ domainId }, { parent })
    .then(
      (domain): string | undefined => domain?.licenseType,
      () => undefined,
    );
  if (licence !== undefined && licence !== "free") return [];
  const message =
    `This run needs ${count} apps at once, and a Free domain allows ${FREE_DOMAIN_APPS}. ` +
    `${licence ? "This is one, so" : "If this is one,"} expect OCI to refuse the new app, before any connection changes.`;
  const fix =
    `Make room in a run of its own: remove keepPrevious once no workload uses the previous generation, or go from admin: "app" ` +
    `to "deployer". Otherwise change exchangeApp.secretVersion instead, which ends the old connections at once.`;
  return [warning("app-limit", message, fix)];
}
