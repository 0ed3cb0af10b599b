// An issuer has one trust in a domain, and a trust gives either users or resource principals.
import * as pulumi from "@pulumi/pulumi";
import { equalsFilter } from "../../protocol/admin/scim.ts";
import { formatFinding } from "../../protocol/findings.ts";
import { redact } from "../../protocol/formats/text.ts";
import { readLedger } from "../../protocol/trust/write/ledger.ts";
import { kindConflict } from "../../protocol/trust/write/sharing.ts";
import { askIfAble, type Asker } from "../deployer/ask.ts";
import { peek } from "../pulumi/inputs.ts";
import { identity } from "../pulumi/stock.ts";
import { perRun } from "./deployed.ts";
import type { Successor } from "./endings.ts";
import { secretsOf, subjectOf, type FederationChange } from "./federation-change.ts";

const declared = perRun((): { name: string; next: Successor }[] => []);

async function placeOf({ domainUrl, gate }: Successor): Promise<[domainUrl: string, issuer: string] | undefined> {
  const [{ value: url }, { value: issuer }] = await Promise.all([peek(domainUrl), peek(gate.issuer)]);
  return url && issuer ? [url, issuer] : undefined;
}

async function refuse(change: FederationChange, ...conflict: Parameters<typeof kindConflict>): Promise<never> {
  const message = `${subjectOf(change.name)}: ${formatFinding(kindConflict(...conflict).finding)}`;
  throw new pulumi.RunError(redact(message, await secretsOf(change)));
}

/** Compares with the federations declared before: a later one's issuer may wait for this one. */
export async function refuseOtherKind(name: string, next: Successor, change: Promise<FederationChange>): Promise<void> {
  const others = declared().filter((other) => other.next.gate.subjectType !== next.gate.subjectType);
  declared().push({ name, next });
  for (const other of others) {
    const [own, theirs] = await Promise.all([placeOf(next), placeOf(other.next)]);
    if (!own || own.join(" ") !== theirs?.join(" ")) continue;
    await refuse(await change, { issuer: own[1], subjectType: other.next.gate.subjectType }, [other.name]);
  }
}

/** Looks in the domain, if the deployer may. The trust's own write refuses too, but the apps are made by then. */
export async function refuseTrustOfUsers(change: FederationChange, asker: Asker): Promise<void> {
  const place = await placeOf(change.next);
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
  const trust = found?.identityPropagationTrusts?.find(
    (one) => one.issuer === issuer && one.subjectType !== "Resource",
  );
  if (trust)
    await refuse(
      change,
      { issuer },
      readLedger(trust.tags ?? []).owners.map(({ label }) => label),
    );
}
