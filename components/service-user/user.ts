// The user of a `ServiceUser`: made, or found.
import type { DomainsUser, DomainsUserArgs } from "@pulumi/oci/identity/index.js";
import * as pulumi from "@pulumi/pulumi";
import { newUser, type Principal } from "../../protocol/access/setup.ts";
import { equalsFilter } from "../../protocol/admin/scim.ts";
import { error } from "../../protocol/findings.ts";
import { quote } from "../../protocol/formats/text.ts";
import type { Asker } from "../deployer/ask.ts";
import { findInState } from "../domain/search.ts";
import { switchNow, warnOfSwitchedOff } from "../domain/switched-off.ts";
import { refuseTaken, type Wanted } from "../domain/taken.ts";
import type { Guard } from "../guard/guard.ts";
import { Values } from "../guard/values.ts";
import { waitingFor } from "../pulumi/inputs.ts";
import type { Names } from "../pulumi/names.ts";
import { describeFindings } from "../pulumi/report.ts";
import { providersWillRun } from "../pulumi/run.ts";
import { identity, make } from "../pulumi/stock.ts";
import { stopRun } from "../pulumi/stop.ts";
import { transformed } from "../pulumi/transform.ts";
import { aliasesOfSame } from "../state/aliases.ts";
import { handOver } from "../state/hand-over.ts";
import { STOCK } from "../state/types.ts";
import type { OfWorkload, ServiceUserArgs } from "./args.ts";

export interface UserScope {
  asker: Asker;
  parent: pulumi.Resource;
  names: Names;
  guard: Guard;
  idcsEndpoint: pulumi.Input<string>;
  /** @internal */
  workload: OfWorkload | undefined;
}

export interface User {
  resource?: DomainsUser;
  facts: pulumi.Output<{ id: string; ocid: string; tenancyOcid: string }> | DomainsUser;
  name: pulumi.Input<string>;
  /** Who it is, which is known before it is made. */
  principal: Promise<Principal>;
}

export function unlessTaken(
  { asker, guard, idcsEndpoint }: UserScope,
  wanted: Omit<Wanted, "idcsEndpoint">,
  opts: pulumi.CustomResourceOptions,
): pulumi.CustomResourceOptions {
  const refusal = refuseTaken(asker, { ...wanted, idcsEndpoint }, opts);
  guard.checks.start.push(refusal);
  return waitingFor(opts, refusal);
}

export function createUser(scope: UserScope, { name: given, transform }: ServiceUserArgs): User {
  const { asker, parent, names, guard, idcsEndpoint } = scope;
  const switchOn = scope.workload?.switchOn;
  const userName = given ?? names.inCloud();
  // Named after the user, so that a rename is a new resource: the old one can go only after the trust's update.
  const own = { parent, type: STOCK.user, name: `${names.own}-${userName}` };
  const asItIs = Promise.withResolvers<boolean | undefined>();
  const [child, args, opts] = transformed<DomainsUserArgs>(
    transform?.user,
    own.name,
    {
      idcsEndpoint,
      schemas: ["urn:ietf:params:scim:schemas:core:2.0:User"],
      userName,
      // The state may say that the user is on already. Another description has it written all the same.
      description: names.description() + (switchOn ? " (active: true)" : ""),
      urnietfparamsscimschemasoracleidcsextensionuserUser: { serviceUser: true },
      active: switchOn ? true : asItIs.promise,
      // Lets it go even if somebody has put it in a group of theirs.
      forceDelete: true,
    },
    {
      parent,
      ignoreChanges: ["schemas"],
      aliases: aliasesOfSame(own, idcsEndpoint, ({ outputs }) => outputs.userName === userName),
    },
  );
  const user = { kind: "user", name: args.userName, idcsEndpoint } as const;
  const isActive = switchNow(asker, user).then(({ active }) => active);
  asItIs.resolve(isActive);
  const principal = principalOf(user);
  guard.declare({
    async read() {
      if ((await isActive) !== false) return {};
      if (args.active === asItIs.promise) await warnOfSwitchedOff(asker, user);
      return { switchesOn: args.active === true ? [await principal] : [] };
    },
  });
  const resource = make(identity().DomainsUser, child, args, unlessTaken(scope, user, opts));
  return { resource, facts: resource, name: args.userName, principal };
}

async function principalOf(user: Wanted): Promise<Principal> {
  const values = new Values();
  const [name, idcsEndpoint] = await Promise.all([values.text(user.name), values.text(user.idcsEndpoint)]);
  return (await findInState({ kind: "user", name, idcsEndpoint }))?.id ?? newUser(idcsEndpoint, name);
}

export function findUser(
  { asker, parent, names, idcsEndpoint, workload }: UserScope,
  { existing: name = "" }: ServiceUserArgs,
): User {
  const userFilter = pulumi.output(name).apply((value) => equalsFilter("userName", value));
  const found = identity().getDomainsUsersOutput({ idcsEndpoint, userFilter, attributeSets: ["all"] }, { parent });
  const refuse = (...finding: Parameters<typeof error>): pulumi.RunError =>
    stopRun(describeFindings(asker.subject, [error(...finding)]));
  const facts = pulumi.all([found, name]).apply(([result, asked]) => {
    const [one] = result?.users ?? [];
    const [extension] = one?.urnietfparamsscimschemasoracleidcsextensionuserUsers ?? [];
    if (!one) {
      if (!providersWillRun()) return { id: asked, ocid: asked, tenancyOcid: "" };
      throw refuse("user-not-found", `The domain has no user ${quote(asked)}.`, "Check the name, or create the user.");
    }
    if (!workload?.mapped && !extension?.serviceUser) {
      throw refuse(
        "user-not-service-user",
        `${quote(asked)} is an ordinary user, and a rule can lead only to a service user.`,
        "Name a service user instead, or remove existing to get a new one: an ordinary user cannot be turned into one.",
      );
    }
    if (one.active === false) void warnOfSwitchedOff(asker, { kind: "user", name });
    return { id: one.id, ocid: one.ocid, tenancyOcid: one.tenancyOcid };
  });
  handOver(
    { parent, name: names.own },
    facts.id,
    (find, id) => find(identity().DomainsUser, "id", id),
    ({ userName }) => `the user ${String(userName)}`,
  );
  return { facts, name, principal: new Values().text(facts.id) };
}
