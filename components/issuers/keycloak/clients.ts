import type { openid } from "@pulumi/keycloak";
import type * as pulumi from "@pulumi/pulumi";
import { isObject } from "../../../protocol/formats/json.ts";
import type { MatchArgs } from "../../args/common.ts";
import { InvalidArgsError, type Problem } from "../../args/problems.ts";
import { peek } from "../../pulumi/inputs.ts";

/** The ways for a person to get a token through a client. */
export const LOGIN_FLOWS = [
  "standardFlowEnabled",
  "implicitFlowEnabled",
  "directAccessGrantsEnabled",
  "oauth2DeviceAuthorizationGrantEnabled",
] as const;

const SETTINGS = [
  ...LOGIN_FLOWS,
  "standardTokenExchangeEnabled",
  "oauth2JwtAuthorizationGrantEnabled",
  "extraConfig",
  "accessType",
  "serviceAccountsEnabled",
] as const;
/** A person has these without any mapper of ours, and can often edit them. */
const PROFILE_CLAIMS =
  /^(?:email|phone_number|(?:given_|family_|middle_|nick)?name|profile|picture|website|gender|birthdate|zoneinfo|locale|upn|groups)$/;
const REMOVE_MATCH = "Remove match: only the client's service account then gets in.";
const BACKCHANNEL_LOGIN = "oidc.ciba.grant.enabled";

/** A workload's client, made or found. */
export interface ClientFacts {
  resource?: openid.Client;
  id: pulumi.Input<string>;
  clientId: pulumi.Input<string>;
  clientSecret: pulumi.Input<string>;
  serviceAccountUserId: pulumi.Input<string>;
  settings: Partial<Record<(typeof SETTINGS)[number], pulumi.Input<unknown>>>;
}

interface Workload {
  client: ClientFacts;
  match?: MatchArgs;
  claims?: Record<string, pulumi.Input<string>>;
}

interface Seen {
  key: string;
  admitsPeople: boolean;
  unusable: boolean;
  claims: string[];
  match?: { claim?: string; equals?: string };
}

/**
 * Refuses a client that cannot get a token of its own, and a `match` that a person could match by signing in through
 * any of the federation's clients. Undefined where there is nothing to look at.
 */
export function validateClients(federation: string, workloads: Record<string, Workload>): Promise<void> | undefined {
  if (Object.values(workloads).every(({ client, match }) => client.resource && !match)) return undefined;
  return Promise.all(Object.entries(workloads).map(look)).then((all) => {
    const problems = all.flatMap((workload) => validateOne(workload, all));
    if (problems.length > 0) throw new InvalidArgsError(`Federation "${federation}"`, problems);
  });
}

async function look([key, { client, match, claims = {} }]: [string, Workload]): Promise<Seen> {
  const valueOf = async <T>(input: pulumi.Input<T>): Promise<T | undefined> => (await peek(input)).value;
  const values = await Promise.all(SETTINGS.map(async (name) => [name, await valueOf(client.settings[name])] as const));
  const { accessType = "CONFIDENTIAL", serviceAccountsEnabled, extraConfig, ...flows } = Object.fromEntries(values);
  return {
    key,
    admitsPeople:
      Object.values(flows).includes(true) || (isObject(extraConfig) && extraConfig[BACKCHANNEL_LOGIN] === "true"),
    unusable: client.resource === undefined && (accessType !== "CONFIDENTIAL" || serviceAccountsEnabled === false),
    claims: Object.keys(claims),
    match: match && { claim: await valueOf(match.claim), equals: await valueOf(match.equals) },
  };
}

function validateOne({ key, unusable, admitsPeople, match, claims }: Seen, all: Seen[]): Problem[] {
  if (unusable) {
    const message = "The client is public or its service account is disabled, so it cannot get a token of its own.";
    const fix =
      "Remove existingClient, and the stack makes a client for this workload. Or name one that has Client authentication and Service accounts roles on.";
    return [{ path: ["workloads", key, "existingClient"], code: "issuer-refused", message, fix }];
  }
  if (!match) return [];
  const path = ["workloads", key, "match"];
  if (admitsPeople) {
    const message = "The client has login flows, so a person who signs in through it could match this rule.";
    return [{ path, message, fix: REMOVE_MATCH }];
  }
  // The trust takes each of its clients for each of its rules.
  const { claim = "", equals = "*" } = match;
  const safeFrom = (other: Seen): boolean =>
    !equals.endsWith("*") && claims.includes(claim) && !PROFILE_CLAIMS.test(claim) && !other.claims.includes(claim);
  const open = all.find((other) => other.admitsPeople && !safeFrom(other));
  if (!open) return [];
  const message = `The client of the workload ${open.key} has login flows, so a person who signs in through it could match this rule.`;
  return [{ path, message, fix: `${REMOVE_MATCH} Or match exactly on one of this workload's own claims.` }];
}
