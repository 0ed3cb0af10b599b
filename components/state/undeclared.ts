// The plugin is given one federation at a time, so a deployed one that it has not seen may be gone, or yet to come.
// Where that matters, it takes the reading that loses nothing.
import { quote } from "../../protocol/formats/text.ts";
import { isPlugin } from "../pulumi/plugin-mode.ts";
import { perRun } from "../pulumi/run.ts";
import { stopRun } from "../pulumi/stop.ts";
import { isNamedAfter, readDeployed, type DeployedResource } from "./deployed.ts";
import { deployedSetup, handedOutBy } from "./setup.ts";
import { FEDERATION, type FederationState } from "./types.ts";

/** The names in the state of the federations that the program has declared so far, with their aliases. */
export const seenFederations: () => Set<string> = perRun(() => new Set());

const mayFollow = (name: string): boolean => isPlugin() && !seenFederations().has(name);

/** Stops the hand-over of a resource that its federation may still make. */
export async function refuseUnseenMaker(claimant: string, owned: DeployedResource): Promise<void> {
  const [maker] = (await readDeployed())
    .all(FEDERATION)
    .map(({ name }) => name)
    .filter((name) => isNamedAfter(owned, name))
    .sort((a, b) => b.length - a.length);
  if (maker === undefined || !mayFollow(maker)) return;
  throw stopRun(
    `What ${quote(claimant)} names as existing was made by the federation ${quote(maker)}, which has not been declared so far.\n` +
      `  Fix: If the program still has ${quote(maker)}, put it in this federation's dependsOn. If it is to go, put it back, ` +
      "name the same thing as existing there too, run `pulumi up`, and remove it after that.",
  );
}

/** Whether a federation that may follow was deployed with the issuer of this one and, if one is given, with its client. */
export async function isUsedByUnseen(name: string, clientId: unknown): Promise<boolean> {
  const [deployed, setup] = await Promise.all([readDeployed(), deployedSetup()]);
  const issuerOf = (federation: string): string | undefined =>
    setup.find((one) => one.name === federation)?.trust?.issuer;
  const hasClient = (federation: DeployedResource<FederationState>): boolean =>
    Object.values(handedOutBy(deployed, federation)).some(({ tokens }) =>
      tokens?.some((token) => "clientId" in token && token.clientId === clientId),
    );
  return deployed
    .all<FederationState>(FEDERATION)
    .some((one) => mayFollow(one.name) && issuerOf(one.name) === issuerOf(name) && (!clientId || hasClient(one)));
}
