// An issuer has one trust in a domain, and a trust gives either users or resource principals.
import { equalsFilter } from "../../protocol/admin/scim.ts";
import { formatFinding } from "../../protocol/findings.ts";
import { redact } from "../../protocol/formats/text.ts";
import { readLedger } from "../../protocol/trust/write/ledger.ts";
import { kindConflict } from "../../protocol/trust/write/sharing.ts";
import { askIfAble } from "../deployer/ask.ts";
import type { FederationScope } from "../federation/scope.ts";
import { peek } from "../pulumi/inputs.ts";
import { perRun } from "../pulumi/run.ts";
import { identity } from "../pulumi/stock.ts";
import { stopRun } from "../pulumi/stop.ts";
import type { Successor } from "./endings.ts";
import { secretsOf, subjectOf, type FederationChange } from "./federation-change.ts";

const declared = perRun((): { name: string; next: Successor }[] => []);

async function placeOf({ domainUrl, gate }: Successor): Promise<[domainUrl: string, issuer: string] | undefined> {
  const [{ value: url }, { value: issuer }] = await Promise.all([peek(domainUrl), peek(gate.issuer)]);
  return url && issuer ? [url, issuer] : undefined;
}

async function refuse(change: FederationChange, ...conflict: Parameters<typeof kindConflict>): Promise<never> {
  const message = `${subjectOf(change.name)}: ${formatFinding(kindConflict(...conflict).finding)}`;
  throw stopRun(redact(message, await secretsOf(change)));
}

/** Compares with the federations declared before: a later one's issuer may wait for this one. */
async function refuseInProgram(name: string, next: Successor, change: Promise<FederationChange>): Promise<void> {
  const others = declared().filter((other) => other.next.gate.subjectType !== next.gate.subjectType);
  declared().push({ name, next });
  for (const other of others) {
    const [own, theirs] = await Promise.all([placeOf(next), placeOf(other.next)]);
    if (!own || own.join(" ") !== theirs?.join(" ")) continue;
    await refuse(await change, { issuer: own[1], subjectType: other.next.gate.subjectType }, [other.name]);
  }
}

const isResource = ({ subjectType }: { subjectType?: unknown }): boolean => subjectType === "Resource";

/** Looks in the domain, if the deployer may. The trust's own write refuses too, but the apps are made by then. */
async function refuseInDomain(change: FederationChange, { asker, args }: FederationScope): Promise<void> {
  const { last, next } = change;
  if (last && isResource(last.trust) === isResource(next.gate)) return;
  const place = await placeOf(next);
  if (!place) return;
  const [idcsEndpoint, issuer] = place;
  const query = {
    idcsEndpoint,
    identityPropagationTrustFilter: equalsFilter("issuer", issuer),
    attributeSets: ["all"],
  };
  const found = await askIfAble(asker, `trust ${place.join(" ")}`, (opts) =>
    identity().getDomainsIdentityPropagationTrusts(query, opts),
  );
  const trust = found?.identityPropagationTrusts?.find((one) => one.issuer === issuer);
  if (!trust || isResource(trust) === isResource(next.gate)) return;
  const others = readLedger(trust.tags ?? []).owners.filter(({ id }) => id !== last?.trust.owner.id);
  if (others.length === 0 && (last || args.trust?.adopt)) return;
  const labels = others.map(({ label }) => label);
  await refuse(change, { issuer, subjectType: isResource(trust) ? "Resource" : "User" }, labels);
}

export async function refuseOtherKind(
  scope: FederationScope,
  next: Successor,
  change: Promise<FederationChange>,
): Promise<void> {
  await refuseInProgram(scope.name, next, change);
  await refuseInDomain(await change, scope);
}
