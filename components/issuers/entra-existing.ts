// Keeps an app that the program names by `existingApi` or `principalId`, even if this stack made it.
import type * as pulumi from "@pulumi/pulumi";
import { quote } from "../../protocol/text.ts";
import { readDeployed } from "../deployed.ts";
import { handOver, typeOf, type Find, type Held } from "../hand-over.ts";
import { peek } from "../inputs.ts";
import { azuread as sdk } from "../stock.ts";
import type { IssuerScope } from "./issuer.ts";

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

function appWithParts(find: Find, clientId: unknown): Held[] {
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
  { names }: IssuerScope,
  current: string[],
  name: string,
  principalId: pulumi.Input<string>,
): Promise<string> {
  const [deployed, { value }] = await Promise.all([readDeployed(), peek(principalId)]);
  const ours = deployed
    .all(typeOf(sdk().AppRoleAssignment))
    .filter((one) => one.name.slice(0, one.name.lastIndexOf(".")) === names.own);
  if (ours.some((one) => one.name === name)) return name;
  return ours.find((one) => one.outputs.principalObjectId === value && !current.includes(one.name))?.name ?? name;
}
