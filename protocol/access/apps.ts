// What a run does to the exchange apps whose secrets the connections hold.
import { quote } from "../formats/text.ts";
import { createdAsLine, type Stack } from "./first-names.ts";
import type { Connections, Ending, ExchangeApp, FirstNames, Part } from "./setup.ts";

export const clientIdOf = (base: string, generation: number): string =>
  generation === 0 ? base : `${base}_g${generation}`;

export const baseOf = (clientId: string): string => clientId.replace(/_g[1-9]\d*$/, "");

/** It gives the number, since the program may have raised the generation already. */
function howToRotate(deployed: ExchangeApp[]): string {
  const next = 1 + Math.max(...deployed.map(({ clientId }) => Number(clientId.slice(baseOf(clientId).length + 2))));
  return `To rotate without downtime, set exchangeApp.generation to ${next}, with keepPrevious: true.`;
}

export function endingsOfApps(before: Part, { name, connections }: Part, stack: Stack, workloads: string[]): Ending[] {
  const deployed = before.connections?.exchangeApps ?? [];
  if (!connections) return [];
  const rotate = howToRotate(deployed);
  return deployed.flatMap((old): Ending[] => {
    const ends = (cause: string, avoid: string): Ending[] => [{ of: "app", workloads, cause, avoid }];
    const kept = connections.exchangeApps.find(({ clientId }) => clientId === old.clientId);
    if (!kept) {
      const cause = `they use the exchange app ${quote(old.clientId)}, which ${old.existing ? "leaves the trust" : "is deleted"}`;
      const stay = "To keep them, leave exchangeApp as it was.";
      if (old.existing || connections.exchangeApps[0]?.existing) return ends(cause, stay);
      return [{ workloads, cause, ...howToKeep(old, connections, deployed, { ...stack, name }) }];
    }
    if (kept.existing) {
      const avoid = "If the app's secret has not changed, give the old one in exchangeApp.existing.";
      return kept.secret === old.secret ? [] : ends("the exchange app has another secret", avoid);
    }
    const { secretVersion: version } = old;
    if (kept.secretVersion !== version) {
      const value = version && (before.secrets.includes(version) ? "as it was" : `at ${quote(version)}`);
      const back = `To keep it, leave exchangeApp.secretVersion ${value ?? "out"}. `;
      return ends("the exchange app gets a new secret", `${version?.trim() === version ? back : ""}${rotate}`);
    }
    return (kept.id ?? old.id) === old.id ? [] : ends("the exchange app is recreated, with a new secret", rotate);
  });
}

function howToKeep(
  { clientId, names }: ExchangeApp,
  { exchangeApps: [newest], appsOwner: owner }: Connections,
  deployed: ExchangeApp[],
  federation: FirstNames,
): Pick<Ending, "of" | "avoid"> {
  const base = baseOf(clientId);
  if (base === baseOf(newest?.clientId ?? "")) {
    const keep = "Leave exchangeApp.generation and keepPrevious: true until every workload has the newest connection.";
    return { of: "app", avoid: deployed.length > 1 ? keep : howToRotate(deployed) };
  }
  if (!names || !owner || owner.named || (owner.planned && names.name !== owner.name)) {
    return { of: "app", avoid: `To keep the app, set exchangeApp.name to ${quote(base)}. ${howToRotate(deployed)}` };
  }
  const apps = `${owner.name === federation.name ? "the DomainApps " : ""}${quote(owner.name)}`;
  const where = owner.planned ? "each federation of the domain" : apps;
  const line = createdAsLine(names, { ...federation, name: owner.name });
  return { of: "name", avoid: `To keep the app, add \`${line}\` to the args of ${where}.` };
}
