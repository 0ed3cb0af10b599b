// Follows each rule of a domain's trusts to the policy statements that apply to it, whoever wrote them.
import { isRefusal, readDomainName, readPolicies, type Iam, type TenancyPolicies } from "../admin/iam.ts";
import type { Scim } from "../admin/scim.ts";
import type { DomainUser } from "../admin/users.ts";
import { WifError } from "../errors.ts";
import { warning, type Finding } from "../findings.ts";
import { quote, quoteAll } from "../formats/text.ts";
import { appliesTo, MAYBE, NO, type Holder } from "../policy/applies.ts";
import type { CompartmentTree } from "../policy/compartments.ts";
import { escalationsIn } from "../policy/escalation.ts";
import { parseStatement } from "../policy/parse.ts";
import type { Statement } from "../policy/tree.ts";
import { resourceHolders, userHolders, type LocatedTrust } from "./holders.ts";
import { isAdministrators } from "./privileges.ts";
import type { TrustAccess } from "./references.ts";

export interface AppliedStatement {
  policy: string;
  /** The path of the one that the policy is attached to. */
  compartment: string;
  statement: string;
  /** It could not be told whether it is about this rule, or about the compartment that was asked for. */
  undecided?: true;
}

export interface RuleAccess {
  rule: string;
  user: DomainUser | null;
  resourcePrincipal?: true;
  /** Null, and never empty, where a policy that could not be read may hold one. */
  statements: AppliedStatement[] | null;
}

export type FollowedAccess = Omit<TrustAccess, "rules"> & { rules: RuleAccess[] };

export interface Audited {
  trust: LocatedTrust;
  access: TrustAccess;
  findings: Finding[];
}

export interface Followed {
  trusts: (Omit<Audited, "access"> & { access: FollowedAccess })[];
  /** Those that are about no one trust. */
  findings: Finding[];
}

export interface Question {
  scim: Scim;
  /** Or why it cannot be called. */
  iam: Iam | WifError;
  /** Picks the compartment that the rules are narrowed to. */
  pick?: (tree: CompartmentTree) => string;
}

interface Entry {
  shown: AppliedStatement;
  parsed: Statement;
  /** The compartments that it may be about. Where that cannot be told, its policy's own, which holds them all. */
  places: string[];
  isPlaced: boolean;
}

type Rule = Omit<RuleAccess, "statements"> & { holder?: Holder };

export async function followRules(audited: Audited[], { scim, iam, pick }: Question): Promise<Followed> {
  const unknown = (findings: Finding[]): Followed => ({
    trusts: audited.map((one) => {
      const rules = rulesOf(one, new Map()).map(({ holder: _holder, ...rule }) => ({ ...rule, statements: null }));
      return { ...one, access: { ...one.access, rules } };
    }),
    findings,
  });
  const [first] = audited;
  if (!first) return unknown([]);
  if (iam instanceof WifError) return unknown([notRead(`No policy was read. ${iam.finding.message}`, iam.finding.fix)]);
  const { tenancyOcid, domainOcid, compartmentOcid } = first.trust;
  if (!tenancyOcid)
    return unknown([notRead("The domain does not name its tenancy.", "Read the policies in the console.")]);

  const read = await readPolicies(iam, tenancyOcid);
  const { tree } = read;
  const { entries, findings } = entriesOf(read);
  const userIds = new Set(audited.flatMap(({ access }) => access.rules.flatMap(({ user }) => user?.id ?? [])));
  const users = await userHolders(scim, entries.length > 0 ? [...userIds] : []);
  if (domainOcid && isAnyNamed([...users.values()], entries)) {
    const domain = (await readDomainName(iam, domainOcid))?.toLowerCase();
    for (const holder of users.values()) holder.domain = domain;
  }

  const asked = pick && !read.unlisted ? tree.lineOf(pick(tree)) : undefined;
  const isComplete = !read.unlisted && !(asked ?? tree.ids).some((id) => read.unread.has(id));
  const aboveDomain = tree.lineOf(compartmentOcid ?? tenancyOcid);

  function follow({ holder, ...rule }: Rule): { rules: RuleAccess[]; findings: Finding[] } {
    const held = holder ? heldBy(holder, entries) : [];
    const bearing = asked ? held.flatMap((entry) => within(asked, entry)) : held;
    const statements = bearing.length > 0 || isComplete ? bearing.map(({ shown }) => shown) : null;
    const mayAct = bearing.some(({ parsed }) => parsed.effect === "allow") || !isComplete;
    return { rules: !asked || mayAct ? [{ ...rule, statements }] : [], findings: escalations(rule, held, aboveDomain) };
  }
  const trusts = audited.map((one) => {
    const all = rulesOf(one, users).map(follow);
    // Several rules may lead to one user.
    const distinct = new Map(all.flatMap(({ findings }) => findings.map((finding) => [finding.message, finding])));
    const access = { ...one.access, rules: all.flatMap(({ rules }) => rules) };
    return { ...one, access, findings: [...one.findings, ...distinct.values()] };
  });
  return { trusts, findings: [...gapsIn(read), ...findings] };
}

function rulesOf({ trust, access }: Audited, users: Map<string, Holder>): Rule[] {
  if (trust.subjectType !== "Resource") {
    return access.rules.map((rule) => ({ ...rule, holder: users.get(rule.user?.id ?? "") }));
  }
  return resourceHolders(trust).map((one) => ({ ...one, user: null, resourcePrincipal: true }));
}

function entriesOf({ tree, policies }: TenancyPolicies): { entries: Entry[]; findings: Finding[] } {
  const findings: Finding[] = [];
  const entries = policies.flatMap(({ name: policy, compartmentId, statements = [] }) =>
    statements.flatMap((statement) => {
      const parsed = parseStatement(statement);
      if (!parsed) {
        const message = `It could not be told whom ${quote(statement)}, in the policy ${quote(policy)}, is about.`;
        findings.push(warning("statement-unjudged", message, "Check by hand whether it applies to a workload."));
        return [];
      }
      const found = parsed.grant ? tree.resolve(parsed.grant.place, compartmentId) : [];
      const places = found.length > 0 || parsed.effect.endsWith("endorse") ? found : [compartmentId];
      const shown = { policy, compartment: tree.pathOf(compartmentId), statement };
      return { shown, parsed, places, isPlaced: found.length === 1 };
    }),
  );
  return { entries, findings };
}

/** Only a group's name needs its domain's, which takes a request and a permission of its own. */
function isAnyNamed(users: Holder[], entries: Entry[]): boolean {
  const names = new Set<string | undefined>(users.flatMap(({ groups }) => groups.map(({ name }) => name)));
  return entries.some(({ parsed }) => parsed.subjects.some(({ name }) => names.has(name)));
}

const undecided = (entry: Entry): Entry => ({ ...entry, shown: { ...entry.shown, undecided: true } });

function heldBy(holder: Holder, entries: Entry[]): Entry[] {
  return entries.flatMap((entry) => {
    const answer = appliesTo(holder, entry.parsed);
    return answer === NO ? [] : answer === MAYBE ? undecided(entry) : entry;
  });
}

/** The entry, if it may be about a compartment on this line from the root. */
function within(line: string[], entry: Entry): Entry[] {
  if (!entry.places.some((id) => line.includes(id))) return [];
  return [entry.isPlaced ? entry : undecided(entry)];
}

function escalations({ rule, user }: Rule, entries: Entry[], aboveDomain: string[]): Finding[] {
  // That is a finding of its own.
  if (user?.groups.some(isAdministrators)) return [];
  const held = entries.flatMap(({ parsed: { effect, grant, grantText }, shown, places, isPlaced }) => {
    if (effect !== "allow" || !grant) return [];
    const label = `${quote(grantText)} (${shown.undecided ? "perhaps, " : ""}by the policy ${quote(shown.policy)})`;
    return { grant, label, reachesDomain: isPlaced && places.some((id) => aboveDomain.includes(id)) };
  });
  const holder = user ? `The user ${quote(user.userName)}` : `The resource principal of ${quote(rule)}`;
  const hasDeny = entries.some(({ parsed }) => parsed.effect === "deny");
  return escalationsIn(held, holder, hasDeny).map(({ finding }) => finding);
}

function notRead(message: string, fix: string): Finding {
  return warning("policies-not-read", `${message}\n  So a workload may be able to do more than is shown.`, fix);
}

function gapsIn({ tree, unlisted, unread }: TenancyPolicies): Finding[] {
  const [cause = unlisted] = unread.values();
  if (!cause) return [];
  const paths = [...unread.keys()].map((id) => tree.pathOf(id)).sort();
  const gaps = [
    ...(unlisted ? ["The compartments could not be listed."] : []),
    ...(paths.length > 0 ? [`The policies in ${quoteAll(paths)} could not be read.`] : []),
  ];
  const fix = isRefusal(cause)
    ? 'Allow whoever audits to "inspect compartments in tenancy" and "inspect policies in tenancy".'
    : cause.finding.fix;
  return [notRead(`${gaps.join(" ")} ${cause.finding.message}`, fix)];
}
