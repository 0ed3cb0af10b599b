import { switchedOff } from "../../admin/switched-off.ts";
import { WifError } from "../../errors.ts";
import { formatFinding, warning } from "../../findings.ts";
import { quote, quoteAll } from "../../formats/text.ts";
import {
  admitsNobody,
  attributeText,
  COMMON_ATTRIBUTES,
  differences,
  type StoredTrust,
  type Tag,
  type TrustSettings,
} from "../model.ts";
import { describeChanges, describeSetting } from "./changes.ts";
import type { Declaration, Holding } from "./declaration.ts";
import { among, describeEntries, digestsOf, entriesOf, isRule, toLists, without, type Entry } from "./entries.ts";
import { digest, readLedger, writeLedger, type Ledger, type Owner } from "./ledger.ts";
import { ALONE, auditSharing, kindConflict } from "./sharing.ts";

export interface Plan {
  /** The whole trust as it should be; undefined if it should be gone. */
  wanted: TrustSettings | undefined;
  /** What the person deploying has to be told. */
  notes: string[];
}

/** Where a stack stands in a trust that exists. */
export interface Standing {
  ledger: Ledger;
  /** Our record in the trust's tags. */
  me: Owner | undefined;
  others: Owner[];
  /** The trust is the one in our state, whether or not its tags still say so. */
  known: boolean;
  /** Entries that go if we stop declaring them, unless another stack holds them too. */
  mine: Entry[];
  unowned: Entry[];
}

export function standingIn(current: StoredTrust, { owner, stored }: Declaration): Standing {
  const ledger = readLedger(current.tags);
  const isMe = ({ id }: Owner): boolean => id === owner.id || id === stored?.ownerId;
  const me = ledger.owners.find(isMe);
  const others = ledger.owners.filter((one) => !isMe(one));
  const known = stored?.trustId === current.id;
  const entries = entriesOf(current);
  const { entries: recorded, managed } =
    !me && known ? recall(entries, stored.held) : { entries: me?.entries ?? [], managed: false };
  ledger.managed ||= managed;
  const mine = me && !me.shared ? entries : among(entries, recorded);
  const unowned = without(entries, [...digestsOf(mine), ...heldBy(others)]);
  return { ledger, me, others, known, mine, unowned };
}

/** With anything else in the trust, another stack may need our claim values or the trust itself: only the rules are surely ours. */
function recall(entries: Entry[], held: Holding = { entries: [], managed: false }): Holding {
  const ours = among(entries, held.entries);
  return ours.length === entries.length ? held : { entries: digestsOf(ours.filter(isRule)), managed: false };
}

/** What the trust has to become for the declaration to hold. Throws where that is not ours to do. */
export function planWrite(current: StoredTrust | undefined, declaration: Declaration): Plan {
  const { settings, shared } = declaration;
  const declared = entriesOf(settings);
  if (current) {
    const standing = standingIn(current, declaration);
    if (isNamesake(standing, declaration)) throw conflict(current);
    const staysOff = declaration.keepsOff && !current.active && settings.active !== false;
    const plan = (shared ? planShared : planSole)(
      staysOff ? { ...current, active: true } : current,
      declaration,
      standing,
    );
    if (!staysOff || !plan.wanted) return plan;
    return {
      wanted: { ...plan.wanted, active: false },
      notes: [...plan.notes, formatFinding(switchedOff("trust", current.issuer))],
    };
  }
  const ledger = { managed: true, owners: [ownerOf(declaration, declared)], otherTags: settings.tags ?? [] };
  return { wanted: { ...settings, ...toLists(declared), tags: writeLedger(ledger) }, notes: [] };
}

/** A renamed stack keeps its id, which a new stack of the old name gets too. Our own unrecorded create would list our clients. */
function isNamesake({ me, mine }: Standing, { stored, adopt, settings }: Declaration): boolean {
  const clients = mine.filter(({ list }) => list === "oauthClients");
  return (
    Boolean(me) &&
    !stored &&
    !adopt &&
    clients.length > 0 &&
    among(clients, digestsOf(entriesOf(settings))).length === 0
  );
}

/** What the trust has to become when the stack goes. */
export function planRelease(current: StoredTrust, declaration: Declaration): Plan {
  const { ledger, me, others, known, mine, unowned } = standingIn(current, declaration);
  if (!me && !known) return { wanted: current, notes: [] };
  if (others.length === 0 && (ledger.managed || !(me ?? declaration).shared)) {
    const lost = declaration.shared && unowned.length > 0;
    return { wanted: undefined, notes: lost ? [`Deleted with the trust: ${describeEntries(unowned)}.`] : [] };
  }
  const remaining = without(entriesOf(current), digestsOf(without(mine, heldBy(others))));
  const tags = writeLedger({ ...ledger, owners: others });
  return {
    wanted: { ...current, ...toLists(remaining), tags },
    notes: describeRemaining(remaining, declaration.settings, {}),
  };
}

function planSole(current: StoredTrust, declaration: Declaration, standing: Standing): Plan {
  const { settings, adopt, stored } = declaration;
  const { ledger, me, others, known } = standing;
  const ours = me ? ledger.managed || !me.shared : known && !stored?.shared;
  if (others.length > 0 || !(ours || adopt)) throw conflictWith(current, settings, others);

  const owners = [ownerOf(declaration, [])];
  const tags = writeLedger({ managed: true, owners, otherTags: mergeTags(ledger.otherTags, declaration) });
  const wanted = { ...settings, ...toLists(entriesOf(settings)), tags };
  const changes = describeChanges(current, wanted).join("; ") || "nothing but its tags";
  return {
    wanted,
    notes: ours
      ? describeUndone(current, wanted, stored?.settings)
      : [`Adopted the trust ${nameOf(current)}. Changed: ${changes}.`],
  };
}

/** What somebody has changed by hand since our last look, and this write takes back. */
function describeUndone(
  current: TrustSettings,
  wanted: TrustSettings,
  last: TrustSettings | undefined,
  { shared = false } = {},
): string[] {
  if (!last) return [];
  const foreign = shared ? [] : without(entriesOf(current), digestsOf([...entriesOf(last), ...entriesOf(wanted)]));
  const missing = without(among(entriesOf(last), digestsOf(entriesOf(wanted))), digestsOf(entriesOf(current)));
  const settings = shared ? [] : differences(current, wanted, differences(current, last, COMMON_ATTRIBUTES));
  const undone = [
    ...(foreign.length > 0 ? [`removed ${describeEntries(foreign)}`] : []),
    ...(missing.length > 0 ? [`put back ${describeEntries(missing)}`] : []),
    ...settings.map((attribute) => describeSetting(current, wanted, attribute)),
  ];
  return undone.length > 0
    ? [
        `The trust had been changed outside this stack, and this run undoes that: ${undone.join("; ")}. To keep such a change, make it in the program.`,
      ]
    : [];
}

/** Rules that stay in a shared trust although we give them up, or that lead to a user whom we give up. */
function describeRemaining(
  remaining: Entry[],
  last: Partial<TrustSettings> = {},
  now: Partial<TrustSettings>,
): string[] {
  const [before = [], after = []] = [last.impersonationServiceUsers, now.impersonationServiceUsers];
  const givenUp = before.filter((old) => !after.some(({ rule, value }) => rule === old.rule && value === old.value));
  const rules = remaining
    .filter(isRule)
    .filter(({ member }) =>
      givenUp.some(
        ({ rule, value }) =>
          value === member.value && (rule === member.rule || !after.some((one) => one.value === value)),
      ),
    );
  if (rules.length === 0) return [];
  const message =
    `The shared trust keeps ${describeEntries(rules)}, which somebody else added. Tokens that match still get in, ` +
    "and OCI refuses to delete a user that a rule names (400).";
  const fix =
    "If nobody needs it, remove it from the trust by hand, or from the stack that declares it. Then run this command again.";
  return [formatFinding(warning("access-remains", message, fix))];
}

function planShared(current: StoredTrust, declaration: Declaration, standing: Standing): Plan {
  const { settings, adopt } = declaration;
  const { ledger, others, mine, unowned } = standing;
  if (others.some(({ shared }) => !shared)) throw conflictWith(current, settings, others);

  const declared = entriesOf(settings);
  // What was there by hand has to outlive us, even where we declare the same.
  const owned = without(declared, digestsOf(unowned.filter((entry) => !(adopt && isRule(entry)))));
  const kept = without(entriesOf(current), digestsOf(without(mine, [...digestsOf(declared), ...heldBy(others)])));
  const me = ownerOf(declaration, owned);
  const wanted = {
    ...settings,
    description: current.description,
    ...toLists([...kept, ...without(declared, digestsOf(kept))]),
    tags: writeLedger({ ...ledger, owners: [...others, me], otherTags: mergeTags(ledger.otherTags, declaration) }),
  };
  if (admitsNobody(wanted) && settings.active !== false) {
    const message = "No workload of any stack would be left in the shared trust, and OCI takes no such trust.";
    const fix = "To cut the last one off, leave its active out, and set trust: { active: false }.";
    throw new WifError("trust-incomplete", message, fix);
  }
  const disagreeing = others.filter((other) => other.settings !== me.settings);
  const notes = auditSharing({ current, wanted, declaration, others, disagreeing, managed: ledger.managed });
  return {
    wanted,
    notes: [
      ...notes,
      ...describeUndone(current, wanted, declaration.stored?.settings, { shared: true }),
      ...describeRemaining(kept, declaration.stored?.settings, settings),
      ...describeUnowned(without(unowned, me.entries)),
    ],
  };
}

export function describeUnowned(entries: Entry[]): string[] {
  return entries.length > 0
    ? [
        `No stack owns these entries of the shared trust: ${describeEntries(entries)}. No action is needed if you know them; otherwise remove them by hand.`,
      ]
    : [];
}

function heldBy(owners: Owner[]): string[] {
  return owners.flatMap(({ entries }) => entries);
}

function ownerOf({ owner, shared, settings }: Declaration, entries: Entry[]): Owner {
  const common = digest(JSON.stringify(COMMON_ATTRIBUTES.map((attribute) => attributeText(settings, attribute))));
  return { ...owner, shared, settings: common, entries: shared ? digestsOf(entries) : [] };
}

/** Tags that others put on the trust stay. */
function mergeTags(present: Tag[], { settings, stored }: Declaration): Tag[] {
  const ourKeys = [...(settings.tags ?? []), ...(stored?.settings.tags ?? [])].map(({ key }) => key);
  return [...present.filter(({ key }) => !ourKeys.includes(key)), ...(settings.tags ?? [])];
}

function nameOf({ name, id }: StoredTrust): string {
  return `${quote(name)} (id ${quote(id)})`;
}

function conflictWith(existing: StoredTrust, settings: TrustSettings, owners: Owner[]): WifError {
  const ofOtherKind = owners.length > 0 && differences(existing, settings, ["subjectType"]).length > 0;
  return ofOtherKind
    ? kindConflict(
        existing,
        owners.map(({ label }) => label),
      )
    : conflict(existing, owners);
}

export function conflict(existing: StoredTrust, owners: Owner[] = readLedger(existing.tags).owners): WifError {
  const origin = owners.length > 0 ? `belongs to ${quoteAll(owners.map(({ label }) => label))}` : "no stack owns";
  const fix =
    owners.length > 0
      ? "Set trust: { shared: true } in each of these stacks, and deploy the owning ones first; or use another domain. " +
        "If the owner is this same resource under an old name, add createdAs with that name. " +
        "If you moved it to another parent, move it back, run `pulumi up`, and move it again with Pulumi's aliases option."
      : "Set trust: { adopt: true } to take it over, which replaces its rules and clients with this stack's. " +
        "To keep them and add yours, set trust: { shared: true }, and declare the settings that it has.";
  const message = `OCI allows one trust per issuer, and ${quote(existing.issuer)} already has the trust ${nameOf(existing)}, which ${origin}.`;
  return new WifError("trust-conflict", message, `${fix} ${ALONE}`);
}
