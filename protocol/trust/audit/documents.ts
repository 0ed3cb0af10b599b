// Imported so that the single file gets only what is used: `{ z }` or `z.core` would bring in every language of Zod's.
import * as z from "zod";
import { toDotPath } from "zod/v4/core";
import { WifError } from "../../errors.ts";
import { isObject, type JsonObject } from "../../formats/json.ts";
import { quote } from "../../formats/text.ts";
import type { Trust } from "../model.ts";

const MOST_PROBLEMS_SHOWN = 20;
const MAX_NESTING = 4;
const FIX = "Give trusts as the API takes or returns them, or as `oci identity-domains` prints them.";

/** SCIM's names ignore case, and OCI's CLI prints them in kebab-case. */
const plainName = (name: string): string => name.toLowerCase().replace(/[-_]/g, "");

function member(object: JsonObject, name: string): unknown {
  return Object.entries(object).find(([key]) => plainName(key) === plainName(name))?.[1] ?? undefined;
}

/** Gives the wanted members their API names, and drops nulls and all others. */
function respell(names: string[]): (value: unknown) => unknown {
  return (value) => {
    if (!isObject(value)) return value;
    const members = new Map(Object.entries(value).map(([key, item]) => [plainName(key), item]));
    const entries = names.map((name) => [name, members.get(plainName(name)) ?? undefined] as const);
    return Object.fromEntries(entries.filter(([, item]) => item !== undefined));
  };
}

/** A misspelt type must not pass for one that is not judged. Case is ignored: Oracle's own guide writes `jwt`. */
function oneOf(...names: string[]): z.ZodType<string> {
  const spell = (value: unknown): unknown =>
    names.find((name) => typeof value === "string" && name.toLowerCase() === value.toLowerCase()) ?? value;
  return z.preprocess(spell, z.enum(names));
}

const text = z.string().max(4096);
const texts = z.array(text);
// Some scripts send the user's `ocid` in place of its id. That is a finding, not a wrong shape.
const rule = z.preprocess(
  (entry) => (isObject(entry) ? { ...entry, value: entry.value ?? entry.ocid } : entry),
  z.object({ rule: text, value: text }),
);
const shape = z
  .object({
    id: text,
    name: text,
    type: oneOf("JWT", "SAML", "SPNEGO", "AWS", "X509"),
    active: z.boolean(),
    oauthClients: texts,
    publicKeyEndpoint: text,
    publicCertificate: z.string().max(65_536),
    subjectType: oneOf("User", "App", "Resource"),
    subjectClaimName: text,
    subjectMappingAttribute: text,
    clientClaimName: text,
    clientClaimValues: texts,
    allowImpersonation: z.boolean(),
    impersonationServiceUsers: z.array(rule),
    impersonatingServiceUsers: z.never("Oracle's guide misspells this name: the API takes impersonationServiceUsers"),
    clockSkewSeconds: z.number(),
    impersonatingResource: text,
    claimPropagations: texts,
    claimValidations: z.array(z.object({ name: text, value: text })),
    domainOcid: text,
  })
  .partial()
  .extend({ issuer: text.min(1) });
const schema = z.preprocess(respell(Object.keys(shape.shape)), shape);

export interface TrustDocument {
  trusts: (Trust & { domainOcid?: string })[];
  /** How many more the list says that there are: it is one page of several. */
  missing: number;
}

/** Takes the trusts out of an API payload, a SCIM list, an array of either, or the output of OCI's CLI. */
export function readTrusts(document: unknown, name: string): TrustDocument {
  const trusts: TrustDocument["trusts"] = [];
  const problems: string[] = [];
  let total = 0;

  function visit(value: unknown, path: PropertyKey[]): void {
    if (path.length < MAX_NESTING && Array.isArray(value)) {
      return value.forEach((item, index) => visit(item, [...path, index]));
    }
    if (path.length < MAX_NESTING && isObject(value) && member(value, "issuer") === undefined) {
      const count = member(value, "totalResults");
      if (typeof count === "number") total = Math.max(total, count);
      const key = ["data", "Resources"].find((wrapper) => member(value, wrapper) !== undefined);
      if (key) return visit(member(value, key), [...path, key]);
      // A list without results has no Resources.
      if (typeof count === "number") return;
    }
    const parsed = schema.safeParse(value, { reportInput: true });
    if (parsed.success) trusts.push(parsed.data);
    for (const issue of parsed.error?.issues ?? []) problems.push(describe(issue, path));
  }

  visit(document, []);
  if (problems.length === 0) return { trusts, missing: Math.max(0, total - trusts.length) };
  const more = problems.length > MOST_PROBLEMS_SHOWN ? [`and ${problems.length - MOST_PROBLEMS_SHOWN} more`] : [];
  const list = [...problems.slice(0, MOST_PROBLEMS_SHOWN), ...more].map((problem) => `\n    ${problem}`).join("");
  throw new WifError("invalid-input", `${name} cannot be read as trusts:${list}`, FIX);
}

function describe(issue: z.core.$ZodIssue, base: PropertyKey[]): string {
  const place = toDotPath([...base, ...issue.path]) || "the document";
  if (issue.input === undefined) return `${place} is missing.`;
  // Only an attribute's value is shown: whatever stands in place of a whole trust may be anything.
  const value = issue.path.length > 0 ? ` is ${quote(issue.input)}` : "";
  return `${place}${value}: ${issue.message.replace(/^Invalid (?:input|option): /, "")}.`;
}
