import type * as azuread from "@pulumi/azuread";
import type * as pulumi from "@pulumi/pulumi";
import { quote } from "../../../protocol/formats/text.ts";
import * as common from "../../args/common.ts";
import * as is from "../../args/fields.ts";
import type { Transform } from "../../pulumi/transform.ts";
import { tokenArg, type TokenArgs } from "../external.ts";

/** A Microsoft Entra ID tenant. */
export interface EntraIssuerArgs {
  /**
   * The tenant's id.
   * @default the azuread provider's
   */
  tenantId?: pulumi.Input<string>;
  /**
   * The format of the API's tokens. Issuer, key URL and audience follow from it.
   * @default 1
   */
  tokenVersion?: 1 | 2;
  /**
   * Microsoft's cloud, or another login service.
   * @default "public"
   */
  cloud?: "public" | "usgovernment" | "china" | { loginUrl: pulumi.Input<string> };
  /**
   * Whether only assigned apps get a token for the API. `false` serves deployers who may only manage their own apps;
   * the trust still admits our workloads alone.
   * @default true
   */
  assignment?: boolean;
  /**
   * An API app that exists, to use instead of making one. It needs the identifier URI `api://<client-id>`. One that
   * this stack has made is handed over.
   */
  existingApi?: {
    /** Its application (client) id. */
    clientId: pulumi.Input<string>;
    /**
     * The value of the app role to assign.
     * @default its only role for applications
     */
    appRole?: pulumi.Input<string>;
  };
}

/** A token of another issuer that Entra ID takes in place of a secret. */
export interface FederatedCredentialArgs {
  /** That token's `iss`. */
  issuer: pulumi.Input<string>;
  /** That token's `sub`, exactly. */
  subject: pulumi.Input<string>;
  /**
   * That token's `aud`.
   * @default Entra ID's own for the cloud, such as "api://AzureADTokenExchange"
   */
  audience?: pulumi.Input<string>;
  /**
   * Where the workload finds that token.
   * @default GitHub's request URL for GitHub's issuers, else the file that AKS workload identity mounts
   */
  token?: TokenArgs;
}

/** An app of the tenant. By default a new one, with a client secret. */
export interface EntraWorkloadArgs {
  /**
   * Raise it by one to get a new secret, which the connection then carries.
   * @default 0
   */
  generation?: number;
  /**
   * Keeps the secret of the generation before, so that the old connection goes on working.
   * @default false
   */
  keepPrevious?: boolean;
  /** Change it to any other value to replace all of the workload's secrets. The old ones end in the same `up`. */
  secretVersion?: pulumi.Input<string | number>;
  /**
   * When the secret expires, as a date or in RFC 3339. Changing it replaces the current secret.
   * @default two years after it is made
   */
  secretExpiresAt?: pulumi.Input<string>;
  /** Gives the app a federated credential, and no secret. */
  federatedCredential?: FederatedCredentialArgs;
  /**
   * The object id of a managed identity or another service principal that exists. It only gets the assignment. One
   * that this stack has made is handed over, with its app and its credentials.
   */
  principalId?: pulumi.Input<string>;
  /**
   * With `principalId`: where the workload finds its token for the API.
   * @default Azure's managed identity service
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
  if (Number.isNaN(time))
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
