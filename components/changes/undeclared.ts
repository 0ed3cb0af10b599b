// The plugin is given one federation at a time, so a deployed one that it has not seen may be gone, or yet to come.
// Where that matters, it takes the reading that loses nothing.
import { quote } from "../../protocol/formats/text.ts";
import { isPlugin } from "../pulumi/plugin-mode.ts";
import { stopRun } from "../pulumi/stop.ts";
import { isNamedAfter, readDeployed, type DeployedResource } from "./deployed.ts";
import { deployedFederations, FEDERATION, isDeclared, type Predecessor } from "./predecessor.ts";

const mayFollow = (name: string): boolean => isPlugin() && !isDeclared(name);

/** Stops the hand-over of a resource that its federation may still make. */
export async function refuseUnseenMaker(namer: string, held: DeployedResource): Promise<void> {
  const [maker] = (await readDeployed())
    .all(FEDERATION)
    .map(({ name }) => name)
    .filter((name) => isNamedAfter(held, name))
    .sort((a, b) => b.length - a.length);
  if (maker === undefined || !mayFollow(maker)) return;
  throw stopRun(
    `What ${quote(namer)} names as existing was made by the federation ${quote(maker)}, which has not been declared so far.\n` +
      `  Fix: If the program still has ${quote(maker)}, put it in this federation's dependsOn. If it is to go, put it back, ` +
      "name the same thing as existing there too, run `pulumi up`, and remove it after that.",
  );
}

/** Whether a federation that may follow was deployed with the issuer of this one and, if one is given, with its client. */
export async function isUsedByUnseen(name: string, clientId: unknown): Promise<boolean> {
  const all = await deployedFederations();
  const issuer = all.find((one) => one.name === name)?.trust.issuer;
  const hasClient = ({ workloads }: Predecessor): boolean =>
    Object.values(workloads).some(({ tokens }) =>
      tokens?.some((token) => "clientId" in token && token.clientId === clientId),
    );
  return all.some((one) => mayFollow(one.name) && one.trust.issuer === issuer && (!clientId || hasClient(one)));
}
