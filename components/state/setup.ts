// Who may do what by the stack's state. It comes from the children's own outputs, which only a write changes.
import { baseOf } from "../../protocol/access/apps.ts";
import * as read from "../../protocol/access/read.ts";
import type { Connections, ExchangeApp, Grant, Part, Setup, Trust } from "../../protocol/access/setup.ts";
import { mapValues } from "../../protocol/formats/json.ts";
import type { AppControlState } from "../providers/app-control.ts";
import type { ExchangeCheckState } from "../providers/exchange-check.ts";
import type { MembershipsState } from "../providers/memberships.ts";
import type { PublishedKeysState } from "../providers/published-keys.ts";
import type { TrustState } from "../providers/trust-state.ts";
import { dynamicType } from "../pulumi/dynamic-resource.ts";
import { Names, namesIn, policyNumber } from "../pulumi/names.ts";
import { perRun } from "../pulumi/run.ts";
import { childUrn, readDeployed, type Deployed, type DeployedResource } from "./deployed.ts";
import {
  FEDERATION,
  PUBLISHED_KEYS,
  SERVICE_USER,
  STOCK,
  type FederationState,
  type HandedOut,
  type InDomain,
} from "./types.ts";

type Grants = Pick<Part, "grants" | "secrets">;

export const partId = (lineage: string, name: string): string => `${lineage}::${name}`;

export const deployedSetup: () => Promise<Setup> = perRun(async () => {
  const deployed = await readDeployed();
  const trustType = dynamicType("IdentityPropagationTrust");
  const users = new Set(deployed.all(SERVICE_USER));
  const trusts = new Set(deployed.all<TrustState>(trustType));

  const federations = deployed.all<FederationState>(FEDERATION).map((federation) => {
    const { urn, name } = federation;
    const trust = deployed.child<TrustState>(urn, trustType, name);
    const own = [...users].filter((user) => user.urn.replace(/\.[^.]*$/, "") === childUrn(urn, SERVICE_USER, name));
    own.forEach((user) => users.delete(user));
    if (trust) trusts.delete(trust);
    const grants = [...own.map((user) => grantsOfUser(deployed, user)), ...sharedPolicies(deployed, federation, trust)];
    return federationPart(deployed, federation, trust?.outputs, grants);
  });
  return [
    ...federations,
    ...[...users].map((user) => partOf("ServiceUser", user, [grantsOfUser(deployed, user)])),
    ...[...trusts].map((trust) => ({
      ...partOf("IdentityPropagationTrust", trust, [{ grants: [], secrets: trust.outputs.concealed ?? [] }]),
      trust: read.readTrust(trust.outputs),
    })),
  ];
});

function partOf(kind: Part["kind"], { lineage, name }: DeployedResource<unknown>, all: Grants[]): Part {
  const [grants, secrets] = [all.flatMap((one) => one.grants), all.flatMap((one) => one.secrets)];
  return { id: partId(lineage, name), kind, name, stateName: name, grants, secrets };
}

function federationPart(
  deployed: Deployed,
  federation: DeployedResource<FederationState>,
  trust: TrustState | undefined,
  grants: Grants[],
): Part {
  const part = partOf("Federation", federation, grants);
  if (federation.outputs.retained) part.keptBy = "retainOnDelete";
  if (!trust) return part;
  const handedOut = handedOutBy(deployed, federation);
  const controls = deployed
    .all<AppControlState>(dynamicType("AppControl"))
    .filter(({ outputs }) => outputs.domainUrl === trust.domainUrl && trust.oauthClients?.includes(outputs.clientId));
  const copy = deployed.child<PublishedKeysState>(
    federation.urn,
    dynamicType(PUBLISHED_KEYS),
    federation.name,
  )?.outputs;
  const publishedKeys = copy?.url === trust.publicKeyEndpoint ? copy?.keys : undefined;
  const admitting = read.readTrust({ ...trust, publishedKeys }, handedOut);
  const lastKeys = lastKeysOf(federation.outputs, handedOut, admitting);
  const connections: Connections = {
    names: namesIn(trust.owner.label),
    exchangeApps: controls.map(({ outputs }) => exchangeAppOf(deployed, outputs)),
    adminApp: trust.admin.managed ? trust.admin.clientId : undefined,
    workloads: mapValues(handedOut, ({ tokens, userId }, first) => ({
      key: lastKeys.get(first) ?? first,
      user: trust.rules?.[first]?.userId ?? userId,
      credentials: tokens?.filter((token) => "clientId" in token).map(read.readCredential),
    })),
  };
  const versions = controls.flatMap(({ outputs, secrets }) => secrets.filter((one) => one === outputs.secretVersion));
  const secrets = [...part.secrets, ...(trust.concealed ?? []), ...versions];
  return { ...part, trust: admitting, connections, secrets };
}

/** Only `access` has the key of a workload with `createdAs`, and only its rule tells whose that is. */
function lastKeysOf(
  { access = {} }: FederationState,
  handedOut: object,
  { rules }: Trust,
): Map<string, string | undefined> {
  const renamed = Object.entries(access).filter(([key]) => !Object.hasOwn(handedOut, key));
  const keyByRule = new Map(renamed.map(([key, { rule }]) => [rule, key]));
  return new Map(rules.map(({ workload, rule }) => [workload, keyByRule.get(rule)]));
}

export function handedOutBy(
  deployed: Deployed,
  federation: DeployedResource<FederationState>,
): Record<string, HandedOut> {
  const { urn, name, outputs } = federation;
  if (outputs.handedOut) return outputs.handedOut;
  // The first release stored no record, and the smoke check's inputs have the connections.
  const checked = deployed.child<ExchangeCheckState>(urn, dynamicType("ExchangeCheck"), name)?.outputs.workloads;
  return mapValues(outputs.access ?? {}, ({ rule }, key) => {
    const token = checked?.[key]?.connection.token;
    return { tokens: token && [token], rule };
  });
}

function exchangeAppOf(deployed: Deployed, control: AppControlState): ExchangeApp {
  const { clientId, appId: id, secretVersion, clientSecret: secret, existing } = control;
  const app = deployed.all<InDomain>(STOCK.app).find(({ outputs }) => outputs.id === id);
  const names = namesIn(app?.outputs.description ?? "");
  const isNamedAfter = names && new Names(names.name, names).ofApp("exchange") === baseOf(clientId);
  return { clientId, id, secretVersion, secret, existing, names: isNamedAfter ? names : undefined };
}

function withSecrets(grant: Grant, { secrets }: DeployedResource<unknown>): Grants {
  return {
    grants: [grant],
    secrets: secrets.length > 0 ? [...secrets, ...grant.statements.map(({ text }) => text)] : [],
  };
}

function grantsOfUser(deployed: Deployed, { urn, name }: DeployedResource): Grants {
  const members = deployed.child<InDomain>(urn, STOCK.group, name)?.outputs.members?.map(({ value }) => value) ?? [];
  const policy = deployed.child<read.PolicyFacts>(urn, STOCK.policy, name);
  const own = policy
    ? withSecrets(read.readGroupPolicy(name, members, policy.outputs), policy)
    : { grants: [], secrets: [] };
  const memberships = deployed.child<MembershipsState>(urn, dynamicType("GroupMemberships"), name)?.outputs;
  if (!memberships) return own;
  const { userId, groups, joined, concealed = [] } = memberships;
  const all = new Map([...joined.map((group) => group.name), ...groups].map((group) => [group.toLowerCase(), group]));
  return {
    grants: [...own.grants, read.readMemberships(name, userId, [...all.values()])],
    secrets: [...own.secrets, ...concealed],
  };
}

/** The policies that a federation's resource principals share. */
export function policiesOf(deployed: Deployed, federation: string): DeployedResource<read.PolicyFacts>[] {
  return deployed
    .all<read.PolicyFacts>(STOCK.policy)
    .filter(({ name, lineage }) => lineage.endsWith(`${FEDERATION}$${STOCK.policy}`) && policyNumber(federation, name));
}

function sharedPolicies(
  deployed: Deployed,
  { urn, name }: DeployedResource<unknown>,
  trust?: DeployedResource<TrustState>,
): Grants[] {
  return policiesOf(deployed, name)
    .filter((policy) => policy.urn === childUrn(urn, STOCK.policy, policy.name))
    .map((policy) => {
      const isNamed = ({ outputs }: DeployedResource<InDomain>): boolean =>
        Boolean(policy.outputs.statements?.some((statement) => statement.includes(`'${outputs.domainOcid}'`)));
      const domain = trust?.outputs.domainUrl ?? deployed.all<InDomain>(STOCK.app).find(isNamed)?.outputs.idcsEndpoint;
      return withSecrets(read.readResourcePolicy(policy.name, domain ?? "", policy.outputs), policy);
    });
}
