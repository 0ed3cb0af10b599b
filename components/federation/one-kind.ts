// An issuer has one trust in a domain, and a trust gives either users or resource principals.
import { equalsFilter } from "../../protocol/admin/scim.ts";
import { readLedger } from "../../protocol/trust/write/ledger.ts";
import { kindConflict } from "../../protocol/trust/write/sharing.ts";
import { askIfAble } from "../deployer/ask.ts";
import type { FederationScope } from "../principals/principal.ts";
import type { TrustState } from "../providers/trust-state.ts";
import { dynamicType } from "../pulumi/dynamic-resource.ts";
import { peek } from "../pulumi/inputs.ts";
import { describeFindings } from "../pulumi/report.ts";
import { perRun } from "../pulumi/run.ts";
import { identity } from "../pulumi/stock.ts";
import { stopRun } from "../pulumi/stop.ts";
import { readDeployed } from "../state/deployed.ts";
import type { IdentityPropagationTrustArgs } from "../trust/args.ts";

interface Place {
  domainUrl: string;
  issuer: string;
  secrets: string[];
}

const inProgram = perRun((): { name: string; subjectType?: string; place: Promise<Place | undefined> }[] => []);
const isResource = ({ subjectType }: { subjectType?: unknown }): boolean => subjectType === "Resource";

export async function refuseOtherKind(scope: FederationScope, trust: IdentityPropagationTrustArgs): Promise<void> {
  const own = { name: scope.name, subjectType: trust.subjectType, place: placeOf(scope, trust) };
  // Only those declared before: a later one's issuer may wait for this one.
  const rivals = inProgram().filter((other) => isResource(other) !== isResource(trust));
  inProgram().push(own);
  const place = await own.place;
  if (!place) return;
  const refuse = (owners: string[]): never => {
    const { finding } = kindConflict(
      { issuer: place.issuer, subjectType: isResource(trust) ? "User" : "Resource" },
      owners,
    );
    throw stopRun(describeFindings(scope.asker.subject, [finding], place.secrets));
  };
  for (const rival of rivals) {
    const theirs = await rival.place;
    if (theirs?.domainUrl === place.domainUrl && theirs.issuer === place.issuer) refuse([rival.name]);
  }
  const owners = await ownersOfOtherKind(scope, trust, place);
  if (owners) refuse(owners);
}

async function placeOf({ apps }: FederationScope, trust: IdentityPropagationTrustArgs): Promise<Place | undefined> {
  const [{ value: domainUrl }, { value: issuer, secret }] = await Promise.all([
    peek(apps.domainUrl),
    peek(trust.issuer),
  ]);
  return domainUrl && issuer ? { domainUrl, issuer, secrets: secret ? [issuer] : [] } : undefined;
}

/** Looks in the domain, if the deployer may. The trust's own write refuses too, but the apps are made by then. */
async function ownersOfOtherKind(
  { asker, guard }: FederationScope,
  declared: IdentityPropagationTrustArgs,
  { domainUrl: idcsEndpoint, issuer }: Place,
): Promise<string[] | undefined> {
  const deployed = (await readDeployed()).all<TrustState>(dynamicType("IdentityPropagationTrust"));
  const last = deployed.find(({ name }) => guard.names.includes(name))?.outputs;
  if (last && isResource(last) === isResource(declared)) return undefined;
  const query = {
    idcsEndpoint,
    identityPropagationTrustFilter: equalsFilter("issuer", issuer),
    attributeSets: ["all"],
  };
  const found = await askIfAble(asker, `trust ${idcsEndpoint} ${issuer}`, (opts) =>
    identity().getDomainsIdentityPropagationTrusts(query, opts),
  );
  const trust = found?.identityPropagationTrusts?.find((one) => one.issuer === issuer);
  if (!trust || isResource(trust) === isResource(declared)) return undefined;
  const others = readLedger(trust.tags ?? []).owners.filter(({ id }) => id !== last?.owner.id);
  return others.length === 0 && (last || declared.adopt) ? undefined : others.map(({ label }) => label);
}
