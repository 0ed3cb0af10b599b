import { quote } from "../../formats/text.ts";
import { ENTRY_LISTS, memberText, type ImpersonationRule, type TrustSettings } from "../model.ts";
import { digest } from "./ledger.ts";

type EntryList = (typeof ENTRY_LISTS)[number];

/** One rule, client or claim value: the unit that a stack owns in a shared trust. */
export interface Entry {
  list: EntryList;
  member: string | ImpersonationRule;
  digest: string;
}

const NOUNS: Record<EntryList, string> = {
  impersonationServiceUsers: "rule",
  oauthClients: "client",
  clientClaimValues: "claim value",
};

export function entriesOf(trust: TrustSettings | undefined): Entry[] {
  const entries = ENTRY_LISTS.flatMap((list) =>
    (trust?.[list] ?? []).map((listed): Entry => {
      // The server adds read-only members to a rule, and refuses a write that sends them back.
      const member = typeof listed === "string" ? listed : { rule: listed.rule, value: listed.value };
      return { list, member, digest: digest(`${list} ${memberText(member)}`) };
    }),
  );
  return [...new Map(entries.map((entry) => [entry.digest, entry])).values()];
}

export function toLists(entries: Entry[]): Pick<TrustSettings, EntryList> {
  return Object.fromEntries(
    ENTRY_LISTS.map((list) => [list, entries.filter((entry) => entry.list === list).map(({ member }) => member)]),
  );
}

export function digestsOf(entries: Entry[]): string[] {
  return entries.map((entry) => entry.digest);
}

export function without(entries: Entry[], digests: string[]): Entry[] {
  const unwanted = new Set(digests);
  return entries.filter((entry) => !unwanted.has(entry.digest));
}

export function among(entries: Entry[], digests: string[]): Entry[] {
  const wanted = new Set(digests);
  return entries.filter((entry) => wanted.has(entry.digest));
}

export function isRule(entry: Entry): entry is Entry & { member: ImpersonationRule } {
  return entry.list === "impersonationServiceUsers";
}

export function describeEntries(entries: Entry[]): string {
  const described = entries.map(({ list, member }) =>
    typeof member === "string"
      ? `${NOUNS[list]} ${quote(member)}`
      : `${NOUNS[list]} ${quote(member.rule)} for user ${quote(member.value)}`,
  );
  return described.join(", ");
}
