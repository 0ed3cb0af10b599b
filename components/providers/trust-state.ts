import { STRAY_RULE } from "../../protocol/access/read.ts";
import { switchedOff } from "../../protocol/admin/switched-off.ts";
import { formatFinding } from "../../protocol/findings.ts";
import { redact } from "../../protocol/formats/text.ts";
import {
  ATTRIBUTES,
  pickAttributes,
  unmet,
  withoutSkew,
  type StoredTrust,
  type TrustSettings,
} from "../../protocol/trust/model.ts";
import { describeChanges } from "../../protocol/trust/write/changes.ts";
import type { Declaration, Holding } from "../../protocol/trust/write/declaration.ts";
import { among, digestsOf, entriesOf, toLists } from "../../protocol/trust/write/entries.ts";
import { describeUnowned, standingIn } from "../../protocol/trust/write/plan.ts";
import type { StoredAdmin } from "./credentials.ts";
import type { Concealing } from "./host.ts";

/** A trust's inputs. This is a stored format: add to it, and never rename. */
export interface TrustInputs extends Concealing, Omit<TrustSettings, "impersonationServiceUsers" | "tags"> {
  domainUrl: string;
  admin: StoredAdmin;
  owner: { id: string; label: string };
  name: string;
  shared: boolean;
  adopt: boolean;
  dangerouslyAllowAnySubject: boolean;
  /** By name, so that a diff shows the one that changed, and a secret or unknown one hides no other. */
  rules?: Record<string, { rule: string; userId: string }>;
  tags?: Record<string, string>;
  discoverKeys?: boolean;
  /** The program says `active: true` outright, which undoes a switch-off by hand. */
  switchOn?: boolean;
  triggers?: unknown[];
}

export interface TrustState extends TrustInputs {
  /** Absent until a write has been confirmed. */
  trustId?: string;
  /** The server's version after our last write. A refresh leaves it, since other stacks write too. */
  revision?: string;
  discoveredKeyUrl?: string;
  held?: Holding;
  /** The trust's tags have lost our record. */
  unrecorded?: boolean;
  /** A refresh found it off, though the program did not say so. */
  switchedOff?: boolean;
  /** What the domain reports where no clock skew is set. */
  defaultSkewSeconds?: number;
}

export const TRUST_OUTPUTS = [
  "trustId",
  "revision",
  "discoveredKeyUrl",
  "held",
  "unrecorded",
  "switchedOff",
  "defaultSkewSeconds",
] as const;

export function settingsOf(state: TrustState): TrustSettings {
  const { rules = {}, tags = {}, ...rest } = state;
  return {
    ...pickAttributes(rest, ATTRIBUTES),
    issuer: state.issuer,
    publicKeyEndpoint: state.publicKeyEndpoint ?? state.discoveredKeyUrl,
    impersonationServiceUsers: Object.values(rules).map(({ rule, userId }) => ({ rule, value: userId })),
    tags: Object.entries(tags).map(([key, value]) => ({ key, value })),
  };
}

export function declarationOf(state: TrustState, olds?: TrustState): Declaration {
  const { owner, name, shared, adopt, dangerouslyAllowAnySubject: allowAnySubject } = state;
  const stored = olds && {
    trustId: olds.trustId,
    ownerId: olds.owner.id,
    shared: olds.shared,
    settings: settingsOf(olds),
    held: olds.held,
    defaultSkewSeconds: olds.defaultSkewSeconds,
  };
  const keepsOff = !state.switchOn && (olds?.active !== false || olds.switchedOff === true);
  return { owner, name, shared, adopt, allowAnySubject, keepsOff, settings: settingsOf(state), stored };
}

/** Our part of the trust as the server has it. What has not changed keeps its stored spelling and order. */
export function observe(state: TrustState, trust: StoredTrust): { state: TrustState; notes: string[] } {
  const stored = settingsOf(state);
  const { me, mine, unowned, ledger } = standingIn(trust, declarationOf(state, state));
  const entries = entriesOf(trust);
  const ours = digestsOf([...mine, ...entriesOf(stored)]);
  const isOff = !trust.active && (state.active !== false || state.switchedOff === true);
  const staysOff = isOff && !state.switchOn;
  const seen: TrustSettings = {
    ...(stored.clockSkewSeconds === undefined
      ? withoutSkew(trust, (seconds) => seconds === state.defaultSkewSeconds)
      : trust),
    ...toLists(state.shared ? among(entries, ours) : entries),
    ...(staysOff && { active: stored.active }),
    description: state.shared ? stored.description : trust.description,
    tags: ledger.otherTags.filter(({ key }) => Object.hasOwn(state.tags ?? {}, key)),
  };

  const drifted = unmet(seen, stored);
  const { impersonationServiceUsers, tags, ...settings } = pickAttributes(seen, drifted);
  const changes = describeChanges(stored, seen, drifted);
  return {
    state: {
      ...state,
      ...settings,
      ...(drifted.includes("publicKeyEndpoint") &&
        state.discoverKeys && { publicKeyEndpoint: seen.publicKeyEndpoint ?? "" }),
      ...(impersonationServiceUsers && { rules: nameRules(impersonationServiceUsers, state) }),
      ...(tags && { tags: Object.fromEntries(tags.map(({ key, value }) => [key, value])) }),
      trustId: trust.id,
      unrecorded: me ? undefined : true,
      switchedOff: isOff || undefined,
    },
    notes: [
      ...(staysOff ? [formatFinding(switchedOff("trust", trust.issuer))] : []),
      ...(changes.length > 0
        ? [
            `The trust was changed outside this stack: ${changes.join("; ")}. To keep that, make the same change in the program. To undo it, run \`pulumi up\`.`,
          ]
        : []),
      ...(state.shared ? describeUnowned(unowned) : []),
    ],
  };
}

function nameRules(
  seen: { rule: string; value: string }[],
  { rules: named = {}, concealed }: TrustInputs,
): TrustInputs["rules"] {
  const known = Object.entries(named).filter(([name]) => !name.startsWith(STRAY_RULE));
  const same = (a: (typeof seen)[number], b: { rule: string; userId: string }): boolean =>
    a.rule === b.rule && a.value === b.userId;
  const unexpected = seen.filter((one) => !known.some(([, rule]) => same(one, rule)));
  return Object.fromEntries([
    ...known.filter(([, rule]) => seen.some((one) => same(one, rule))),
    // Under a new name, the engine would no longer know a secret rule for one.
    ...unexpected.map(
      ({ rule, value }, index) =>
        [`${STRAY_RULE} ${index + 1})`, { rule: redact(rule, concealed), userId: value }] as const,
    ),
  ]);
}
