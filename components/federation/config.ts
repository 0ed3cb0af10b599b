import * as pulumi from "@pulumi/pulumi";
import { createHash } from "node:crypto";
import { isDeepStrictEqual } from "node:util";
import { WifError } from "../../protocol/errors.ts";
import { compact, isObject, type JsonObject } from "../../protocol/formats/json.ts";
import { quote } from "../../protocol/formats/text.ts";
import { validateKey } from "../args/common.ts";
import { mapLeaves, parseArgs, valueAt } from "../args/parse.ts";
import { formatPath, isFatal, withoutSecrets, type Path, type Problem } from "../args/problems.ts";
import type { DomainNameArgs } from "../domain/args.ts";
import { APPS_SHAPE, type DomainAppsArgs } from "../domain-apps/args.ts";
import { definitionOf } from "../issuers/kinds.ts";
import { isStandIn } from "../pulumi/inputs.ts";
import type { CreatedAs } from "../pulumi/names.ts";
import type { FederationArgs } from "./args.ts";
import { FEDERATION_VALIDATOR } from "./validate.ts";

/** What is known of one value in a config, besides the value. */
export interface ConfigNote {
  /** From the federation's name on. */
  path: Path;
  secret?: boolean;
  /** How the file spells a number or a boolean, where YAML has made something else of it. */
  spelling?: string;
}

/** The federations of one identity domain, and the `DomainApps` that they share. Secret values are Pulumi secrets. */
export interface DomainPlan {
  /** For the `DomainApps`. It follows from how the config spells the domain; `locateDomains` keeps it when that changes. */
  name: string;
  apps: DomainAppsArgs;
  federations: Record<string, Omit<FederationArgs, "domain">>;
}

interface Member {
  name: string;
  given: unknown;
  notes: ConfigNote[];
  /** Normalised, with a symbol for each value that has been reported. */
  args?: FederationArgs;
  problems: Problem[];
}

const APPS_KEYS = Object.keys(APPS_SHAPE);

/** Every error in one federation's args, found without making anything. */
export function findProblems(args: unknown): Problem[] {
  return parseArgs(args, FEDERATION_VALIDATOR).problems.filter(isFatal);
}

/**
 * Checks federations that come from config, each alone and all together, and groups them by domain. Nothing is made.
 * Paths start at the federation's name. With any problem, `domains` is empty.
 */
export function planFederations(
  federations: Record<string, unknown>,
  notes: ConfigNote[] = [],
): { domains: DomainPlan[]; problems: Problem[] } {
  const members = Object.entries(federations).map(([name, given]) => readMember(name, given, notes));
  const located = members.filter(({ args, problems }) => args && !problems.some(({ path }) => path[0] === "domain"));
  const groups = [...Map.groupBy(located, ({ args }) => spellingOf(args?.domain as Spelt))];
  const problems = [
    ...members.flatMap(({ name, problems }) => problems.map((one) => ({ ...one, path: [name, ...one.path] }))),
    ...groups.flatMap(([, group]) => [
      ...validateSharedApps(group),
      ...validateFirstNames(group),
      ...validateIssuers(group),
    ]),
  ];
  return {
    domains: problems.length > 0 ? [] : groups.map(([spelling, group]) => planDomain(spelling, group)),
    problems,
  };
}

type Spelt = string | pulumi.Unwrap<DomainNameArgs> | undefined;

/** Equal for equal domains, as far as the args tell. The apps' name follows from it, so this is a stored format. */
export function spellingOf(domain: Spelt = { name: "Default" }): string {
  return typeof domain === "string" ? domain : `${domain.compartmentId ?? "tenancy"}/${domain.name.toLowerCase()}`;
}

function readMember(name: string, given: unknown, all: ConfigNote[]): Member {
  const notes = all.filter(({ path }) => path[0] === name).map((note) => ({ ...note, path: note.path.slice(1) }));
  const secrets = notes.filter(({ secret }) => secret).map(({ path }) => ({ path, value: valueAt(given, path) }));
  const { args, problems } = parseArgs(given, FEDERATION_VALIDATOR);
  const found = [...validateSpellings(given, args, notes), ...problems.filter(isFatal)].map((problem) =>
    withoutSecrets(problem, secrets),
  );
  const isNew = ({ path }: Problem): boolean => !found.some((other) => isDeepStrictEqual(other.path, path));
  const program = {
    path: ["transform"],
    message: "Only a program can set this, and config cannot.",
    fix: "Remove it.",
  };
  const more = [...validateSecrets(given, notes), ...(isObject(given) && given.transform ? [program] : [])];
  return { name, given, notes, args, problems: [...validateName(name), ...found, ...more.filter(isNew)] };
}

function validateName(name: string): Problem[] {
  try {
    validateKey(name);
    return [];
  } catch (failure) {
    if (!(failure instanceof WifError)) throw failure;
    return [{ path: [], message: failure.finding.message, fix: failure.finding.fix }];
  }
}

/** `True` will do for a switch. As text it would become "true", as `010` would become "8". */
function validateSpellings(given: unknown, args: unknown, notes: ConfigNote[]): Problem[] {
  return notes.flatMap(({ path, spelling }) => {
    const parsed = valueAt(args, path);
    if (spelling === undefined || typeof parsed === "boolean" || isStandIn(parsed)) return [];
    const read = quote(valueAt(given, path));
    return { path, message: `YAML reads ${spelling} as ${read}.`, fix: `Put it in quotes, or write ${read}.` };
  });
}

/** A secret becomes an Output, which some args cannot be. */
function validateSecrets(given: unknown, notes: ConfigNote[]): Problem[] {
  if (!notes.some(({ secret }) => secret)) return [];
  const isSecret = secrecyOf(notes);
  return findProblems(mapLeaves(given, (leaf, path) => (isSecret(path) ? Symbol() : leaf)))
    .filter(({ path }) => isSecret(path))
    .map(({ path }) => ({
      path,
      message: "It is secret, but has to be known up front, since it decides which resources are created.",
      fix: "Write it in plain text, in the stack's own config file.",
    }));
}

function secrecyOf(notes: ConfigNote[]): (path: Path) => boolean {
  const paths = new Set(notes.filter(({ secret }) => secret).map(({ path }) => formatPath(path)));
  return (path) => paths.has(formatPath(path));
}

/** An omitted setting counts as its default: otherwise, removing one federation could change the others' apps. */
function validateSharedApps(group: Member[]): Problem[] {
  return APPS_KEYS.flatMap((key) => {
    const settingOf = ({ args }: Member): unknown =>
      compact(valueAt(args, [key]) ?? (key === "admin" ? "deployer" : {}));
    const [first, ...rest] = group.filter(({ problems }) => !problems.some(({ path }) => path[0] === key));
    return rest
      .filter((member) => first && !isDeepStrictEqual(settingOf(member), settingOf(first)))
      .map(({ name }) => ({
        path: [name, key],
        message: `It differs from that of ${quote(first?.name)}, which is in the same domain and so shares its apps.`,
        fix: `Give every federation of the domain the same ${key}.`,
      }));
  });
}

/** The apps' names follow from the project's and the stack's too. */
function firstPlaceOf({ args }: Member): Omit<CreatedAs, "name"> {
  return compact({ project: args?.createdAs?.project, stack: args?.createdAs?.stack });
}

function validateFirstNames(group: Member[]): Problem[] {
  const [first, ...rest] = group.filter(({ problems }) => !problems.some(({ path }) => path[0] === "createdAs"));
  return rest
    .filter((member) => first && !isDeepStrictEqual(firstPlaceOf(member), firstPlaceOf(first)))
    .map(({ name }) => ({
      path: [name, "createdAs"],
      message: `Its project or stack differs from that of ${quote(first?.name)}, which is in the same domain and so shares its apps.`,
      fix: "Give every federation of the domain the project and stack that the first of them was deployed under.",
    }));
}

function validateIssuers(group: Member[]): Problem[] {
  const known = group.filter(({ args }) => typeof issuerOf(args) === "string");
  return [...Map.groupBy(known, ({ args }) => issuerOf(args)).values()].flatMap((rivals) =>
    rivals.flatMap((member, index) => {
      const isShared = ({ args }: Member): boolean => Boolean(args?.trust?.shared);
      const rival = rivals.slice(0, index).find((other) => !isShared(other) || !isShared(member));
      if (!rival) return [];
      return {
        path: [member.name, "issuer"],
        code: "trust-conflict",
        message: `OCI allows one trust per issuer in a domain, and ${quote(rival.name)} has the same issuer.`,
        fix: "Put the workloads in one federation, or set trust: { shared: true } in both.",
      };
    }),
  );
}

/** Equal for equal issuers, as far as the args tell. */
function issuerOf(args: FederationArgs | undefined): unknown {
  const definition = definitionOf(args?.issuer.kind);
  if (!args || !definition) return undefined;
  if ("describe" in definition) return definition.describe(args).issuer;
  return definition.locate?.(args.issuer).issuer ?? definition.identify?.(args.issuer);
}

function planDomain(spelling: string, group: Member[]): DomainPlan {
  const isOfApps = ([key]: [string, unknown]): boolean => key === "domain" || APPS_KEYS.includes(key);
  const sealed = (args: unknown, notes: ConfigNote[]): [string, unknown][] => {
    const isSecret = secrecyOf(notes);
    return Object.entries(mapLeaves(args, (leaf, path) => (isSecret(path) ? pulumi.secret(leaf) : leaf)) as JsonObject);
  };
  // What one federation keeps secret about the apps is secret for all.
  const apps = sealed(
    group[0]?.given,
    group.flatMap(({ notes }) => notes),
  ).filter(isOfApps);
  const federations = group.map(({ name, given, notes }): [string, DomainPlan["federations"][string]] => [
    name,
    Object.fromEntries(sealed(given, notes).filter((entry) => !isOfApps(entry))) as unknown as FederationArgs,
  ]);
  const createdAs = group.map(firstPlaceOf).find((place) => Object.keys(place).length > 0);
  return {
    // A stored format: another name would replace the apps.
    name: `domain-${createHash("sha256").update(spelling).digest("hex").slice(0, 8)}`,
    apps: { ...Object.fromEntries(apps), ...(createdAs && { createdAs }) },
    federations: Object.fromEntries(federations),
  };
}
