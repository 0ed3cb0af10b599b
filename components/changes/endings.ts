// Finds what makes connections that were handed out stop working. Each function looks at one part of a connection.
import type * as pulumi from "@pulumi/pulumi";
import { isDeepStrictEqual } from "node:util";
import { compact } from "../../protocol/formats/json.ts";
import { quote } from "../../protocol/formats/text.ts";
import { includesCallers } from "../../protocol/trust/write/order.ts";
import type { MatchArgs } from "../args/common.ts";
import type { WorkloadRecord } from "../issuers/issuer.ts";
import { peek } from "../pulumi/inputs.ts";
import type { Ending } from "./announce.ts";
import { declaredCallers, deployedCallers, isActive, textOf, type Gate } from "./callers.ts";
import type { DeclaredUser } from "./grants.ts";
import type { Predecessor } from "./predecessor.ts";

export interface DeclaredWorkload extends Omit<WorkloadRecord, "match"> {
  /** Its key in the program. */
  key: string;
  match: MatchArgs;
  /** A resource principal has none. */
  user: DeclaredUser | undefined;
}

/** A federation as the program declares it. */
export interface Successor {
  gate: Gate;
  perWorkloadClaim: string | undefined;
  domainUrl: pulumi.Input<string>;
  mapsSubjects: boolean;
  /** Its issuer ends an old credential by deleting a resource. */
  deletesCredentials: boolean;
  /** By the key that each was first deployed under. */
  workloads: Record<string, DeclaredWorkload>;
}

const BESIDE =
  "To move without downtime, deploy a second federation beside this one, and remove this one once it is unused.";

export async function endingsOfTrust({ trust }: Predecessor, next: Successor): Promise<Ending[]> {
  if (trust.domainUrl !== (await textOf(next.domainUrl))) {
    return [{ cause: `the domain is no longer ${quote(trust.domainUrl)}`, avoid: BESIDE }];
  }
  if ((trust.subjectType === "Resource") !== (next.gate.subjectType === "Resource")) {
    const was = trust.subjectType === "Resource" ? "resource" : "user";
    const avoid = `To keep them, leave principal: "${was}". An issuer cannot have both kinds in a domain, so a move without downtime needs a second domain.`;
    return [{ cause: "principal changes, and a connection asks for one kind of token", avoid }];
  }
  if (trust.active !== false && !(await isActive(next.gate))) {
    return [{ cause: "the trust is switched off", avoid: "They work again once trust.active is true." }];
  }
  if (trust.issuer === (await textOf(next.gate.issuer))) return [];
  return [{ cause: `tokens of the issuer ${quote(trust.issuer)} are no longer accepted`, avoid: BESIDE }];
}

export function endingsOfKeys(last: Predecessor, next: Successor): Ending[] {
  const added = Object.entries(next.workloads).filter(([first]) => !Object.hasOwn(last.workloads, first));
  return Object.keys(last.workloads)
    .filter((first) => !Object.hasOwn(next.workloads, first))
    .map((first) => {
      const where = added.length === 1 ? `workloads.${added[0]?.[1].key}` : "it under its new key";
      const cause = "it is no longer among the workloads";
      const avoid = `If it was only renamed, add \`createdAs: ${quote(first)}\` to ${where}.`;
      return { workloads: [first], cause, avoid: added.length > 0 ? avoid : "To keep it, declare it again." };
    });
}

type Look = (before: Predecessor["workloads"][string], now: DeclaredWorkload) => Promise<Ending | undefined>;

async function forEachKept(last: Predecessor, next: Successor, look: Look): Promise<Ending[]> {
  const found = Object.entries(last.workloads).map(async ([first, before]) => {
    const ending =
      Object.hasOwn(next.workloads, first) && (await look(before, next.workloads[first] as DeclaredWorkload));
    return ending ? [{ ...ending, workloads: [first] }] : [];
  });
  return (await Promise.all(found)).flat();
}

export function endingsOfUsers(last: Predecessor, next: Successor): Promise<Ending[]> {
  return forEachKept(last, next, async ({ userId }, { user }) => {
    if (userId === undefined || !user || userId === (await user.id())) return undefined;
    const cause = "they name the old service user, and the workload becomes another";
    return { cause, avoid: "To keep the user, leave serviceUser as it was." };
  });
}

export function endingsOfRules(last: Predecessor, next: Successor): Promise<Ending[]> {
  return forEachKept(last, next, async ({ rule }, { match, user }) => {
    if (rule === undefined) return undefined;
    const before = deployedCallers(last.trust, rule, next.perWorkloadClaim);
    const now = { ...(await declaredCallers(next.gate, match, next.perWorkloadClaim)), issuer: before.issuer };
    if (includesCallers(now, before)) return undefined;
    return includesCallers({ ...now, recipient: undefined }, before)
      ? {
          cause: "tokens with the old audience (client claim) are no longer accepted",
          avoid: user
            ? "To accept both for a while, list both in clientClaim.values."
            : "Resource principals have one audience at a time: to keep them, leave it as it was.",
        }
      : {
          cause: `not every token that matches ${quote(rule)} is accepted any more`,
          avoid: `To accept both for a while, add the new rule as a second workload with ${user ? "serviceUser.sharedWith" : "the same allow, if it is on the same claim"}.`,
        };
  });
}

export function endingsOfCredentials(last: Predecessor, next: Successor): Promise<Ending[]> {
  return forEachKept(last, next, async ({ tokens }, { token, previousToken, bringsOwnCredential, rotationAdvice }) => {
    if (bringsOwnCredential) return undefined;
    const working = await Promise.all([token, previousToken].map((source) => peek(source)));
    // Where a workload finds its own proof of identity is no credential.
    const credentialOf = (source: object | undefined): object => compact({ ...source, assertion: undefined });
    const stays = (old: object): boolean =>
      working.some(({ value }) => isDeepStrictEqual(credentialOf(value), credentialOf(old)));
    const issued = tokens?.filter((old) => "clientId" in old);
    if (issued ? issued.every(stays) : working[0]?.known) return undefined;
    if (issued?.[0] && stays(issued[0])) {
      const cause = "those that hold the previous generation's secret lose it";
      return { cause, avoid: "Leave keepPrevious: true until every workload has the newest connection." };
    }
    const cause = "their client or secret at the issuer is replaced";
    return { cause, avoid: rotationAdvice ?? "To keep it, leave the workload's args as they were." };
  });
}
