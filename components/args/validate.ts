import * as pulumi from "@pulumi/pulumi";
import { fromArgs, isDeferred, isStandIn, peek, type Peeked } from "../pulumi/inputs.ts";
import { providersWillRun } from "../pulumi/run.ts";
import { mapLeaves, parseArgs, valueAt, type ArgsValidator } from "./parse.ts";
import {
  announceProblem,
  InvalidArgsError,
  isFatal,
  textsOf,
  withoutSecrets,
  type Path,
  type Problem,
} from "./problems.ts";

export interface Validated<Args> {
  /** Normalised. Each Output in them resolves only after it has passed, so nothing can use a bad value. */
  args: Args;
  /** Resolves once every value that can be known has passed. */
  passed: Promise<unknown>;
  /** What needs no action, for a guard to say when it is news. Never resolves for args that fail. */
  notes: Promise<Problem[]>;
  /** The texts that were given as secrets, if any arg is an Output. */
  concealed?: pulumi.Output<string[]>;
}

/** Checks plain values at once, before anything is made, and all values again when the Outputs have resolved. */
export function validateArgs<Args>(subject: string, given: Args, rules: ArgsValidator<NoInfer<Args>>): Validated<Args> {
  const standIns = new Map<pulumi.Input<unknown>, symbol>();
  const masked = mapLeaves(given, (leaf) => {
    if (!isDeferred(leaf)) return leaf;
    return standIns.get(leaf) ?? standIns.set(leaf, Symbol()).get(leaf);
  });
  const sources = new Map([...standIns].map(([source, standIn]) => [standIn, source]));

  const first = parseArgs(masked, rules);
  const { promise: notes, resolve: note } = Promise.withResolvers<Problem[]>();
  const plain = accept(subject, first, sources.size === 0 ? note : undefined);
  if (sources.size === 0) return { args: plain, passed: Promise.resolve(), notes };

  const resolved = resolve(masked, sources);
  const passed = resolved.then(({ tree, secrets }) => {
    const { args, problems } = parseArgs(tree, rules);
    return accept(subject, { args, problems: problems.map((problem) => withoutSecrets(problem, secrets)) }, note);
  });
  const args = mapLeaves(plain, (leaf, path) => {
    if (!isStandIn(leaf)) return leaf;
    const checked = (pulumi.output(sources.get(leaf)) as pulumi.Output<unknown>).apply(async () => {
      const value = valueAt(await passed, path);
      return isStandIn(value) ? undefined : value;
    });
    fromArgs.add(checked);
    return checked;
  });
  return {
    args: args as Args,
    passed,
    notes,
    get concealed() {
      return pulumi.secret(resolved.then(({ secrets }) => textsOf(secrets)));
    },
  };
}

async function resolve(
  masked: unknown,
  sources: Map<symbol, pulumi.Input<unknown>>,
): Promise<{ tree: unknown; secrets: { path: Path; value: unknown }[] }> {
  const looks = [...sources].map(async ([standIn, source]) => [standIn, await peek(source)] as const);
  const peeked = new Map<unknown, Peeked<unknown>>(await Promise.all(looks));
  const secrets: { path: Path; value: unknown }[] = [];
  const tree = mapLeaves(masked, (leaf, path) => {
    const { known, secret, value } = peeked.get(leaf) ?? {};
    if (known && secret) secrets.push({ path, value });
    // Mocks leave out what a provider would compute.
    if (!known || (value === undefined && !providersWillRun())) return leaf;
    // Taken as left out, an `environment` that resolves to nothing would admit the default branch.
    return value ?? null;
  });
  return { tree, secrets };
}

/** Only the last look, which is given `note`, says anything. */
function accept<Args>(
  subject: string,
  { args, problems }: { args?: Args; problems: Problem[] },
  note?: (notes: Problem[]) => void,
): Args {
  const errors = problems.filter(isFatal);
  if (!args || errors.length > 0) throw new InvalidArgsError(subject, errors);
  const isNote = ({ level }: Problem): boolean => level === "info" && providersWillRun();
  for (const problem of note ? problems : []) if (!isNote(problem)) announceProblem(subject, problem);
  note?.(problems.filter(isNote));
  return args;
}
