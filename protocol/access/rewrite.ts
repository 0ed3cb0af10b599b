// Pulumi's own transforms, and `ignoreChanges`, can change a write after the program has declared it.
import { isDeepStrictEqual } from "node:util";
import { error, type Finding } from "../findings.ts";
import { mapValues, type JsonObject } from "../formats/json.ts";
import { quote } from "../formats/text.ts";
import { writeId, type Order, type WriteKind } from "./order.ts";
import { readGroupPolicy, readMemberships, readResourcePolicy, readTrust, type TrustFacts } from "./read.ts";
import type { Grant, Part, Trust } from "./setup.ts";

/** The inputs of each kind of write that say who may do what. The resource has outputs of the same names. */
export const ACCESS_INPUTS: Record<WriteKind, string[]> = {
  trust: [
    ...["domainUrl", "issuer", "active", "rules", "subjectType", "allowImpersonation", "subjectClaimName"],
    ...["clientClaimName", "clientClaimValues", "claimValidations", "claimPropagations"],
    ...["publicKeyEndpoint", "publicCertificate"],
  ],
  group: ["members"],
  policy: ["statements", "compartmentId"],
  memberships: ["userId", "groups"],
};

/** Those inputs, as the program has declared them and as the engine is about to write them. */
export interface Rewrite extends Record<"declared" | "actual", JsonObject> {
  kind: WriteKind;
  name: string;
  /** Some of them is. Pulumi then marks more than the secret itself. */
  isSecret?: boolean;
}

/** A list that is not known is one text. */
const listIn = <T = string>(value: unknown): T[] => [value ?? []].flat() as T[];

const membersIn = ({ members }: JsonObject): string[] =>
  listIn<string | { value: string }>(members).map((one) => (typeof one === "string" ? one : one.value));

export function isRewritten({ kind, declared, actual }: Rewrite): boolean {
  // The provider adds to each member.
  if (kind === "group") return !isDeepStrictEqual(membersIn(declared).sort(), membersIn(actual).sort());
  return !isDeepStrictEqual(declared, actual);
}

/** The part with this write as it will be made. */
export function withRewrite(part: Part, rewrite: Rewrite): Part {
  const now = rewrittenPart(part, rewrite);
  const had = textsIn(part);
  const added = rewrite.isSecret ? [...textsIn(now)].filter((text) => !had.has(text)) : [];
  return { ...now, secrets: [...part.secrets, ...added] };
}

function textsIn(value: unknown, found = new Set<string>()): Set<string> {
  if (typeof value === "string") found.add(value);
  else for (const member of Object.values(value ?? {})) textsIn(member, found);
  return found;
}

function rewrittenPart(part: Part, rewrite: Rewrite): Part {
  const { kind, name, declared, actual } = rewrite;
  if (kind === "trust") return { ...part, trust: part.trust && rewrittenTrust(part.trust, rewrite) };

  function rewritten(grant: Grant): Grant {
    const { members, statements } = grant;
    if (kind === "group") {
      return { ...grant, members: membersIn(actual).map((id) => members?.[membersIn(declared).indexOf(id)] ?? id) };
    }
    const holders = statements.flatMap(({ principal }) => principal ?? []);
    if (kind === "memberships") {
      const [user = String(actual.userId)] = actual.userId === declared.userId ? holders : [];
      return readMemberships(name, user, listIn(actual.groups));
    }
    const policy = { compartmentId: actual.compartmentId as string, statements: listIn(actual.statements) };
    if (members) return readGroupPolicy(name, members, policy);
    return readResourcePolicy(name, part.trust?.domain ?? "", policy, holders);
  }
  const isIt = (grant: Grant): boolean =>
    grant.name === name && (grant.kind === "memberships") === (kind === "memberships");
  return { ...part, grants: part.grants.map((grant) => (isIt(grant) ? rewritten(grant) : grant)) };
}

/** The part knows more than the inputs do: who a new user is, and what is known of a rule. That stays. */
function rewrittenTrust(trust: Trust, rewrite: Rewrite): Trust {
  const [declared, actual] = [rewrite.declared, rewrite.actual] as unknown as [TrustFacts, TrustFacts];
  const known = Object.fromEntries(
    trust.rules.map(({ workload, rule, principal: userId }) => [workload, { rule, userId }]),
  );
  const rules = mapValues(actual.rules ?? {}, ({ rule, userId }, key) => {
    const alike = [key, ...Object.keys(known)].find((one) => declared.rules?.[one]?.userId === userId);
    return {
      rule: (rule === declared.rules?.[key]?.rule && known[key]?.rule) || rule,
      userId: known[alike ?? ""]?.userId ?? userId,
    };
  });
  const [was, now] = [readTrust(declared, known), readTrust({ ...actual, rules }, known)];
  const changed = Object.entries(now).filter(([key, value]) => !isDeepStrictEqual(value, was[key as keyof Trust]));
  return { ...trust, ...Object.fromEntries(changed) };
}

/**
 * Whether the order that was `planned` for the declared writes will do. A write that should have come first goes ahead
 * in a run that is under way, since to hold it back would only prolong the gap.
 */
export function fitsOrder(
  part: Part,
  { kind, name }: Rewrite,
  { planned, needed, isPreview }: Record<"planned" | "needed", Omit<Order, "ofIssuedTokens">> & { isPreview: boolean },
): boolean {
  const [own, trust] = [writeId(part, kind, name), writeId(part, "trust")];
  const waits = new Map(planned.writes.map(({ id, after }) => [id, after]));
  // A policy follows its group by itself, since it names that.
  const isKept = (id: string, first: string): boolean =>
    ![id, first].includes(trust) || Boolean(waits.get(id)?.includes(first));
  return (
    needed.refusals.length === 0 &&
    needed.concerns.every((id) => planned.concerns.includes(id)) &&
    needed.writes.every(({ id, needs }) => (id !== own && !isPreview) || needs.every((first) => isKept(id, first)))
  );
}

export function tooLate(part: Part, rewrite: Rewrite): Finding {
  const message =
    `${describeRewrite(part, rewrite)} That comes too late to put the writes in an order in which nobody ` +
    "gets more than the old or the new program allows.";
  const fix = "Make that change through the args or their transform instead, so that it is known in time.";
  return error("access-in-between", message, fix);
}

export const describeRewrite = (part: Part, { kind, name }: Rewrite): string =>
  `Pulumi's transforms or ignoreChanges option changes the ${kind} of ${quote(name || part.name)}.`;
