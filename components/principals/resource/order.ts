// A statement names its workload, so only a change of the audience, or of `active`, needs the writes in an order.
import * as pulumi from "@pulumi/pulumi";
import { isDeepStrictEqual } from "node:util";
import { error, formatFinding, warning } from "../../../protocol/findings.ts";
import { quote, redact } from "../../../protocol/formats/text.ts";
import type { Shelf } from "../../../protocol/trust/placement.ts";
import type { ResourceIdentity } from "../../../protocol/trust/resource-statements.ts";
import {
  gainOfIssuedTokens,
  orderOf,
  type Admission,
  type Grant,
  type GrantChange,
} from "../../../protocol/trust/write/order.ts";
import { announce } from "../../changes/announce.ts";
import { declaredCallers, deployedCallers, isActive } from "../../changes/callers.ts";
import { secretsOf, subjectOf, type FederationChange } from "../../changes/federation-change.ts";
import type { Held } from "../../changes/grants.ts";
import type { WriteOrder } from "../../changes/write-order.ts";
import { stopRun } from "../../pulumi/stop.ts";
import { holderOf, policyName, type Declared, type DeclaredStatement, type Statement } from "./statements.ts";

export interface PolicyChange {
  deployed: Shelf<Statement>[];
  declared: Declared;
  shelves: Shelf<DeclaredStatement>[];
}

const IN_BETWEEN = error(
  "access-in-between",
  "This run changes both which tokens the trust accepts and what they may do. Between the two writes, or if the second " +
    "fails, some would get permissions that neither the old nor the new program gives them.",
  "Make the change in two runs. First only remove the old statements from allow. Then make the rest of the change.",
);

/** The policies wait for the trust unless they must go first: another's trust for this issuer may admit other tokens. */
export async function orderPolicies(
  change: FederationChange,
  policies: PolicyChange,
  held: Held & { policies: Promise<pulumi.Resource[]> },
): Promise<WriteOrder> {
  const { deployed, shelves } = policies;
  const emptied = deployed.filter(({ number }) => !shelves.some((shelf) => shelf.number === number));
  const grants = listGrants(policies, emptied);
  const access = { admitted: await listAdmitted(change, policies), grants };
  const changed =
    deployed.length + access.admitted.from.length === 0
      ? []
      : grants.filter(({ from, to }) => !isDeepStrictEqual(from, to));
  const needed = new Set(changed.map((one) => orderOf(access, one)).filter((order) => order !== "any"));

  const [subject, secrets] = [subjectOf(change.name), await secretsOf(change)];
  if (needed.size > 1 || typeof [...needed][0] === "object") {
    throw stopRun(redact(`${subject}: ${formatFinding(IN_BETWEEN)}`, secrets));
  }
  const gains = changed.flatMap((one) => gainOfIssuedTokens(access, one) ?? []);
  const findings = gains.map(({ rule, statement }) =>
    warning(
      "access-remains",
      `OCI cannot revoke a token. Those already issued for ${quote(rule)} last up to 12 hours, and in that time can ${quote(statement)}.`,
      "No action is needed if that is acceptable. To avoid it, change the audience now, and add to allow 12 hours later.",
    ),
  );
  await announce(subject, findings, secrets);

  const deleted = emptied.map(({ number, scope }) => ({
    name: policyName(change.names.own, number),
    from: { userId: "", statements: [], scope },
  }));
  const isFirst = needed.has("grant first");
  return { beforeTrust: isFirst ? [held.policies] : [], afterTrust: isFirst ? [] : [held], changes: deleted };
}

function listGrants({ deployed, declared }: PolicyChange, emptied: Shelf<Statement>[]): GrantChange[] {
  const keyOf = ({ holder, scope }: Statement): string => `${holder} ${scope}`;
  const byHolder = (statements: Statement[]): Map<string, Grant> =>
    new Map(
      [...Map.groupBy(statements, keyOf)].map(([key, same]) => {
        const [{ holder, scope }] = same as [Statement];
        return [key, { userId: holder, scope, statements: same.map(({ grant }) => grant).sort() }];
      }),
    );
  const [from, to] = [byHolder(deployed.flatMap(({ statements }) => statements)), byHolder(declared.statements)];
  const lingering = emptied.flatMap(({ statements }) => statements.map(keyOf));
  return [...new Set([...from.keys(), ...to.keys()])].map((key) => ({
    from: from.get(key),
    to: to.get(key),
    lingers: lingering.includes(key),
  }));
}

async function listAdmitted(
  { last, next }: FederationChange,
  { deployed, declared }: PolicyChange,
): Promise<{ from: Admission[]; to: Admission[] }> {
  const wanted = Object.values(declared.identities);
  const known = [...deployed.flatMap(({ statements }) => statements.map(({ identity }) => identity)), ...wanted];
  const trust = last?.trust.subjectType === "Resource" && last.trust.active !== false ? last.trust : undefined;
  const wasAdmitted = ({ issuer, claim, value }: ResourceIdentity): boolean =>
    issuer === trust?.issuer && (claim !== trust.clientClaimName || Boolean(trust.clientClaimValues?.includes(value)));
  const from = [...new Map(known.filter(wasAdmitted).map((one) => [holderOf(one), one]))].flatMap(
    ([userId, { claim, value }]) =>
      trust ? { userId, callers: deployedCallers(trust, `${claim} eq ${value}`, next.perWorkloadClaim) } : [],
  );
  const admit = async (identity: ResourceIdentity): Promise<Admission> => ({
    userId: holderOf(identity),
    callers: await declaredCallers(next.gate, { claim: identity.claim, equals: identity.value }, next.perWorkloadClaim),
  });
  return { from, to: (await isActive(next.gate)) ? await Promise.all(wanted.map(admit)) : [] };
}
