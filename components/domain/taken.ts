// Oracle's provider repeats a create whose name is taken for two minutes, and then says only "409-BadErrorResponse".
import type * as pulumi from "@pulumi/pulumi";
import { error } from "../../protocol/findings.ts";
import { quote } from "../../protocol/formats/text.ts";
import type { Asker } from "../deployer/ask.ts";
import { refuse } from "../guard/refusal.ts";
import { peek } from "../pulumi/inputs.ts";
import { describeFindings } from "../pulumi/report.ts";
import { readDeployed } from "../state/deployed.ts";
import { STOCK, type InDomain } from "../state/types.ts";
import { findInDomain, findInState, type Named } from "./search.ts";

/** What to do if it is somebody else's. */
const OTHERWISE = {
  app: "choose another exchangeApp.name or adminApp.name. To use that app, name it in exchangeApp.existing",
  user: "give the service user another name. To use that user, with all that it may do, write existing in place of name",
  group: "give the group another displayName in transform.group",
};

/** A resource that the program declares. */
export interface Wanted {
  kind: Named["kind"];
  name: pulumi.Input<string>;
  idcsEndpoint: pulumi.Input<string>;
}

/** Refuses the run if the domain has that name, and the stack does not. Gives what the resource has to depend on. */
export async function refuseTaken(
  asker: Asker,
  { kind, name, idcsEndpoint }: Wanted,
  opts: pulumi.CustomResourceOptions = {},
): Promise<pulumi.Resource[]> {
  // A name that is not plain may come from a resource that waits for this answer.
  if (typeof name !== "string" || opts.import) return [];
  const [{ value: url }, deployed] = await Promise.all([peek(idcsEndpoint), readDeployed()]);
  if (!url || (await findInState({ kind, name, idcsEndpoint: url }))) return [];

  const holder = await findInDomain(asker, { kind, name, idcsEndpoint: url });
  if (typeof holder !== "object") return [];
  if (deployed.all<InDomain>(STOCK[kind]).some(({ outputs }) => outputs.id === holder.id)) return [];
  const finding = error(
    "name-taken",
    `The domain already has the ${kind} ${quote(name)}, which is not in this stack's state.`,
    `If a killed run of this stack left it behind, delete it in OCI's console and run again. Otherwise ${OTHERWISE[kind]}.`,
  );
  return refuse(`${asker.subject} ${kind} ${name}`, describeFindings(asker.subject, [finding]));
}
