// The one parser of OCI's policy language. It takes any text, and never throws.
import { quote } from "../formats/text.ts";
import { readCondition } from "./condition.ts";
import { depthChange, splitList, sourceOf, tokenize, type Token } from "./tokens.ts";
import { isMistake, VERBS, type Grant, type Mistake, type Place, type Statement, type Subject } from "./tree.ts";

/** Of a grant. A whole statement has room for a subject, and for our own conditions around those of the grant. */
export const LIMITS = { length: 10_000, depth: 16 };
const STATEMENT_LIMITS = { length: 2 * LIMITS.length, depth: 2 * LIMITS.depth };
const MOST_REMEMBERED = 100_000;

export const EFFECTS = ["allow", "deny", "endorse", "admit", "define"];
const FORM =
  'Write <inspect|read|use|manage> <resource type> in <tenancy|compartment name> [where …], such as "read buckets in tenancy".';
// Also inside quotes, which Oracle's manual does not know: OCI might read anything else there as syntax.
const NAME = /^[\p{L}\p{N}_.\0-]+$/u;

/** For a pure function of a text that is asked about the same ones many times. Nobody may change what it gives. */
export function remembering<T>(compute: (text: string) => T): (text: string) => T {
  const known = new Map<string, T>();
  return (text) => {
    if (known.size >= MOST_REMEMBERED) known.clear();
    if (!known.has(text)) known.set(text, compute(text));
    return known.get(text) as T;
  };
}

/** Reads a statement from its verb on. What is wrong in its condition is left to `mistakeIn`. */
export const parseGrant = remembering((source): Grant | Mistake => {
  const tokens = tokensWithin(LIMITS, source);
  return isMistake(tokens) ? tokens : readGrant(source, tokens);
});

/** Undefined unless it can be told whom the statement is about. */
export const parseStatement = remembering((source): Statement | undefined => {
  const tokens = tokensWithin(STATEMENT_LIMITS, source);
  if (isMistake(tokens)) return undefined;
  const start = tokens.findIndex(({ key }) => !EFFECTS.includes(key));
  if (start < 1) return undefined;
  const effect = sourceOf(source, tokens.slice(0, start)).toLowerCase().replace(/\s+/g, " ");
  // These are about nobody in this tenancy.
  if (effect === "define" || effect.endsWith("admit")) return { effect, subjects: [], grantText: "" };

  // A group may be named "to", and the word may be left out before a list of permissions.
  const isEnd = ({ key }: Token, index: number): boolean =>
    index > start && (key === "{" || (key === "to" && !["group", ",", "/"].includes(tokens[index - 1]?.key ?? "")));
  const end = tokens.findIndex(isEnd);
  const subjects = end > 0 && readSubjects(tokens.slice(start, end));
  if (!subjects) return undefined;
  const rest = tokens.slice(tokens[end]?.key === "to" ? end + 1 : end);
  const head = { effect, subjects, grantText: sourceOf(source, rest) };
  const grant = effect.endsWith("endorse") ? undefined : readGrant(source, rest);
  if (grant && !isMistake(grant)) return { ...head, grant, condition: grant.condition };
  const where = rest.findIndex(({ key }) => key === "where");
  return where < 0 ? head : { ...head, condition: readCondition(source, rest.slice(where + 1)) };
});

function tokensWithin(limits: typeof LIMITS, source: string): Token[] | Mistake {
  const fix = "Split it into several statements.";
  if (source.length > limits.length) {
    return { at: limits.length, problem: `it is longer than ${limits.length} characters`, fix };
  }
  const tokens = tokenize(source);
  let depth = 0;
  const tooDeep = tokens.find((token) => (depth = Math.max(0, depth + depthChange(token))) > limits.depth);
  return tooDeep ? { at: tooDeep.at, problem: `it is nested more than ${limits.depth} deep`, fix } : tokens;
}

const unquoted = (name: string): string => name.replace(/^'([^']*)'$|^"([^"]*)"$/, "$1$2");

function readSubjects(tokens: Token[]): Subject[] | undefined {
  const subjects: Subject[] = [];
  for (const part of splitList(tokens) ?? []) {
    const keys = part.map(({ key }) => key);
    const [first] = keys;
    if (keys.length === 1 && (first === "any-user" || first === "any-group")) {
      subjects.push({ kind: first });
      continue;
    }
    // In a list, the kind need not be repeated.
    const hasKind = keys.length > 1 && (first === "group" || first === "dynamic-group" || first === "service");
    const kind = hasKind ? first : subjects.at(-1)?.kind;
    const names = keys.slice(hasKind ? 1 : 0).map(unquoted);
    const last = names.at(-1) ?? "";
    if (!kind) return undefined;
    if (names.length === 1) subjects.push(last.startsWith("ocid1.") ? { kind, id: last } : { kind, name: last });
    else if (names.length === 2 && names[0] === "id") subjects.push({ kind, id: last });
    else if (names.length === 3 && names[1] === "/") subjects.push({ kind, domain: names[0], name: last });
    else return undefined;
  }
  return subjects.length > 0 ? subjects : undefined;
}

function expected(what: string, source: string, found: Token | undefined, fix = FORM): Mistake {
  const problem = found ? `${quote(found.text)} stands in place of ${what}` : `it ends without ${what}`;
  return { at: found?.at ?? source.length, problem, fix };
}

export function notAnOcid(source: string, found: Token | undefined): Mistake {
  const fix =
    'Write "compartment id ocid1.compartment.…", or "compartment <name>". Put an Output in with pulumi.interpolate.';
  return expected("a compartment's OCID", source, found, fix);
}

function readGrant(source: string, tokens: Token[]): Grant | Mistake {
  const length = tokens[0]?.key === "{" ? tokens.findIndex(({ key }) => key === "}") + 1 : 2;
  const action = readAction(source, tokens.slice(0, length || undefined));
  if (isMistake(action)) return action;
  if (tokens[length]?.key !== "in") return expected('"in"', source, tokens[length]);

  // A compartment may be named "where".
  const where = tokens.findIndex(
    ({ key }, index) => key === "where" && index > length + 1 && tokens[index - 1]?.key !== "compartment",
  );
  const head = where < 0 ? tokens : tokens.slice(0, where);
  const place = readPlace(source, head.slice(length + 1));
  if (isMistake(place)) return place;
  const text = sourceOf(source, head);
  if (where < 0) return { action, place, text };
  if (where === tokens.length - 1) return expected("a condition", source, undefined, 'Add one, or remove "where".');
  return { action, place, text, condition: readCondition(source, tokens.slice(where + 1)) };
}

function readAction(source: string, tokens: Token[]): Grant["action"] | Mistake {
  const [first, type] = tokens;
  if (first?.key === "{") {
    const list = tokens.at(-1)?.key === "}" ? splitList(tokens.slice(1, -1)) : undefined;
    const permissions = list?.map((part) => sourceOf(source, part).toLowerCase());
    if (permissions?.every((one) => /^\w+$/.test(one))) return { permissions };
    return { at: first.at, problem: "this is no list of permissions", fix: "Write it as {BUCKET_READ, OBJECT_READ}." };
  }
  const verb = VERBS.find((one) => one === first?.key);
  if (!verb) return expected("a verb", source, first);
  if (!type || type.key === "in" || !/^[\w\0-]+$/.test(type.key)) return expected("a resource type", source, type);
  return { verb, type: type.key };
}

function readPlace(source: string, [first, ...rest]: Token[]): Place | Mistake {
  if (first?.key === "tenancy") return rest[0] ? expected('"where"', source, rest[0]) : { kind: "tenancy" };
  if (first?.key !== "compartment") return expected('"tenancy" or "compartment"', source, first);
  const [start, id, surplus] = rest;
  if (!start) return expected("the compartment's name", source, start);
  if (start.key === "id") {
    if (id?.kind !== "word" || id.key === "undefined") return notAnOcid(source, id);
    if (surplus) return expected('"where"', source, surplus);
    return /^\w+[.:]tenancy/.test(id.key) ? { kind: "tenancy" } : { kind: "id", id: id.key };
  }

  const path = sourceOf(source, rest);
  const wrong = (problem: string, fix: string): Mistake => ({ at: start.at, problem, fix });
  if (start.key.startsWith("ocid1.")) {
    return wrong('an OCID needs "id" before it', 'Write "compartment id ocid1.compartment.…".');
  }
  const names = unquoted(path.toLowerCase())
    .split(":")
    .map((name) => unquoted(name.trim()));
  if (names.every((name) => NAME.test(name))) return { kind: "path", names };
  const meant = /^[\w.-]+(?:\/[\w.-]+)+$/.test(path) ? `, but ${quote(path.replaceAll("/", ":"))} would be` : "";
  return wrong(
    `${quote(path)} is not a compartment's name${meant}`,
    'Name one compartment, with letters, digits and . _ - alone. One inside another is written "compartment parent:child".',
  );
}
