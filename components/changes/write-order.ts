// Nobody may get, between two requests of a run, what neither the old nor the new program gives.
import * as pulumi from "@pulumi/pulumi";
import { isDeepStrictEqual } from "node:util";
import { error, formatFinding, warning, type Finding } from "../../protocol/findings.ts";
import { quote, redact } from "../../protocol/formats/text.ts";
import {
  gainOfIssuedTokens,
  orderOf,
  type Admission,
  type Excess,
  type GrantChange,
} from "../../protocol/trust/write/order.ts";
import { stopRun } from "../pulumi/stop.ts";
import { announce } from "./announce.ts";
import { deployedGrants, OF_GROUPS, type DeclaredUser, type Held } from "./grants.ts";

/** One trust's part in a run. */
export interface TrustChange {
  subject: string;
  /** The service users that it names. */
  users: DeclaredUser[];
  /** Whom the deployed trust admits. */
  from: Admission[];
  /** Asked only where the answer matters, since it may wait for the issuer's resources. */
  to(): Promise<Admission[]>;
  /** Whether a deployed `ServiceUser` that is none of `users` is deleted by this run. */
  isDeleted(name: string): boolean;
  /** After a rename, the name that one of `users` had. */
  formerName?(name: string): string;
  /** Otherwise the program decides what waits for what, and a change that needs an order is refused. */
  canOrder: boolean;
  /** What to do about a refusal, where the usual two steps do not help. */
  fix?: string;
  secrets(): Promise<string[]>;
}

export interface WriteOrder {
  /** The policies and memberships that the trust waits for. */
  beforeTrust: (Promise<pulumi.Resource | pulumi.Resource[]> | undefined)[];
  afterTrust: Held[];
  /** The grants that differ. */
  changes: (GrantChange & { name: string })[];
}

type Change = GrantChange & { name: string; user?: DeclaredUser; isOfGroups?: boolean };

async function listGrants({ users, isDeleted, formerName }: TrustChange): Promise<Change[]> {
  const deployed = await deployedGrants();
  const compare = async (user: DeclaredUser, isOfGroups: boolean): Promise<Change> => {
    const suffix = isOfGroups ? OF_GROUPS : "";
    const current = user.name + suffix;
    const name = deployed.has(current) ? current : (formerName?.(user.name) ?? user.name) + suffix;
    const { urn: _urn, ...from } = deployed.get(name) ?? {};
    const known = deployed.has(name) ? (from as Change["from"]) : undefined;
    const to = await (isOfGroups ? user.membership?.() : user.grant());
    return { name, user, isOfGroups, from: known, to, lingers: name !== current };
  };
  const own = await Promise.all(users.flatMap((user) => [compare(user, false), compare(user, true)]));
  const others = [...deployed].filter(([name]) => !own.some((change) => change.name === name));
  return [...own, ...others.map(([name, grant]) => ({ name, from: grant, to: isDeleted(name) ? undefined : grant }))];
}

/** Decides which groups and policies are written before the trust and which after. Throws where no order is safe. */
export async function planWriteOrder(trust: TrustChange): Promise<WriteOrder> {
  const { gains, ...order } = await findWriteOrder(trust);
  if (gains.length > 0) await announce(trust.subject, gains.map(issuedTokensGain), await trust.secrets());
  return order;
}

/** The same without a warning. `gains` are what tokens that are already issued would gain. */
export async function findWriteOrder(trust: TrustChange): Promise<WriteOrder & { gains: Excess[] }> {
  const order: WriteOrder & { gains: Excess[] } = { beforeTrust: [], afterTrust: [], changes: [], gains: [] };
  if (trust.from.length === 0 && (await deployedGrants()).size === 0) return order;

  const grants = await listGrants(trust);
  const isAdmitted = (userId?: string): boolean => trust.from.some((admission) => admission.userId === userId);
  // A grant to a user whom no deployed rule names can do no harm in any order.
  const changes = grants.filter(
    ({ from, to, lingers }) => (lingers || !isDeepStrictEqual(from, to)) && (from || isAdmitted(to?.userId)),
  );
  if (changes.length === 0) return order;

  const change = { admitted: { from: trust.from, to: await trust.to() }, grants };
  const refusals: Finding[] = [];
  const orders = new Map<DeclaredUser | undefined, string>();
  for (const one of changes) {
    const needed = orderOf(change, one);
    if (needed === "any") continue;
    // A user's policy and its memberships are held back together, so they cannot go to both sides of the trust.
    const isTorn = (orders.get(one.user) ?? needed) !== needed;
    if (typeof needed === "object" || !trust.canOrder || !one.user || isTorn) {
      refusals.push(refusal(one.name.replace(OF_GROUPS, ""), needed, trust.fix));
      continue;
    }
    orders.set(one.user, needed);
    if (needed === "trust first") order.afterTrust.push(one.user);
    else order.beforeTrust.push(one.isOfGroups ? one.user.memberships : one.user.policy);
  }
  if (refusals.length > 0) {
    throw stopRun(redact(`${trust.subject}: ${refusals.map(formatFinding).join("\n")}`, await trust.secrets()));
  }
  return { ...order, changes, gains: changes.flatMap((one) => gainOfIssuedTokens(change, one) ?? []) };
}

const TWO_STEPS =
  "Make the change in two runs. First only take away: remove the old entries from allow and groups, and remove or narrow the " +
  "old rules. Then add the new rules, statements and groups, ideally an hour later, when earlier OCI tokens have expired.";

function refusal(name: string, needed: Excess | string, fix = TWO_STEPS): Finding {
  const harm =
    typeof needed === "string"
      ? "some callers would get permissions"
      : `tokens that match ${quote(needed.rule)} could ${quote(needed.statement)}`;
  const message =
    `This run changes both who becomes the user of ${quote(name)} and what that user may do. Between the two writes, ` +
    `or if the second fails, ${harm}, which neither the old nor the new program allows.`;
  return error("access-in-between", message, fix);
}

function issuedTokensGain({ rule, statement }: Excess): Finding {
  const message =
    `OCI cannot revoke a token. Those already issued under the old rule ${quote(rule)} stay valid for up to an hour, ` +
    `and in that time can ${quote(statement)}.`;
  return warning(
    "access-remains",
    message,
    "No action is needed if that is acceptable. To avoid it, change the rule now, and add to allow and groups an hour later.",
  );
}
