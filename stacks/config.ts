import { distance } from "fastest-levenshtein";
import {
  InvalidArgsError,
  locateDomains,
  planFederations,
  type ConfigNote,
  type DomainPlan,
  type Problem,
} from "pulumi-oci-wif";
import { PLACEHOLDER, readValue } from "./values.ts";

const KEY = "federations";
const SUBJECT = "The stack's config";
const IS_PLACEHOLDER = { message: `It still holds the placeholder ${PLACEHOLDER}.`, fix: "Put in your own value." };

type Path = Problem["path"];

export interface StackConfig {
  project: string;
  /** What the engine passes: every key with its namespace, decrypted, and structures as JSON. */
  values: Record<string, string>;
  /** The keys that hold a secret anywhere. Undefined if the engine did not say. */
  secretKeys: string[] | undefined;
  /** The federations as the stack's file spells them. */
  written: unknown;
}

/** The domains and their federations, ready to be made. Throws every mistake of the config at once. */
export function readConfig({ project, values, secretKeys, written }: StackConfig): DomainPlan[] {
  const key = `${project}:${KEY}`;
  const given = parseFederations(values[key]);
  const { federations, notes, unfilled } = readLeaves(given ?? {}, written, secretKeys?.includes(key) ?? true);
  const plan = planFederations(federations, notes);

  // A value that is not filled in yet needs no second complaint.
  const isNew = ({ path }: Problem): boolean => !unfilled.some((other) => String(other.path) === String(path));
  const problems = [
    ...Object.entries(values).flatMap(([other, value]) => (other === key ? [] : validateKeyOf(other, value, project))),
    ...(given ? [] : [noFederations(key, values[key])]),
    ...[...unfilled, ...plan.problems.filter(isNew)].map(underKey),
  ];
  if (problems.length > 0) throw new InvalidArgsError(SUBJECT, problems);
  return plan.domains;
}

/** The same, once OCI has said which domains they are. */
export async function locate(planned: DomainPlan[]): Promise<DomainPlan[]> {
  const { domains, problems } = await locateDomains(planned);
  if (problems.length > 0) throw new InvalidArgsError(SUBJECT, problems.map(underKey));
  return domains;
}

const underKey = (problem: Problem): Problem => ({ ...problem, path: [KEY, ...problem.path] });

function parseFederations(json = ""): object | undefined {
  try {
    const value: unknown = JSON.parse(json);
    return isNested(value) && !Array.isArray(value) && Object.keys(value).length > 0 ? value : undefined;
  } catch {
    return undefined;
  }
}

/** Going on with none would delete whatever is deployed. */
function noFederations(key: string, json: string | undefined): Problem {
  return {
    path: [KEY],
    message: json === undefined ? "It is missing." : "It is not a map from names to federations, or it is empty.",
    fix: `Write ${key}: { <name>: { issuer, workloads } } under config. To remove all, run pulumi destroy.`,
  };
}

function validateKeyOf(key: string, value: string, project: string): Problem[] {
  const name = key.slice(key.lastIndexOf(":") + 1);
  const isOurs = key === `${project}:${name}`;
  const [path, message] = [[isOurs ? name : key], "This key is not known."];
  if (distance(name.toLowerCase(), KEY) <= 3) {
    return [{ path, message, fix: `Did you mean "${isOurs ? KEY : `${project}:${KEY}`}"?` }];
  }
  if (isOurs) return [{ path, message, fix: `Indent it under ${KEY}, or remove it.` }];
  return value.includes(PLACEHOLDER) ? [{ path, ...IS_PLACEHOLDER }] : [];
}

/** Where the key holds a secret, a value counts as plain only if the file shows that it is. */
function readLeaves(
  given: object,
  written: unknown,
  holdsSecret: boolean,
): { federations: Record<string, unknown>; notes: ConfigNote[]; unfilled: Problem[] } {
  const notes: ConfigNote[] = [];
  const unfilled: Problem[] = [];

  function read(node: unknown, inFile: unknown, path: Path): unknown {
    const child = (item: unknown, key: string | number): unknown =>
      read(item, isNested(inFile) ? Reflect.get(inFile, key) : undefined, [...path, key]);
    if (Array.isArray(node)) return node.map(child);
    if (isNested(node)) return Object.fromEntries(Object.entries(node).map(([key, item]) => [key, child(item, key)]));
    if (node === null) return node;
    const { value, inPlainText, spelling } = readValue(node, inFile);
    if (String(value).includes(PLACEHOLDER)) unfilled.push({ path, ...IS_PLACEHOLDER });
    const secret = holdsSecret && !inPlainText;
    if (secret || spelling) notes.push({ path, secret, spelling });
    return value;
  }

  return { federations: read(given, written, []) as Record<string, unknown>, notes, unfilled };
}

function isNested(value: unknown): value is object {
  return typeof value === "object" && value !== null;
}
