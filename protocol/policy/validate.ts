// Judges what a user gives as `allow`: statements from their verb on.
import { WifError } from "../errors.ts";
import { warning, type Finding } from "../findings.ts";
import { quote } from "../formats/text.ts";
import { escalationsIn, type HeldGrant } from "./escalation.ts";
import { mistakeIn } from "./mistakes.ts";
import { EFFECTS, notAnOcid, parseGrant } from "./parse.ts";
import { typeMeantBy } from "./resource-types.ts";
import { tokenize } from "./tokens.ts";
import { isMistake, unjudgedIn, type Grant, type Mistake } from "./tree.ts";

const OCID = /^ocid(?:1\.|v1:)(?:compartment|tenancy)[.:][\w.:-]+$/;
const UNPRINTABLE = /[\p{C}\p{Zl}\p{Zp}]/u;

export function refusalOf(text: string, { at, problem, fix }: Mistake): WifError {
  const lines = text.slice(0, at).split("\n");
  const place = `${text.trim().includes("\n") ? `line ${lines.length}, ` : ""}column ${(lines.at(-1)?.length ?? 0) + 1}`;
  return new WifError("invalid-input", `${quote(text)} has a mistake at ${place}: ${problem}.`, fix);
}

/**
 * Accepts one statement from its verb on, which so can grant to nobody else. Several lines become one.
 * `anyId` is for Pulumi's mocks, which make up a compartment's id.
 */
export function validateGrant(text: string, { anyId = false } = {}): string {
  const grant = parseGrant(text);
  if (isMistake(grant)) throw wholeStatement(text) ?? refusalOf(text, grant);
  const tokens = tokenize(text);
  if (!anyId && grant.place.kind === "id" && !OCID.test(grant.place.id)) {
    throw refusalOf(text, notAnOcid(text, tokens[tokenize(grant.text).length - 1]));
  }
  const mistake = mistakeIn(grant.condition);
  if (mistake) throw refusalOf(text, mistake);

  let [line, end] = ["", 0];
  for (const token of tokens) {
    const stray = token.text.search(UNPRINTABLE);
    if (stray >= 0) {
      const problem = "a line break or a hidden character stands in a word or a value";
      throw refusalOf(text, { at: token.at + stray, problem, fix: "Remove it." });
    }
    const gap = text.slice(end, token.at);
    line += (UNPRINTABLE.test(gap) ? " " : gap) + token.text;
    end = token.at + token.text.length;
  }
  return line.trim();
}

function wholeStatement(text: string): WifError | undefined {
  const effect = EFFECTS.find((one) => one === tokenize(text.slice(0, 100))[0]?.key);
  if (!effect) return undefined;
  const [problem, fix] =
    effect === "allow"
      ? [
          `does not start at its verb, as "read buckets in tenancy" does`,
          `Leave out "Allow group … to": that part is added for you.`,
        ]
      : [
          `starts with "${effect}", and allow only grants, in this tenancy`,
          "Such a statement belongs in a policy of your own: move it to an oci.identity.Policy.",
        ];
  return new WifError("invalid-input", `${quote(text)} ${problem}.`, fix);
}

/** The grants among these items. `domainHome` is the OCID of the compartment that holds the domain. */
export function heldIn(allow: unknown[], domainHome?: unknown): (HeldGrant & { index: number })[] {
  return allow.flatMap((text, index) => {
    const grant = typeof text === "string" ? parseGrant(text) : undefined;
    if (!grant || isMistake(grant)) return [];
    const reachesDomain = grant.place.kind === "id" && grant.place.id === domainHome;
    // Not its text, which may be secret.
    return { index, grant, label: `allow[${index}]`, reachesDomain };
  });
}

/** The warnings about one holder's valid grants, each with the index of the first that it is about. */
export function judgeGrants(held: ReturnType<typeof heldIn>): { index: number; finding: Finding }[] {
  return [
    ...held.flatMap(({ index, grant }) => doubtsAbout(grant).map((finding) => ({ index, finding }))),
    ...escalationsIn(held, "The workload").map(({ through, finding }) => ({ index: through[0]?.index ?? 0, finding })),
  ];
}

function doubtsAbout({ action, condition }: Grant): Finding[] {
  const findings: Finding[] = [];
  const meant = "type" in action && typeMeantBy(action.type);
  if (meant) {
    const message = "Its resource type looks misspelt. OCI refuses a whole policy for one that it does not know.";
    findings.push(warning("resource-type-unknown", message, `Did you mean "${meant}"?`));
  }
  const [part] = unjudgedIn(condition);
  if (part) {
    const message = `Its condition is in no known form from column ${part.at + 1} on. It is sent as it is.`;
    const fix = "Check it against Oracle's policy syntax. A test looks like target.bucket.name = 'logs'.";
    findings.push(warning("statement-unjudged", message, fix));
  }
  return findings;
}
