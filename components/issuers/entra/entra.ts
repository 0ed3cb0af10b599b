import type * as azuread from "@pulumi/azuread";
import * as pulumi from "@pulumi/pulumi";
import { mapValues } from "../../../protocol/formats/json.ts";
import type { AmbientSource, TokenSource } from "../../../protocol/issuer/source.ts";
import { ENTRA } from "../../../protocol/platforms/table.ts";
import * as is from "../../args/fields.ts";
import type { Problem } from "../../args/problems.ts";
import { after, derive, isStandIn } from "../../pulumi/inputs.ts";
import { azuread as sdk, make } from "../../pulumi/stock.ts";
import { transformed } from "../../pulumi/transform.ts";
import { sourceOf } from "../external.ts";
import type { IssuerDefinition, IssuerInput, WorkloadRecord } from "../issuer.ts";
import { createApi, findApi, validateOpenApi, type Api } from "./api.ts";
import {
  issuerShape,
  workloadShape,
  type EntraTransforms,
  type EntraTypes,
  type EntraWorkloadNodes,
  type FederatedCredentialArgs,
} from "./args.ts";
import { formerAssignment, keepPrincipal } from "./existing.ts";
import { warnOfLockOut, withOwners, type OwnerScope } from "./owners.ts";
import { createSecrets, ROTATION_ADVICE } from "./secrets.ts";
import { warnOfLostAssignment, warnOfRefusedSecret } from "./unfinished.ts";

const PUBLIC_CLOUD = {
  login: "https://login.microsoftonline.com",
  graph: "https://graph.microsoft.com",
  v1: "https://sts.windows.net",
  exchange: "api://AzureADTokenExchange",
};
const CLOUDS = {
  public: PUBLIC_CLOUD,
  usgovernment: {
    ...PUBLIC_CLOUD,
    login: "https://login.microsoftonline.us",
    graph: "https://graph.microsoft.us",
    exchange: "api://AzureADTokenExchangeUSGov",
  },
  china: {
    login: "https://login.partner.microsoftonline.cn",
    graph: "https://microsoftgraph.chinacloudapi.cn",
    v1: "https://sts.chinacloudapi.cn",
    exchange: "api://AzureADTokenExchangeChina",
  },
};
const GITHUB_ISSUERS = /^https:\/\/token\.actions\.|\/_services\/token$/;
/** The file has moved between releases of AKS workload identity, which names it in this variable. */
const AKS_TOKEN: AmbientSource = {
  kind: "file",
  path: "/var/run/secrets/azure/tokens/azure-identity-token",
  pathVariable: "AZURE_FEDERATED_TOKEN_FILE",
};

type Workload = IssuerInput<EntraTypes>["workloads"][string];

interface Tenant extends OwnerScope {
  api: Api;
  tokenUrl: pulumi.Input<string>;
  graphUrl: string;
  exchangeAudience: string;
  assign: boolean;
  /** The names of all its workloads in the state. */
  workloadNames: string[];
  transform: EntraTransforms;
}

/** How a workload proves itself to Entra ID. */
type Credential = Omit<WorkloadRecord, "match" | "identity"> & { nodes: EntraWorkloadNodes };

export const entra: IssuerDefinition<EntraTypes> = {
  issuerShape,
  workloadShape,
  platform: ENTRA,
  recipientClaim: "aud",
  assertionArg: "federatedCredential",
  refineWorkload: (schema) =>
    ["secretVersion", "secretExpiresAt", "generation", "keepPrevious"].reduce(
      (refined, key) => is.oneOf(refined, ["principalId", "federatedCredential", key]),
      schema,
    ),
  children: is.keys(
    "api",
    "identifierUri",
    "apiPrincipal",
    "client",
    "clientPrincipal",
    "assignment",
    "password",
    "federatedCredential",
  ) satisfies is.KeysOf<EntraTransforms>,
  validate: (input) => [...validateTokens(input), ...(input.issuer.assignment === false ? validateOpenApi(input) : [])],
  // A tenant that is left out is known only to the provider, and is the same for all.
  identify: ({ tenantId, tokenVersion = 1, cloud = "public" }) =>
    [tenantId, tokenVersion, cloud].some(isStandIn) ? undefined : JSON.stringify([tenantId, tokenVersion, cloud]),

  create(input, given) {
    const { issuer, transform = {} } = input;
    const { tokenVersion = 1, cloud = "public", existingApi } = issuer;
    const hosts = typeof cloud === "string" ? CLOUDS[cloud] : { ...PUBLIC_CLOUD, login: cloud.loginUrl };
    const deployer = sdk().getClientConfigOutput({ parent: given.parent });
    const tenantId = issuer.tenantId ?? deployer.tenantId;
    const inTenant = (host: pulumi.Input<string>, path: string): pulumi.Input<string> =>
      derive([host, tenantId], (base, id) => `${base}/${id}/${path}`);

    const scope = { ...given, owners: issuer.owners, deployerId: deployer.objectId };
    void warnOfLockOut(scope);
    const api = existingApi ? findApi(input, existingApi, scope) : createApi(input, scope);
    const tokenUrl = inTenant(hosts.login, "oauth2/v2.0/token");
    const tenant = {
      ...scope,
      api,
      tokenUrl,
      graphUrl: hosts.graph,
      exchangeAudience: hosts.exchange,
      assign: issuer.assignment ?? true,
      workloadNames: Object.keys(input.workloads).map((key) => scope.names.ofWorkload(key)),
      transform,
    };
    const workloads = mapValues(input.workloads, (workload, key) =>
      createWorkload(tenant, scope.names.ofWorkload(key), workload),
    );

    const assignments = Object.values(workloads).flatMap(({ nodes }) => nodes.assignment ?? []);
    return {
      issuer: tokenVersion === 1 ? inTenant(hosts.v1, "") : inTenant(hosts.login, "v2.0"),
      keys: { publicKeyEndpoint: inTenant(hosts.login, tokenVersion === 1 ? "discovery/keys" : "discovery/v2.0/keys") },
      // Without it, any other API that a workload calls could replay its token here.
      recipient: {
        name: "aud",
        values: [tokenVersion === 1 ? pulumi.interpolate`api://${api.clientId}` : api.clientId],
      },
      workloads,
      deletesCredentials: true,
      triggers: [...Object.values<pulumi.CustomResource>({ ...api.nodes }), ...assignments].map(({ id }) => id),
      nodes: { ...api.nodes, workloads: mapValues(workloads, ({ nodes }) => nodes) },
    };
  },
};

function validateTokens({ workloads }: IssuerInput<EntraTypes>): Problem[] {
  return Object.entries(workloads)
    .filter(([, { token, principalId }]) => token && principalId === undefined)
    .map(([key]) => ({
      path: ["workloads", key, "token"],
      message: "It only applies together with principalId.",
      fix: "Remove token. For a federated credential, give it inside federatedCredential.",
    }));
}

function createWorkload(
  tenant: Tenant,
  name: string,
  workload: Workload,
): WorkloadRecord & { nodes: EntraWorkloadNodes } {
  const { api, transform } = tenant;
  const { principalId, identity, credential } =
    workload.principalId === undefined
      ? createClient(tenant, name, workload)
      : usePrincipal(tenant, workload.principalId, workload);
  const assignmentArgs = { appRoleId: api.roleId, principalObjectId: principalId, resourceObjectId: api.principalId };
  const former = workload.principalId && formerAssignment(tenant, tenant.workloadNames, name, workload.principalId);
  const opts = former ? { ...tenant.opts, aliases: [{ name: former }] } : tenant.opts;
  const assignment = tenant.assign
    ? make(sdk().AppRoleAssignment, ...transformed(transform.assignment, name, assignmentArgs, opts))
    : undefined;
  if (assignment) void warnOfLostAssignment(tenant, name, assignmentArgs);
  const nodes = { ...credential.nodes, assignment };
  const needed = Object.values({ ...api.nodes, ...nodes }).filter((node) => node !== undefined);
  return {
    ...credential,
    match: workload.match ?? { claim: "oid", equals: principalId },
    token: after(needed, credential.token),
    identity,
    nodes,
  };
}

interface Principal {
  principalId: pulumi.Input<string>;
  identity: pulumi.Input<string>;
  credential: Credential;
}

function usePrincipal(tenant: Tenant, principalId: pulumi.Input<string>, { token }: Workload): Principal {
  keepPrincipal(tenant, principalId);
  const managed = derive([tenant.api.clientId, principalId], (clientId, id): TokenSource => ({
    kind: "managedIdentity",
    resource: `api://${clientId}`,
    principalId: id,
  }));
  return {
    principalId,
    identity: "an existing Entra service principal",
    credential: { token: token ? sourceOf(token) : managed, bringsOwnCredential: true, nodes: {} },
  };
}

function createClient(tenant: Tenant, name: string, workload: Workload): Principal {
  const { transform } = tenant;
  const clientArgs = { displayName: tenant.names.inCloud(name), description: tenant.names.description(name) };
  const client = make(sdk().Application, ...withOwners(tenant, transform.client, name, clientArgs));
  const clientPrincipal = make(
    sdk().ServicePrincipal,
    ...withOwners(tenant, transform.clientPrincipal, name, { clientId: client.clientId }),
  );
  const credential = workload.federatedCredential
    ? createFederatedCredential(tenant, name, client, workload.federatedCredential)
    : createSecret(tenant, name, client, workload);
  return {
    principalId: clientPrincipal.objectId,
    identity: `the Entra app ${clientArgs.displayName}`,
    credential: { ...credential, nodes: { ...credential.nodes, client, clientPrincipal } },
  };
}

function tokenRequest(
  { api, tokenUrl }: Tenant,
  { clientId }: azuread.Application,
): Record<"url" | "clientId" | "scope", pulumi.Input<string>> {
  return { url: tokenUrl, clientId, scope: pulumi.interpolate`api://${api.clientId}/.default` };
}

function createSecret(tenant: Tenant, name: string, client: azuread.Application, workload: Workload): Credential {
  const nodes = createSecrets({ name, client, opts: tenant.opts, transform: tenant.transform.password }, workload);
  void warnOfRefusedSecret(tenant, name);
  const sourceWith = ({ value }: azuread.ApplicationPassword): pulumi.Input<TokenSource> =>
    pulumi.output({ kind: "clientCredentials" as const, ...tokenRequest(tenant, client), clientSecret: value });
  return {
    token: sourceWith(nodes.password),
    previousToken: nodes.previousPassword && sourceWith(nodes.previousPassword),
    rotationAdvice: ROTATION_ADVICE,
    secretExpiresAt: nodes.password.endDate,
    nodes,
  };
}

function createFederatedCredential(
  tenant: Tenant,
  name: string,
  client: azuread.Application,
  given: FederatedCredentialArgs,
): Credential {
  const { issuer, subject, audience = tenant.exchangeAudience, token } = given;
  const args = { applicationId: client.id, displayName: "oci-wif", issuer, subject, audiences: [audience] };
  const federatedCredential = make(
    sdk().ApplicationFederatedIdentityCredential,
    // Issuer and subject are unique within an app, so the old one has to go first.
    ...transformed(tenant.transform.federatedCredential, name, args, { ...tenant.opts, deleteBeforeReplace: true }),
  );
  const usual = derive([issuer, audience], (url, value): AmbientSource =>
    GITHUB_ISSUERS.test(url) ? { kind: "github", audience: value } : AKS_TOKEN,
  );
  return {
    token: pulumi.output({
      kind: "clientAssertion" as const,
      ...tokenRequest(tenant, client),
      assertion: token ? sourceOf(token) : usual,
    }),
    assertedBy: { issuer, subject },
    nodes: { federatedCredential },
  };
}
