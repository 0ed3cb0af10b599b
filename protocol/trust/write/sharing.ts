import { WifError } from "../../errors.ts";
import { formatFinding, isError } from "../../findings.ts";
import { quote, quoteAll } from "../../formats/text.ts";
import { isCopyUrl } from "../../issuer/key-copy.ts";
import { auditAdmission } from "../audit/admission.ts";
import { auditLookalikeValues } from "../audit/lookalikes.ts";
import { COMMON_ATTRIBUTES, differences, type TrustSettings } from "../model.ts";
import { describeSetting } from "./changes.ts";
import type { Declaration } from "./declaration.ts";
import { describeEntries, digestsOf, entriesOf, isRule, without } from "./entries.ts";
import type { Owner } from "./ledger.ts";

interface SharedWrite {
  current: TrustSettings;
  wanted: TrustSettings;
  declaration: Declaration;
  others: Owner[];
  /** The other stacks whose common settings are not ours. */
  disagreeing: Owner[];
  managed: boolean;
}

export const ALONE = "A trust that stands alone takes these as its own args.";

/** Judges a write to a shared trust by what it does to the others. Throws to refuse; gives notes otherwise. */
export function auditSharing(write: SharedWrite): string[] {
  const [lookalike] = auditLookalikeValues(write.wanted);
  if (lookalike) throw WifError.from(lookalike);
  return [...auditSettings(write), ...auditRules(write), ...auditWidening(write)];
}

function auditSettings({ current, wanted, declaration, disagreeing, managed }: SharedWrite): string[] {
  const changed = differences(current, wanted, COMMON_ATTRIBUTES);
  // Where every owner declares what we do, the difference is drift, and anyone may repair it.
  if (changed.length === 0 || (managed && disagreeing.length === 0)) return [];
  if (changed.includes("subjectType") && (disagreeing.length > 0 || !declaration.adopt)) {
    throw kindConflict(
      current,
      disagreeing.map(({ label }) => label),
    );
  }
  const changes = changed.map((attribute) => describeSetting(current, wanted, attribute)).join("; ");
  const affected = disagreeing.length > 0 ? quoteAll(disagreeing.map(({ label }) => label)) : "those who made it";
  if (declaration.adopt)
    return [
      `Changed the shared trust for ${affected} too: ${changes}. Declare the same settings wherever else the trust is managed.`,
    ];
  const keyUrl = changed.includes("publicKeyEndpoint") ? current.publicKeyEndpoint : undefined;
  const ofCopy =
    keyUrl && isCopyUrl(keyUrl)
      ? ` One stack publishes the keys: here, give jwksUrl: ${JSON.stringify(keyUrl)} and no publishKeys.`
      : "";
  throw new WifError(
    "trust-conflict",
    `This stack's settings would change the shared trust for ${affected}: ${changes}.`,
    `Declare the same settings.${ofCopy} To change them for everybody, deploy one stack with trust: { adopt: true }, then the rest. ${ALONE}`,
  );
}

/** A trust gives users or resource principals, and an issuer has one trust. */
export function kindConflict(existing: Pick<TrustSettings, "issuer" | "subjectType">, owners: string[]): WifError {
  const kind = existing.subjectType === "Resource" ? "resource" : "user";
  const message =
    `The trust for ${quote(existing.issuer)}${owners.length > 0 ? `, which belongs to ${quoteAll(owners)},` : ""} has ` +
    `principal: "${kind}". One issuer cannot have both users and resource principals in a domain.`;
  const fix = `Set principal: "${kind}" here too, with trust: { shared: true } in each federation; or use another domain. ${ALONE} Its principal is subjectType.`;
  return new WifError("trust-conflict", message, fix);
}

function auditRules({ current, wanted, declaration, others }: SharedWrite): string[] {
  const before = new Set(auditAdmission(current).map(({ message }) => message));
  const ours = new Set(declaration.settings.impersonationServiceUsers?.map(({ rule }) => rule));
  const isOurs = (index: number): boolean => ours.has(wanted.impersonationServiceUsers?.[index]?.rule ?? "");
  const arising = auditAdmission(wanted).filter(
    ({ code, message, rules = [] }) =>
      !before.has(message) &&
      (code === "rule-overlap" || (code === "rule-too-wide" && !(declaration.allowAnySubject && rules.every(isOurs)))),
  );
  const refusal = arising.find(isError);
  if (!refusal) return arising.map(formatFinding);
  const involved = digestsOf(
    entriesOf({
      ...wanted,
      impersonationServiceUsers: wanted.impersonationServiceUsers?.filter((_, index) => refusal.rules?.includes(index)),
    }).filter(isRule),
  );
  const holders = others
    .filter(({ entries }) => entries.some((entry) => involved.includes(entry)))
    .map(({ label }) => label);
  const moving =
    ` If the workload is moving here from ${quoteAll(holders)}, first remove it there in an \`up\` of its own, and then add it here.` +
    " If that is this federation under its old name, add createdAs.";
  const fix = refusal.fix + (holders.length > 0 ? moving : "");
  throw WifError.from({ ...refusal, message: `Together with the rest of the shared trust: ${refusal.message}`, fix });
}

const EXPECTED =
  "OCI applies every client and claim value of a trust to all its rules. No action is needed if you trust everyone who shares it.";

/** OCI applies every client and claim value of a trust to every rule, whoever added which. */
function auditWidening({ current, wanted, declaration }: SharedWrite): string[] {
  const [before, after, ours] = [entriesOf(current), entriesOf(wanted), entriesOf(declaration.settings)];
  const added = without(after, digestsOf(before));
  const theirs = without(after, digestsOf(ours));
  const rulesOf = (entries: typeof added): string[] => entries.filter(isRule).map(({ member }) => member.rule);
  const [addedShared, theirShared] = [added.filter((one) => !isRule(one)), theirs.filter((one) => !isRule(one))];

  const notes: string[] = [];
  if (addedShared.length > 0 && rulesOf(theirs).length > 0) {
    const rules = quoteAll(rulesOf(theirs), Infinity);
    notes.push(
      `The other rules of the shared trust, ${rules}, now also accept ${describeEntries(addedShared)}. ${EXPECTED}`,
    );
  }
  if (rulesOf(added).length > 0 && theirShared.length > 0) {
    notes.push(`In the shared trust, this stack's rules also accept ${describeEntries(theirShared)}. ${EXPECTED}`);
  }
  return notes;
}
