// Keeps a realm or a client that the program names as existing, even if this stack made it.
import * as pulumi from "@pulumi/pulumi";
import type { JsonObject } from "../../../protocol/formats/json.ts";
import { quote, redact } from "../../../protocol/formats/text.ts";
import { InvalidArgsError, type Path } from "../../args/problems.ts";
import { derive, eventually, peek } from "../../pulumi/inputs.ts";
import { typeOf } from "../../pulumi/internals.ts";
import { perRun, providersWillRun } from "../../pulumi/run.ts";
import { keycloak as sdk } from "../../pulumi/stock.ts";
import { readDeployed } from "../../state/deployed.ts";
import { handOver, isReliedOn, ownedChild, relyOn, type Kind } from "../../state/hand-over.ts";
import { isUsedByUnseen } from "../../state/undeclared.ts";
import type { IssuerScope } from "../issuer.ts";

type Text = pulumi.Input<string>;

const realmLabel = (realm: unknown): string => `the Keycloak realm ${quote(realm)}`;
const clientLabel = (realm: unknown, clientId: unknown): string =>
  `the client ${quote(clientId)} of ${realmLabel(realm)}`;

/** The realms that a destroy would delete, each with the federation that makes it. */
const mortalRealms = perRun(() => new Map<unknown, string>());

export function keepRealm({ parent, names }: IssuerScope, realm: Text): void {
  relyOn(parent, derive([realm], realmLabel));
  handOver(
    { parent, name: names.own },
    realm,
    (find, name) => find(sdk().Realm, "realm", name),
    (outputs) => realmLabel(outputs.realm),
  );
}

export function keepClient({ parent, names }: IssuerScope, realm: Text, clientId: Text, foundId: Text): void {
  relyOn(parent, derive([realm, clientId], clientLabel));
  handOver(
    { parent, name: names.own },
    foundId,
    (find, id) => find(sdk().openid.Client, "id", id),
    (outputs) => clientLabel(outputs.realmId, outputs.clientId),
  );
  void Promise.all([peek(realm), peek(foundId)]).then(([{ value }]) => {
    const maker = value && mortalRealms().get(value);
    if (!maker) return;
    const message = `The federation "${maker}" makes the realm, so \`destroy\` deletes it. A client named by existingClient is in that realm, so \`destroy\` would delete it too.`;
    void pulumi.log.warn(`${message}\n  Fix: Set existing: true on the issuer of "${maker}".`, parent);
  });
}

/** Options for the realm that we make. `guest` is a workload whose `existingClient` is in it. */
export function realmOptions(scope: IssuerScope, realm: Text, guest: string | undefined): pulumi.CustomResourceOptions {
  const change = {
    kind: sdk().Realm,
    name: scope.names.own,
    path: ["issuer", "realm"],
    before: (outputs: JsonObject) => realmLabel(outputs.realm),
    after: derive([realm], realmLabel),
    forNewName: "To have a realm with the new name too, add a federation for it.",
  };
  if (guest === undefined) {
    void peek(realm).then(({ value }) => mortalRealms().set(value, scope.name));
    return once(scope, refuseLoss(scope, change));
  }
  const checked = refuseLoss(scope, { ...change, needed: true }).then(() => refuseEmptyRealm(scope, realm, guest));
  // Deleting the realm would take that client along.
  return { ...once(scope, checked), retainOnDelete: true };
}

/** Options for a workload's client that we make. */
export function clientOptions(
  scope: IssuerScope,
  key: string,
  realm: Text,
  clientId: Text,
): pulumi.CustomResourceOptions {
  const change = {
    kind: sdk().openid.Client,
    name: scope.names.ofWorkload(key),
    path: ["workloads", key],
    before: (outputs: JsonObject) => clientLabel(outputs.realmId, outputs.clientId),
    after: derive([realm, clientId], clientLabel),
    forNewName:
      "A client can lead to only one OCI user, so also remove the workload that names it as existingClient, unless the two share a user. " +
      "To have a client with the new name too, add a workload for it.",
  };
  return once(scope, refuseLoss(scope, change));
}

function once({ opts }: IssuerScope, checked: Promise<void>): pulumi.CustomResourceOptions {
  return pulumi.mergeOptions(opts, { dependsOn: eventually(checked.then(() => [])) });
}

interface Change {
  kind: Kind;
  name: string;
  path: Path;
  before(outputs: JsonObject): string;
  after: Text;
  /** The rest of the Fix. */
  forNewName: string;
  /** The old one is relied on, even if nothing names it. */
  needed?: boolean;
}

/** A resource that the program still makes cannot be handed over, so a change of its name has to be stopped. */
async function refuseLoss(scope: IssuerScope, change: Change): Promise<void> {
  const [old, after] = await Promise.all([ownedChild(scope.parent, change.kind, change.name), peek(change.after)]);
  if (!old || !after.known) return;
  const before = change.before(old.outputs);
  if (before === after.value) return;
  const isNeeded = change.needed || (await isUsedByUnseen(scope.names.own, old.outputs.clientId));
  if (!isNeeded && !(await isReliedOn(scope.parent, before))) return;
  const message = `This change would rename or delete ${redact(before, old.secrets)}, which the program still uses through existing or existingClient.`;
  const fix = `Put the old name back. ${change.forNewName}`;
  throw new InvalidArgsError(`Federation "${scope.name}"`, [{ path: change.path, message, fix }]);
}

async function refuseEmptyRealm(scope: IssuerScope, realm: Text, guest: string): Promise<void> {
  const [deployed, { known, value }] = await Promise.all([readDeployed(), peek(realm)]);
  const isDeployed = deployed.all(typeOf(sdk().Realm)).some(({ outputs }) => outputs.realm === value);
  if (isDeployed || !known || !providersWillRun()) return;
  throw new InvalidArgsError(`Federation "${scope.name}"`, [
    {
      path: ["workloads", guest, "existingClient"],
      message: "existingClient names a client that must exist already, but this stack has not created its realm yet.",
      fix: "If the realm exists, set existing: true on the issuer. If not, write clientId in place of existingClient.",
    },
  ]);
}
