import { createHash } from "node:crypto";
import { printable } from "../../formats/text.ts";
import type { Tag } from "../model.ts";

// These tags are a stored format, read and written by every release that shares a trust.
const PREFIX = "pulumi-oci-wif:";
const MANAGED = `${PREFIX}managed`;
const OWNER = `${PREFIX}owner:`;
const ENTRIES = `${PREFIX}entries:`;
// OCI does not document how long a tag may be, so values stay under 200 characters.
const DIGESTS_PER_TAG = 15;
const LABEL_LENGTH = 150;

/** One stack's part in a trust. */
export interface Owner {
  id: string;
  /** For people: project, stack and resource. */
  label: string;
  shared: boolean;
  /** A digest of the common settings that it declares. */
  settings: string;
  /** Digests of its rules, clients and claim values. Empty for a sole owner, who owns them all. */
  entries: string[];
}

/** Who owns what in a trust, kept in the trust's own tags so that one write changes both. */
export interface Ledger {
  /** Made or adopted by us, so that its last owner deletes it. */
  managed: boolean;
  owners: Owner[];
  otherTags: Tag[];
}

export function digest(text: string): string {
  return createHash("sha256").update(text).digest("hex").slice(0, 12);
}

export function readLedger(tags: Tag[] = []): Ledger {
  const owners = tags
    .filter(({ key }) => key.startsWith(OWNER))
    .map(({ key, value }): Owner => {
      const id = key.slice(OWNER.length);
      const [mode, settings = "", ...label] = value.split(" ");
      const lists = tags.filter((tag) => tag.key.startsWith(`${ENTRIES}${id}:`));
      const entries = lists.flatMap((tag) => tag.value.split(" "));
      return { id, label: label.join(" "), shared: mode === "shared", settings, entries };
    });
  return {
    managed: tags.some(({ key }) => key === MANAGED),
    owners,
    otherTags: tags.filter(({ key }) => key !== MANAGED && !key.startsWith(OWNER) && !key.startsWith(ENTRIES)),
  };
}

export function writeLedger({ managed, owners, otherTags }: Ledger): Tag[] {
  return [...otherTags, ...(managed ? [{ key: MANAGED, value: "true" }] : []), ...owners.flatMap(ownerTags)];
}

function ownerTags({ id, label, shared, settings, entries }: Owner): Tag[] {
  const sorted = [...new Set(entries)].sort();
  const value = `${shared ? "shared" : "sole"} ${settings} ${printable(label).slice(0, LABEL_LENGTH).trim()}`;
  const lists = Array.from({ length: Math.ceil(sorted.length / DIGESTS_PER_TAG) }, (_, page) => ({
    key: `${ENTRIES}${id}:${page}`,
    value: sorted.slice(page * DIGESTS_PER_TAG, (page + 1) * DIGESTS_PER_TAG).join(" "),
  }));
  return [{ key: `${OWNER}${id}`, value }, ...lists];
}
