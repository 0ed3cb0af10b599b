import type * as azuread from "@pulumi/azuread";
import * as pulumi from "@pulumi/pulumi";
import { mapValues } from "../../../protocol/formats/json.ts";
import { quote, quoteAll } from "../../../protocol/formats/text.ts";
import type { MatchArgs } from "../../args/common.ts";
import { InvalidArgsError, type Problem } from "../../args/problems.ts";
import { peek } from "../../pulumi/inputs.ts";
import { providersWillRun } from "../../pulumi/run.ts";
import { azuread as sdk, make } from "../../pulumi/stock.ts";
import { transformed } from "../../pulumi/transform.ts";
import type { IssuerInput } from "../issuer.ts";
import type { EntraApiNodes, EntraIssuerArgs, EntraTypes } from "./args.ts";
import { keepApi, validateLostAssignments } from "./existing.ts";
import { withOwners, type OwnerScope } from "./owners.ts";
import { adoptingLostUri } from "./unfinished.ts";

// A role's id is unique within its app alone. It is fixed, since an id read back from the app is unknown in previews.
const ROLE_ID = "5f0c7b52-6a1e-4d0b-9c39-0c1f3d7a8e64";

const IDENTITY_CLAIMS = ["oid", "sub", "appid", "azp", "xms_mirid"];

/** The API that workloads ask tokens for. A token for Graph would not verify. */
export interface Api {
  clientId: pulumi.Output<string>;
  principalId: pulumi.Input<string>;
  roleId: pulumi.Input<string>;
  nodes: EntraApiNodes;
}

export function createApi({ issuer, transform = {} }: IssuerInput<EntraTypes>, scope: OwnerScope): Api {
  const { names, opts } = scope;
  const name = names.own;
  const role = {
    id: ROLE_ID,
    value: "OCI.Exchange",
    displayName: "Exchange tokens with OCI",
    description: "May get a token to exchange with OCI.",
    allowedMemberTypes: ["Application"],
  };
  const api = make(
    sdk().Application,
    ...withOwners(
      scope,
      transform.api,
      name,
      {
        displayName: names.inCloud(),
        description: names.description(),
        api: { requestedAccessTokenVersion: issuer.tokenVersion ?? 1 },
        appRoles: [role],
      },
      // The URI holds the app's own id, so it is a resource of its own, which the app would otherwise wipe.
      ["identifierUris"],
    ),
  );
  const uriArgs = { applicationId: api.id, identifierUri: pulumi.interpolate`api://${api.clientId}` };
  const identifierUri = make(
    sdk().ApplicationIdentifierUri,
    ...adoptingLostUri(
      scope,
      api,
      transformed<azuread.ApplicationIdentifierUriArgs>(transform.identifierUri, name, uriArgs, opts),
    ),
  );
  const principalArgs = { clientId: api.clientId, appRoleAssignmentRequired: issuer.assignment ?? true };
  const apiPrincipal = make(sdk().ServicePrincipal, ...withOwners(scope, transform.apiPrincipal, name, principalArgs));
  return {
    clientId: api.clientId,
    principalId: apiPrincipal.objectId,
    roleId: ROLE_ID,
    nodes: { api, identifierUri, apiPrincipal },
  };
}

/** Where no assignment is required, every app of the tenant gets a token for the API, so the rule alone decides. */
export function validateOpenApi({
  workloads,
  dangerouslyAllowAnySubject,
}: Pick<IssuerInput<EntraTypes>, "workloads" | "dangerouslyAllowAnySubject">): Problem[] {
  const isWide = ({ claim, equals }: MatchArgs): boolean =>
    equals === undefined ||
    (typeof equals === "string" && equals.endsWith("*")) ||
    (typeof claim === "string" && !IDENTITY_CLAIMS.includes(claim));
  return Object.entries(dangerouslyAllowAnySubject ? {} : workloads)
    .filter(([, { match }]) => match && isWide(match))
    .map(([key]) => ({
      path: ["workloads", key, "match"],
      code: "rule-too-wide",
      message:
        "The API app requires no role assignment, so every app in the tenant can get a token for it, and other apps could match this rule.",
      fix: "Remove match: only the workload's own app then gets in. To let every app in, set dangerouslyAllowAnySubject: true.",
    }));
}

export function findApi(
  { issuer, workloads, dangerouslyAllowAnySubject }: IssuerInput<EntraTypes>,
  existing: NonNullable<EntraIssuerArgs["existingApi"]>,
  scope: OwnerScope,
): Api {
  keepApi(scope, existing.clientId);
  const app = sdk().getApplicationOutput({ clientId: existing.clientId }, { parent: scope.parent });
  const principal = sdk().getServicePrincipalOutput({ clientId: existing.clientId }, { parent: scope.parent });
  const matches = pulumi.output(mapValues(workloads, ({ match }) => ({ match })));
  // Looked at, not waited for: a rule that a preview does not know must not hide the API's id.
  const looks = [peek(principal.appRoleAssignmentRequired), peek(principal.objectId), peek(matches)] as const;
  const ofAssignment = pulumi.output(
    Promise.all(looks).then(([required, id, rules]) => {
      if (required.value === false) {
        return validateOpenApi({ workloads: rules.value ?? {}, dangerouslyAllowAnySubject });
      }
      return issuer.assignment === false ? validateLostAssignments(scope, id.value) : [];
    }),
  );
  const validated = pulumi
    .all([app, existing.clientId, existing.appRole, ofAssignment])
    .apply(([found, clientId, appRole, more]) => {
      const roles = (found?.appRoles ?? []).filter(
        (role) => role.enabled && role.allowedMemberTypes.includes("Application"),
      );
      const [role, rival] = roles.filter(({ value }) => appRole === undefined || value === appRole);
      const problems = [...validateOne(issuer, found, clientId), ...(more as Problem[])];
      if (issuer.assignment !== false && (!role || rival)) {
        const message = `The API app's roles for applications are: ${quoteAll(roles.map(({ value }) => value))}.`;
        // `assignment: false` is no way out: it would shut the workloads out of an API that requires one.
        const fix =
          roles.length > 0
            ? "Set appRole to one of them."
            : "In Entra ID, open the app's App roles page and add a role for applications.";
        problems.push({ path: ["issuer", "existingApi", "appRole"], message, fix });
      }
      if (problems.length > 0 && providersWillRun()) throw new InvalidArgsError(`Federation "${scope.name}"`, problems);
      return { clientId, roleId: role?.id ?? "" };
    });
  return { clientId: validated.clientId, principalId: principal.objectId, roleId: validated.roleId, nodes: {} };
}

function validateOne(
  { tokenVersion = 1 }: EntraIssuerArgs,
  app: azuread.GetApplicationResult | undefined,
  clientId: string,
): Problem[] {
  const problems: Problem[] = [];
  const version = app?.apis?.[0]?.requestedAccessTokenVersion || 1;
  if (version !== tokenVersion) {
    const message = `The existing API app issues tokens of version ${version}.`;
    problems.push({ path: ["issuer", "tokenVersion"], message, fix: `Set tokenVersion: ${version}.` });
  }
  if (!app?.identifierUris?.includes(`api://${clientId}`)) {
    const message = `The API app lacks the identifier URI ${quote(`api://${clientId}`)}.`;
    problems.push({
      path: ["issuer", "existingApi", "clientId"],
      message,
      fix: "In Entra ID, open the app's Expose an API page and add it as the Application ID URI.",
    });
  }
  return problems;
}
