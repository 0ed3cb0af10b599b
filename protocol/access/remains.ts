// What a run takes out of the program, and cannot take out of force.
import { warning, type Finding } from "../findings.ts";
import { overlap } from "../trust/rules.ts";
import { permit, readRule, type Permission } from "./reach.ts";
import { quote, quoteAll } from "../formats/text.ts";
import { keyIn } from "./endings.ts";
import type { Excess } from "./order.ts";
import type { Pair, Sides } from "./pair.ts";
import type { Ending, Grant, Part } from "./setup.ts";

export function findRemains(pair: Pair, endings: Ending[], ofIssuedTokens: Excess[]): Finding[] {
  const { before, after } = pair;
  const issued = ofIssuedTokens.map(remainsInTokens);
  if (!before) return issued;
  if (!after) return remainsOfRetained(before);
  return [
    ...issued,
    ...remainsOfCutOff(pair),
    ...remainsUnderMapping(before, after, endings),
    ...remainsUndeleted(pair, before, after, endings),
  ];
}

/** A token stays its principal's until it expires, so one issued under an old rule gets whatever that is given. */
function remainsInTokens({ callers: { rule, pair }, permission }: Excess): Finding {
  const [which, how] =
    pair.before?.trust?.gives === "resource"
      ? [`for ${quote(rule)} last up to 12 hours`, "change the audience now, and add to allow 12 hours later"]
      : [
          `under the old rule ${quote(rule)} stay valid for up to an hour`,
          "change the rule now, and add to allow and groups an hour later",
        ];
  const message = `OCI cannot revoke a token. Those already issued ${which}, and in that time can ${quote(permission.text)}.`;
  return warning("access-remains", message, `No action is needed if that is acceptable. To avoid it, ${how}.`);
}

/** Rules that lead to one user may overlap, so a workload's tokens can match another's rule too. */
function remainsOfCutOff({ after, callers }: Pair): Finding[] {
  return Object.values(after?.connections?.workloads ?? {}).flatMap(({ key, cutOff }) => {
    const rule = cutOff && readRule(cutOff);
    const open = rule && callers.after.find(({ parsed }) => parsed?.claim === rule.claim && overlap(parsed, rule));
    if (!open) return [];
    const other = quote(keyIn([after], open.workload));
    const message = `${quote(key)} has active: false, but its tokens can also match the rule of ${other}, ${quote(open.rule)}.`;
    return warning("access-remains", message, `Narrow that rule, or set active: false on ${other} too.`);
  });
}

const workloadsIn = (endings: Ending[], ...kinds: Ending["of"][]): string[] => [
  ...new Set(endings.flatMap(({ of, workloads }) => (kinds.includes(of) ? workloads : []))),
];

/** A trust that maps subjects has no rule to remove. */
function remainsUnderMapping(before: Part, after: Part, endings: Ending[]): Finding[] {
  const keys = workloadsIn(endings, "workload", "rule");
  if (keys.length === 0 || after.trust?.gives !== "mapped user") return [];
  const rules = before.trust?.rules.flatMap(({ workload, rule }) => (keys.includes(workload) ? rule : [])) ?? [];
  const message =
    `With subjectMapping, a token becomes any domain user that it names, listed as a workload or not. So the tokens of ` +
    `${quoteAll(keys.map((first) => keyIn([after, before], first)))} (${quoteAll(rules)}) still get in, with the permissions that those users have from elsewhere.`;
  const fix =
    "Stop the issuer from giving tokens for those users. If nobody else needs the users, you can deactivate them in the domain instead.";
  return [warning("access-remains", message, fix)];
}

const describeGrant = ({ kind, name }: Grant): string =>
  `the ${kind === "policy" ? "policy" : "group memberships of"} ${quote(name)}`;

/** Pulumi goes by the option that a resource was deployed with. */
function remainsUndeleted({ grants }: Pair, before: Part, after: Part, endings: Ending[]): Finding[] {
  const option = before.keptBy ?? after.keptBy;
  if (!option) return [];
  const [old, now, admin] = [before.trust, after.trust, before.connections?.adminApp];
  const secrets = after.connections?.deletesCredentials ? workloadsIn(endings, "credential") : [];
  const moved = old && now && (old.domain !== now.domain || (old.shared && old.issuer !== now.issuer));
  const revoked = [
    ...grants.flatMap((one) => (one.before && one.before.scope !== one.after?.scope ? describeGrant(one.before) : [])),
    ...secrets.map((first) => `the old credential of ${quote(keyIn([after, before], first))} at its issuer`),
    ...(moved ? [`this stack's rules in the trust for ${quote(old.issuer)}`] : []),
    ...(admin && admin !== after.connections?.adminApp ? [`the admin app ${quote(admin)}`] : []),
  ];
  return revoked.length > 0 ? [undeleted(option, revoked)] : [];
}

/** A program is not told whether Pulumi makes a deletion, so it says when nothing else would end some access. */
export function describeDeletions(sides: Sides, { before, after, grants, callers }: Pair): string | undefined {
  if (before?.keptBy ?? after?.keptBy) return undefined;
  const staysInUse = (one: Permission): boolean =>
    sides.after.becoming(one.principal).length > 0 && !permit(sides.after.heldBy(one.principal), one);
  const deleted = [
    ...(!after && callers.before.length > 0 ? ["its trust"] : []),
    ...grants.flatMap((one) => (!one.after && one.permissions.before.some(staysInUse) ? describeGrant(one.grant) : [])),
  ];
  if (deleted.length === 0) return undefined;
  return (
    `Some access ends only when Pulumi deletes ${deleted.join(", and ")}, which it does last. It skips that if the run ` +
    "fails, if --target or --exclude leaves it out, or under retainOnDelete."
  );
}

function remainsOfRetained({ keptBy, trust, grants }: Part): Finding[] {
  if (!keptBy) return [];
  const workloads = quoteAll(trust?.rules.map(({ workload }) => workload) ?? [], Infinity);
  const ofTrust = trust ? [`the trust for ${quote(trust.issuer)}, which lets ${workloads} in`] : [];
  return [undeleted(keptBy, [...ofTrust, ...grants.map(describeGrant)])];
}

function undeleted(option: NonNullable<Part["keptBy"]>, revoked: string[]): Finding {
  const message = `${option} keeps Pulumi from deleting these, so they keep working: ${revoked.join("; ")}.`;
  const fix =
    `Before this change, remove ${option} and run \`pulumi up\` once. ` +
    (option === "protect" ? "Then make the change." : "If the change is made already, delete them by hand.");
  return warning("access-remains", message, fix);
}
