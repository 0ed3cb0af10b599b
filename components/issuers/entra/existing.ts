// Keeps an app that the program names by `existingApi` or `principalId`, even if this stack made it.
import type * as pulumi from "@pulumi/pulumi";
import { quote } from "../../../protocol/formats/text.ts";
import type { Problem } from "../../args/problems.ts";
import { peek } from "../../pulumi/inputs.ts";
import { typeOf } from "../../pulumi/internals.ts";
import { azuread as sdk } from "../../pulumi/stock.ts";
import { readDeployed, type DeployedResource } from "../../state/deployed.ts";
import { handOver, type Find, type Kind, type Owned } from "../../state/hand-over.ts";
import type { IssuerScope } from "../issuer.ts";

export function keepApi({ parent, names }: IssuerScope, clientId: pulumi.Input<string>): void {
  handOver(
    { parent, name: names.own },
    clientId,
    appWithParts,
    ({ displayName }) => `the Entra API app ${quote(displayName)}`,
  );
}

export function keepPrincipal({ parent, names }: IssuerScope, principalId: pulumi.Input<string>): void {
  handOver(
    { parent, name: names.own },
    principalId,
    (find, id) =>
      find(sdk().ServicePrincipal, "objectId", id).flatMap(({ outputs }) => appWithParts(find, outputs.clientId)),
    ({ displayName }) =>
      `the Entra app ${quote(displayName)}, whose credentials work until you remove them in Entra ID`,
  );
}

function appWithParts(find: Find, clientId: unknown): Owned[] {
  const { Application, ServicePrincipal, ApplicationIdentifierUri, ApplicationPassword } = sdk();
  const [app] = find(Application, "clientId", clientId);
  if (!app) return [];
  const parts = [ApplicationIdentifierUri, ApplicationPassword, sdk().ApplicationFederatedIdentityCredential];
  return [
    app,
    ...find(ServicePrincipal, "clientId", clientId),
    ...parts.flatMap((kind) => find(kind, "applicationId", app.outputs.id)),
  ];
}

/**
 * The name under which the stack has assigned this principal. Entra ID refuses a second assignment, so the one of a
 * workload that is gone has to pass to the workload that names its principal now.
 */
export async function formerAssignment(
  scope: IssuerScope,
  current: string[],
  name: string,
  principalId: pulumi.Input<string>,
): Promise<string> {
  const [ours, { value }] = await Promise.all([assignmentsOf(scope), peek(principalId)]);
  if (ours.some((one) => one.name === name)) return name;
  return ours.find((one) => one.outputs.principalObjectId === value && !current.includes(one.name))?.name ?? name;
}

/** For `assignment: false` on an existing API that requires one. The smoke check would pass: deletions come after it. */
export async function validateLostAssignments(scope: IssuerScope, apiPrincipalId: unknown): Promise<Problem[]> {
  if (!(await assignmentsOf(scope)).some(({ outputs }) => outputs.resourceObjectId === apiPrincipalId)) return [];
  const message = "The API app requires role assignments, so deleting those of the workloads would shut them out.";
  return [{ path: ["issuer", "assignment"], message, fix: "Remove assignment: false." }];
}

function assignmentsOf(scope: IssuerScope): Promise<DeployedResource[]> {
  return deployedChildren(scope, sdk().AppRoleAssignment);
}

/** The federation's resources of one kind in the state: the API's and its workloads'. */
export async function deployedChildren({ names }: IssuerScope, kind: Kind): Promise<DeployedResource[]> {
  const all = (await readDeployed()).all(typeOf(kind));
  return all.filter(({ name }) => name === names.own || name.slice(0, name.lastIndexOf(".")) === names.own);
}
