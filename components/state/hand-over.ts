// Nothing that the program names is deleted. Pulumi lets go of a resource that is read under its old URN and id.
import * as pulumi from "@pulumi/pulumi";
import { mapValues, type JsonObject } from "../../protocol/formats/json.ts";
import { quote, redact } from "../../protocol/formats/text.ts";
import { peek } from "../pulumi/inputs.ts";
import { stackOutputs, typeOf } from "../pulumi/internals.ts";
import { mustFinish, perRun, providersWillRun } from "../pulumi/run.ts";
import { madeOf } from "../pulumi/stock.ts";
import { stopRun } from "../pulumi/stop.ts";
import { childUrn, isNamedAfter, readDeployed, type Deployed, type DeployedResource } from "./deployed.ts";
import { refuseUnseenMaker } from "./undeclared.ts";

/**
 * The state does not tell a program which resources were only read, so a second read under this suffix records it.
 * The next run reads neither, Pulumi forgets both, and the new owner may delete the thing without breaking the stack.
 */
const RECEIPT = " (handed over)";

/** A stock resource's class. */
export interface Kind {
  get(name: string, id: string, state: JsonObject, opts: pulumi.CustomResourceOptions): pulumi.CustomResource;
}

/** A resource that one of our components made in an earlier run. */
export interface Owned extends DeployedResource {
  kind: Kind;
}

/** Finds the owned resources of a kind that have this output. */
export type Find = (kind: Kind, output: string, value: unknown) => Owned[];

/** The component that names something as existing. */
export interface Claimant {
  parent: pulumi.Resource;
  /** Its name in the state, with which its children's begin. */
  name: string;
}

const records = perRun(() => ({
  named: new Set<string>(),
  pending: [] as { parent: pulumi.Resource; recorded: Promise<unknown> }[],
  ended: new Set<string>(),
  handedOver: new Set<string>(),
}));

/**
 * Gives up what the program names by `id`, if this stack made it and makes it no longer. `select` gives that resource
 * first, and then those that are part of it. Nothing has to wait for this: Pulumi deletes only after the program ends.
 */
export function handOver(
  claimant: Claimant,
  id: pulumi.Input<string>,
  select: (find: Find, id: string) => Owned[],
  describe: (outputs: JsonObject) => string,
): void {
  if (!providersWillRun()) return;
  const run = async (): Promise<void> => {
    const [deployed, { known, value }] = await Promise.all([readDeployed(), peek(id)]);
    if (!known) return reportUnknown(claimant, deployed, select);
    const find: Find = (kind, output, wanted) => {
      const all = owned(deployed, kind);
      if (output === "id") all.filter((one) => !isNameInUse(one)).forEach(requireId);
      return all.filter((one) => one.outputs[output] === wanted);
    };
    const all = select(find, String(value));
    const [main] = all;
    const pending = all.filter((one) => !hasReceipt(deployed, one));
    if (!main || pending.length === 0 || (await isStillMade(claimant, main))) return;

    pending.forEach(requireId);
    const { handedOver } = records();
    if (handedOver.has(main.urn)) return;
    handedOver.add(main.urn);
    await Promise.all(pending.map((one) => letGo(claimant, one)));
    const what = redact(describe(main.outputs), main.secrets);
    void pulumi.log.info(`Handed over: ${what}. This stack no longer changes or deletes it.`, claimant.parent);
  };
  void mustFinish(`${quote(claimant.name)}, for what it names as existing`, run());
}

/** Records a name that a component relies on. */
export function relyOn(parent: pulumi.Resource, name: pulumi.Input<string>): void {
  const { named, pending, ended } = records();
  const recorded = peek(name).then(({ value, secret }) => {
    if (value === undefined) return;
    named.add(value);
    if (!ended.has(value)) return;
    const message = `This change would rename or delete ${secret ? "something" : value}, which the program relies on as existing.`;
    throw stopRun(`${message}\n  Fix: Put the old name back in the federation that makes it.`);
  });
  pending.push({ parent, recorded });
}

/**
 * Asked before ending `name`. Another component's Output counts only if it has resolved: it may be waiting for the one
 * that asks. One that names it after that is refused, in time for a preview to fail.
 */
export async function isReliedOn(asker: pulumi.Resource, name: string): Promise<boolean> {
  const { named, pending, ended } = records();
  await Promise.all(pending.filter(({ parent }) => parent === asker).map(({ recorded }) => recorded));
  ended.add(name);
  return named.has(name);
}

/** What the stack owns under a child's name, before this run changes it. */
export async function ownedChild(parent: pulumi.Resource, kind: Kind, name: string): Promise<Owned | undefined> {
  const [deployed, { value: parentUrn = "" }] = await Promise.all([readDeployed(), peek(parent.urn)]);
  const found = deployed.child(parentUrn, typeOf(kind), name);
  return found && !hasReceipt(deployed, found) ? { ...found, kind } : undefined;
}

/** The program's own resources of the same type are not ours to give up. */
function owned(deployed: Deployed, kind: Kind): Owned[] {
  return deployed
    .all(typeOf(kind))
    .filter(({ lineage, name }) => lineage.split("$").at(-2)?.startsWith("oci-wif:") && !name.endsWith(RECEIPT))
    .map((one) => ({ ...one, kind }));
}

function hasReceipt(deployed: Deployed, { urn, outputs }: DeployedResource): boolean {
  const receipt = deployed.at(urn + RECEIPT);
  return receipt !== undefined && receipt.outputs.id === outputs.id;
}

/** Read under any other id, the resource would be deleted. */
function requireId({ name, outputs: { id } }: Owned): void {
  if (typeof id === "string" && id !== "") return;
  throw stopRun(
    `The state has no id among the outputs of ${quote(name)}. If that is what the program names as existing, Pulumi ` +
      "would delete it.\n  Fix: Run `pulumi refresh`. If this error stays, take that resource out of the state with " +
      "`pulumi state delete`, which leaves the real one alone.",
  );
}

function isNameInUse({ kind, name }: Owned): boolean {
  return madeOf(kind).some((one) => pulumi.resourceName(one) === name);
}

async function fitsUnder({ parent }: Claimant, { urn, kind, name }: Owned): Promise<boolean> {
  return childUrn((await peek(parent.urn)).value ?? "", typeOf(kind), name) === urn;
}

async function isStillMade(claimant: Claimant, one: Owned): Promise<boolean> {
  await refuseUnseenMaker(claimant.name, one);
  if (isNamedAfter(one, claimant.name) && !isNameInUse(one) && (await fitsUnder(claimant, one))) return false;
  // Another component may make it: one that the program declares later, or under a new name with an alias.
  await peek(stackOutputs());
  const marks = await Promise.all(madeOf(one.kind).flatMap(({ urn, id }) => [peek(urn), peek(id)]));
  return marks.some(({ value }) => value === one.urn || value === one.outputs.id);
}

async function letGo(claimant: Claimant, one: Owned): Promise<void> {
  const { kind, name, outputs, secrets } = one;
  const parent = (await fitsUnder(claimant, one)) ? claimant.parent : standInParent(one);
  const opts = { parent, provider: claimant.parent.getProvider(typeOf(kind)) };
  // With no state, a provider takes a read for an import, whose ids have another form.
  const state = mapValues(outputs, (value) => (holdsAny(value, secrets) ? pulumi.secret(value) : value));
  const read = kind.get(name, String(outputs.id), state, opts);
  await peek(read.urn);
  await peek(kind.get(name + RECEIPT, String(outputs.id), state, { ...opts, dependsOn: read }).urn);
}

function holdsAny(value: unknown, texts: string[]): boolean {
  if (typeof value === "string") return texts.includes(value);
  return typeof value === "object" && value !== null && Object.values(value).some((item) => holdsAny(item, texts));
}

/** A URN holds its ancestors' types, so empty components of those types lead to it. */
function standInParent({ lineage, name }: Owned): pulumi.Resource | undefined {
  const types = lineage.split("$");
  const label = `${name} ${types.pop()?.split(":").at(-1)}${RECEIPT}`;
  return types.reduce<pulumi.Resource | undefined>(
    (parent, type) => new pulumi.ComponentResource(type, label, {}, { parent }),
    undefined,
  );
}

function reportUnknown(claimant: Claimant, deployed: Deployed, select: (find: Find, id: string) => Owned[]): void {
  const atRisk = select((kind) => owned(deployed, kind), "").filter(
    (one) => !isNameInUse(one) && !hasReceipt(deployed, one),
  );
  if (atRisk.length === 0) return;
  const doubt = `It is not known yet whether what "${claimant.name}" names as existing is something that this stack made.`;
  if (!pulumi.runtime.isDryRun()) {
    throw stopRun(`${doubt}\n  Fix: Run \`pulumi up\` for the whole stack, without --target or --exclude.`);
  }
  void pulumi.log.warn(`${doubt} If so, \`up\` keeps it, even though this preview shows its deletion.`);
}
