import type * as azuread from "@pulumi/azuread";
import type * as pulumi from "@pulumi/pulumi";
import { quote } from "../../../protocol/formats/text.ts";
import * as common from "../../args/common.ts";
import * as is from "../../args/fields.ts";
import type { Transform } from "../../pulumi/transform.ts";
import { tokenArg, type TokenArgs } from "../external.ts";

/** A Microsoft Entra ID tenant. Workloads ask it for a token for an "API app", which stands for OCI. */
export interface EntraIssuerArgs {
  /**
   * The tenant's id.
   * @default the azuread provider's
   */
  tenantId?: pulumi.Input<string>;
  /**
   * The format of the API app's tokens. Version 1 has the issuer `https://sts.windows.net/<tenant>/` and the audience
   * `api://<client-id>`; version 2 has `<login URL>/<tenant>/v2.0` and `<client-id>`. After a switch, OCI refuses
   * the tokens that workloads have cached, and Azure caches a managed identity's for about a day.
   * @default 1
   */
  tokenVersion?: 1 | 2;
  /**
   * Which of Microsoft's clouds the tenant is in, or the URL of another login service. Set the azuread
   * provider's `environment` to match.
   * @default "public"
   */
  cloud?: "public" | "usgovernment" | "china" | { loginUrl: pulumi.Input<string> };
  /**
   * The object ids of all owners of the apps and service principals that the stack makes. Any other owner is removed,
   * so list everybody who deploys. An owner can add a secret to an app, and so act as its workload.
   * @default whoever makes an app owns it, and later runs leave its owners alone
   */
  owners?: pulumi.Input<pulumi.Input<string>[]>;
  /**
   * Whether an app needs a role assignment to get a token for the API app. Set `false` if you may not assign roles.
   * OCI still lets only your workloads in, and a rule that other apps could match is refused.
   * @default true
   */
  assignment?: boolean;
  /**
   * An existing API app to use instead of making one. It needs the identifier URI `api://<client-id>`, and is never
   * changed or deleted, even if this stack made it.
   */
  existingApi?: {
    /** Its application (client) id. */
    clientId: pulumi.Input<string>;
    /**
     * The value of the app role to assign to the workloads.
     * @default its only role for applications
     */
    appRole?: pulumi.Input<string>;
  };
}

/** A token from another issuer, such as GitHub or an AKS cluster, that Entra ID accepts in place of a secret. */
export interface FederatedCredentialArgs {
  /** That token's issuer (`iss`). */
  issuer: pulumi.Input<string>;
  /** That token's subject (`sub`). It must match exactly, including upper and lower case. */
  subject: pulumi.Input<string>;
  /**
   * That token's audience (`aud`). A cluster in a national cloud may still use the public cloud's.
   * @default Entra ID's own for the cloud, such as "api://AzureADTokenExchange"
   */
  audience?: pulumi.Input<string>;
  /**
   * Where the workload finds that token.
   * @default the job's own token on GitHub Actions; else the file in AZURE_FEDERATED_TOKEN_FILE, as on AKS
   */
  token?: TokenArgs;
}

/** An app in the tenant. By default a new one, with a client secret. */
export interface EntraWorkloadArgs {
  /**
   * Raise it by one to get a new secret, which then goes in the connection.
   * @default 0
   */
  generation?: number;
  /**
   * Keeps the secret of the previous `generation`, so that the old connection goes on working.
   * @default false
   */
  keepPrevious?: boolean;
  /** Change it to replace all of the workload's secrets. The old ones stop working in the same `up`. */
  secretVersion?: pulumi.Input<string | number>;
  /**
   * When the secret expires, such as "2030-01-31" or "2030-01-31T12:00:00Z". Set it if your tenant limits how long a
   * secret may last. Changing it replaces the current secret.
   * @default two years after it is made
   */
  secretExpiresAt?: pulumi.Input<string>;
  /** Lets the app sign in with another issuer's token, and gives it no secret. Use this on AKS. */
  federatedCredential?: FederatedCredentialArgs;
  /**
   * The object id of a managed identity, or of another existing service principal. The stack only assigns it the role,
   * and never deletes it, its app or its credentials, even if this stack made them. For AKS, use `federatedCredential`.
   */
  principalId?: pulumi.Input<string>;
  /**
   * With `principalId`: a file or a variable that holds the workload's token for the API app.
   * @default ask Azure's managed identity service
   */
  token?: TokenArgs;
}

/** Transforms for what an Entra issuer makes. */
export interface EntraTransforms {
  /** The API app. */
  api?: Transform<azuread.ApplicationArgs>;
  /** Its identifier URI. */
  identifierUri?: Transform<azuread.ApplicationIdentifierUriArgs>;
  /** Its service principal. */
  apiPrincipal?: Transform<azuread.ServicePrincipalArgs>;
  /** Each workload's app. */
  client?: Transform<azuread.ApplicationArgs>;
  /** Each workload's service principal. */
  clientPrincipal?: Transform<azuread.ServicePrincipalArgs>;
  /** Each workload's role assignment. */
  assignment?: Transform<azuread.AppRoleAssignmentArgs>;
  /** Each workload's secret. */
  password?: Transform<azuread.ApplicationPasswordArgs>;
  /** Each workload's federated credential. */
  federatedCredential?: Transform<azuread.ApplicationFederatedIdentityCredentialArgs>;
}

export interface EntraApiNodes {
  api?: azuread.Application;
  identifierUri?: azuread.ApplicationIdentifierUri;
  apiPrincipal?: azuread.ServicePrincipal;
}

export interface EntraWorkloadNodes {
  client?: azuread.Application;
  clientPrincipal?: azuread.ServicePrincipal;
  assignment?: azuread.AppRoleAssignment;
  password?: azuread.ApplicationPassword;
  previousPassword?: azuread.ApplicationPassword;
  federatedCredential?: azuread.ApplicationFederatedIdentityCredential;
}

export interface EntraTypes {
  issuer: EntraIssuerArgs;
  workload: EntraWorkloadArgs;
  transforms: EntraTransforms;
  nodes: EntraApiNodes & { workloads: Record<string, EntraWorkloadNodes> };
}

/** In lower case, as tokens spell it. */
const guid = is
  .pattern(/^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/i, "a GUID", "Copy the id from the portal; a name will not do.")
  .pipe(is.text((value) => value.toLowerCase()));

/** The provider compares this as text with what Graph returns, so any other spelling would replace the secret each run. */
const instant = is.text((value) => {
  const time = /^\d{4}-\d\d-\d\d(?:T\d\d:\d\d:\d\d(?:\.\d+)?(?:Z|[+-]\d\d:\d\d))?$/.test(value)
    ? Date.parse(value)
    : NaN;
  // `Date` would take 31 February for 3 March.
  if (Number.isNaN(time) || !new Date(value.slice(0, 10)).toJSON().startsWith(value.slice(0, 10)))
    throw is.invalid(`${quote(value)} is not a date.`, "Write 2030-01-31, or 2030-01-31T12:00:00Z.");
  return new Date(time).toISOString().replace(/\.\d+Z$/, "Z");
});

const ownCloud = is.object({ loginUrl: common.serviceUrl });
const namedCloud = is.choice(["public", "usgovernment", "china"]);
const existingApi = is.object({ clientId: guid, appRole: is.line().optional() });

export const issuerShape = is.optional({
  tenantId: guid,
  tokenVersion: is.choice([1, 2]),
  cloud: is.wordOrObject(namedCloud, ownCloud satisfies is.KeysOf<Extract<EntraIssuerArgs["cloud"], object>>),
  owners: is.list(guid, { min: 1 }),
  assignment: is.flag(),
  existingApi: existingApi satisfies is.KeysOf<EntraIssuerArgs["existingApi"]>,
}) satisfies is.KeysOf<EntraIssuerArgs>;

export const workloadShape = is.optional({
  ...common.ROTATION_SHAPE,
  secretVersion: common.secretVersion,
  secretExpiresAt: instant,
  federatedCredential: is.object({
    issuer: common.url,
    subject: common.claimValue,
    audience: common.claimValue.optional(),
    token: tokenArg,
  }) satisfies is.KeysOf<FederatedCredentialArgs>,
  principalId: guid,
  token: tokenArg,
}) satisfies is.KeysOf<EntraWorkloadArgs>;
