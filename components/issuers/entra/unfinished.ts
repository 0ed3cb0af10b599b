// What an earlier run began and did not finish. Pulumi does not tell a program why a create failed, so the next run
// has to conclude it from the state. The provider reads a new identifier URI or role assignment back just once: if
// Microsoft Graph lags, the thing exists, the state lacks it, and every later create is refused.
import type * as azuread from "@pulumi/azuread";
import type * as pulumi from "@pulumi/pulumi";
import { quote } from "../../../protocol/formats/text.ts";
import { peek } from "../../pulumi/inputs.ts";
import { warnBeforeWrite } from "../../pulumi/report.ts";
import { typeOf } from "../../pulumi/internals.ts";
import { providersWillRun } from "../../pulumi/run.ts";
import { azuread as sdk } from "../../pulumi/stock.ts";
import { readDeployed } from "../../state/deployed.ts";
import { ownedChild, type Kind } from "../../state/hand-over.ts";
import { SERVICE_USER } from "../../state/types.ts";
import type { IssuerScope } from "../issuer.ts";

/** Just under 180 days, which is a common limit. */
const SHORT_SECRET_DAYS = 179;

async function isDeployed(kind: Kind, wanted: Record<string, unknown>): Promise<boolean> {
  const all = (await readDeployed()).all(typeOf(kind));
  return all.some(({ outputs }) => Object.entries(wanted).every(([key, value]) => outputs[key] === value));
}

/** Imports the URI if the API has it and the state does not. Only a resource transform can decide on `import` this late. */
export function adoptingLostUri(
  { parent }: IssuerScope,
  api: azuread.Application,
  [name, args, opts]: [string, azuread.ApplicationIdentifierUriArgs, pulumi.CustomResourceOptions],
): [string, azuread.ApplicationIdentifierUriArgs, pulumi.CustomResourceOptions] {
  if (!providersWillRun()) return [name, args, opts];
  const adopt: pulumi.ResourceTransform = async (resource) => {
    const [{ value: id }, { value: objectId }, { value: uri }] = await Promise.all([
      peek(api.id),
      peek(api.objectId),
      peek(args.identifierUri),
    ]);
    if (!id || !uri || !(await isDeployed(sdk().Application, { id }))) return undefined;
    if (await isDeployed(sdk().ApplicationIdentifierUri, { applicationId: id })) return undefined;
    const { identifierUris } = await sdk().getApplication({ objectId }, { parent, provider: opts.provider });
    if (!identifierUris.includes(uri)) return undefined;
    const lost = `${id}/identifierUris/${Buffer.from(uri).toString("base64")}`;
    return { props: resource.props, opts: { ...resource.opts, import: lost } };
  };
  return [name, args, { ...opts, transforms: [...(opts.transforms ?? []), adopt] }];
}

/** Its id is random and the provider cannot list assignments, so a lost one cannot be imported. */
export async function warnOfLostAssignment(
  scope: IssuerScope & { graphUrl: string },
  name: string,
  assignment: azuread.AppRoleAssignmentArgs,
): Promise<void> {
  const [deployed, { value: principalObjectId }, { value: resourceObjectId }] = await Promise.all([
    readDeployed(),
    peek(assignment.principalObjectId),
    peek(assignment.resourceObjectId),
  ]);
  if (!principalObjectId || !resourceObjectId) return;
  const principals = deployed.all(typeOf(sdk().ServicePrincipal));
  const wasBegun = [...principals, ...deployed.all(SERVICE_USER)].some((one) => one.name === name);
  const api = principals.find(({ outputs }) => outputs.objectId === resourceObjectId);
  // With `assignment: false` until now, none was ever asked for.
  if (!wasBegun || api?.outputs.appRoleAssignmentRequired === false) return;
  if (await isDeployed(sdk().AppRoleAssignment, { principalObjectId, resourceObjectId })) return;

  const url = `${scope.graphUrl}/v1.0/servicePrincipals/${resourceObjectId}/appRoleAssignedTo`;
  const ofRole = (await peek(assignment.appRoleId)).value;
  await warnBeforeWrite(
    `The state has no role assignment for ${name}. If \`up\` fails with "Permission being assigned already exists", ` +
      "an earlier run made one, and Entra ID was too slow to confirm it.\n" +
      "  Fix: Only in that case, find its id and delete it with Azure's CLI. Then run `pulumi up`, which makes it again.\n" +
      `    az rest --url ${url} --query "value[?principalId=='${principalObjectId}' && appRoleId=='${ofRole}'].id"\n` +
      `    az rest --method DELETE --url ${url}/<id>`,
    scope.parent,
  );
}

/** An app in the state with no credential at all is what a refused secret leaves behind. */
export async function warnOfRefusedSecret({ parent }: IssuerScope, name: string): Promise<void> {
  const { Application, ApplicationPassword, ApplicationFederatedIdentityCredential } = sdk();
  const app = await ownedChild(parent, Application, name);
  if (!app) return;
  for (const kind of [ApplicationPassword, ApplicationFederatedIdentityCredential]) {
    if (await isDeployed(kind, { applicationId: app.outputs.id })) return;
  }
  const date = new Date(Date.now() + SHORT_SECRET_DAYS * 86_400_000).toISOString().slice(0, 10);
  await warnBeforeWrite(
    `The state has no client secret for ${name}. If an earlier run failed with CredentialInvalidLifetimeAsPerAppPolicy, ` +
      "your tenant limits how long a secret may last. The default is two years.\n" +
      `  Fix: Only in that case, give the workload a date within the limit. For 180 days, set secretExpiresAt: ${quote(date)}.`,
    parent,
  );
}
