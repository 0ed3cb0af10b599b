// A trust that is read from the domain: the third source of a `Setup`, beside the state and the program.
import { switchedOff } from "../admin/switched-off.ts";
import { WifError } from "../errors.ts";
import type { Finding } from "../findings.ts";
import {
  COMMON_ATTRIBUTES,
  differences,
  pickAttributes,
  type StoredTrust,
  type TrustSettings,
} from "../trust/model.ts";
import type { Declaration } from "../trust/write/declaration.ts";
import { digestsOf, entriesOf, isRule, toLists, without } from "../trust/write/entries.ts";
import { planWrite, standingIn } from "../trust/write/plan.ts";
import { readTrust, type TrustFacts } from "./read.ts";
import { isUnknown, type Trust } from "./setup.ts";

export interface LiveVerdict {
  findings: Finding[];
  /** What is in force, where that is not what the state says. */
  before?: (deployed: Trust | undefined) => Trust | undefined;
}

interface Context {
  facts: TrustFacts;
  storedRules: TrustFacts["rules"];
  /** The other resources of this stack that have a part in the trust. */
  others: Declaration[];
}

const holdsUnknown = (value: unknown): boolean =>
  typeof value === "string" ? isUnknown(value) : Object.values(value ?? {}).some(holdsUnknown);

/** What the write of this declaration will meet. Whatever is not known yet is taken to be as the trust has it. */
export function judgeLive(live: StoredTrust, given: Declaration, context: Context): LiveVerdict {
  const declaration = { ...given, settings: knownSettings(live, given, context.facts) };
  const { me, known, others } = standingIn(live, declaration);
  const isOff = !live.active && declaration.settings.active !== false;
  // Without the entries that are not known yet, it may only seem to admit nobody.
  const isSure = ({ code }: Finding): boolean => code !== "trust-incomplete" || !holdsUnknown(given.settings);
  const findings = [
    ...findConflict(live, declaration, context.others).filter(isSure),
    ...(isOff && declaration.keepsOff ? [switchedOff("trust", live.issuer)] : []),
  ];
  const isSoleOwner = me ? !me.shared : known && !given.stored?.shared;
  if (given.adopt && !given.shared && !isSoleOwner && others.length === 0) {
    return { findings, before: (deployed) => adopted(live, declaration, context, deployed) };
  }
  return {
    findings,
    before: (deployed) => (deployed && isOff && !declaration.keepsOff ? { ...deployed, active: false } : deployed),
  };
}

function knownSettings(live: StoredTrust, { settings, stored }: Declaration, facts: TrustFacts): TrustSettings {
  const open = COMMON_ATTRIBUTES.filter(
    (name) =>
      holdsUnknown(settings[name]) ||
      (name === "publicKeyEndpoint" && facts.discoverKeys) ||
      (name === "clockSkewSeconds" && settings[name] === undefined),
  );
  return {
    ...settings,
    ...pickAttributes(live, open),
    ...toLists(entriesOf(settings).filter(({ member }) => !holdsUnknown(member))),
    ...(holdsUnknown(settings.oauthClients) && { oauthClients: stored?.settings.oauthClients ?? live.oauthClients }),
  };
}

function findConflict(live: StoredTrust, declaration: Declaration, inStack: Declaration[]): Finding[] {
  const { settings, stored, shared } = declaration;
  // A run that asks nothing new of the trust may not write it at all, and must stay free to take access away.
  const compared = COMMON_ATTRIBUTES.filter((name) => name !== "clockSkewSeconds" && name !== "publicKeyEndpoint");
  const asksForMore =
    !stored ||
    stored.shared !== shared ||
    differences(stored.settings, settings, compared).length > 0 ||
    without(entriesOf(settings), digestsOf(entriesOf(stored.settings))).length > 0;
  // What this stack's other resources hold, the same run may give up or change.
  if (!asksForMore || inStack.some((other) => !other.shared || !shared)) return [];
  const theirs = inStack.flatMap((other) => entriesOf(other.settings).filter(isRule));
  const current = { ...live, ...toLists(without(entriesOf(live), digestsOf(theirs))) };
  try {
    planWrite(current, declaration);
    return [];
  } catch (failure) {
    if (!(failure instanceof WifError)) throw failure;
    return [failure.finding];
  }
}

/** All that the trust holds counts as deployed. No connection was handed out for a rule that is not ours. */
function adopted(
  live: StoredTrust,
  { settings }: Declaration,
  { facts, storedRules = {} }: Context,
  deployed: Trust | undefined,
): Trust {
  const rules = (live.impersonationServiceUsers ?? []).map(({ rule, value: userId }, index) => {
    const ours = Object.entries(storedRules).find(([, one]) => one.rule === rule && one.userId === userId);
    return [ours?.[0] ?? `(by hand ${index + 1})`, { rule, userId }] as const;
  });
  const keys = facts.discoverKeys ? { publicKeyEndpoint: undefined } : {};
  const trust = readTrust({
    ...live,
    ...keys,
    domainUrl: facts.domainUrl,
    active: live.active === true,
    rules: Object.fromEntries(rules),
  });
  const had = new Map(deployed?.rules.map(({ rule, workload }) => [rule, workload]));
  return {
    ...trust,
    rules: trust.rules.map((one) => ({
      ...one,
      workload: had.get(one.rule) ?? one.workload,
      stray: !had.has(one.rule),
    })),
    droppedApps: live.oauthClients?.filter((client) => !settings.oauthClients?.includes(client)),
  };
}
