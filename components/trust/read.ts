// A trust as the program declares it.
import type * as pulumi from "@pulumi/pulumi";
import { readTrust, type KnownWorkloads, type TrustFacts } from "../../protocol/access/read.ts";
import { isUnknown, type Part, type Trust } from "../../protocol/access/setup.ts";
import { mapAsync } from "../../protocol/formats/json.ts";
import type { MatchArgs } from "../args/common.ts";
import { principalOf, type Values } from "../guard/values.ts";
import { peek } from "../pulumi/inputs.ts";
import type { IdentityPropagationTrustArgs } from "./args.ts";

/** By the URL of a copy that this run publishes: what is known of it before it is written. */
export const copies = new WeakMap<object, (values: Values) => Promise<{ url: string; keys: string[] }>>();

export async function ruleOf(values: Values, { claim, equals, contains }: MatchArgs): Promise<string> {
  const [name, value] = await Promise.all([values.text(claim), values.text(equals ?? contains)]);
  return `${name} ${equals === undefined ? "co" : "eq"} ${value}`;
}

/** Its place and its switches never come from the component's own children, so they are always waited for. */
export async function declaredFacts(
  values: Values,
  args: IdentityPropagationTrustArgs,
  domainUrl: pulumi.Input<string>,
): Promise<TrustFacts> {
  const flag = async (input: pulumi.Input<boolean | undefined>): Promise<boolean | undefined> =>
    (await peek(input)).value;
  const validations = (args.claimValidations ?? []).map(async ({ name, value }) => ({
    name: await values.text(name),
    value: await values.text(value),
  }));
  const copy = await copies.get(args.publicKeyEndpoint as object)?.(values);
  const skew = await values.optional(args.clockSkewSeconds);
  return {
    domainUrl: await values.withWaiting.text(domainUrl),
    issuer: await values.withWaiting.text(args.issuer),
    shared: args.shared,
    active: await flag(args.active),
    allowImpersonation: await flag(args.allowImpersonation),
    subjectType: args.subjectType,
    discoverKeys: args.discoverKeys,
    accountId: await values.optional(args.accountId),
    clockSkewSeconds: skew === undefined || isUnknown(skew) ? undefined : Number(skew),
    impersonatingResource: await values.optional(args.impersonatingResource),
    subjectMappingAttribute: await values.optional(args.subjectMappingAttribute),
    subjectClaimName: await values.optional(args.subjectClaimName),
    publishedKeys: copy?.keys,
    publicKeyEndpoint: copy?.url ?? (await values.optional(args.publicKeyEndpoint)),
    publicCertificate: await values.optional(args.publicCertificate),
    clientClaimName: await values.withWaiting.optional(args.clientClaimName),
    clientClaimValues: await values.list(args.clientClaimValues),
    claimPropagations: await values.list(args.claimPropagations),
    claimValidations: await Promise.all(validations),
    rules: await mapAsync(args.rules ?? {}, async (rule) => ({
      rule: await ruleOf(values, rule),
      userId: await principalOf(values, rule.userId),
    })),
  };
}

export async function declaredTrust(
  values: Values,
  args: IdentityPropagationTrustArgs,
  domainUrl: pulumi.Input<string>,
  workloads?: KnownWorkloads,
): Promise<Trust> {
  return readTrust(await declaredFacts(values, args, domainUrl), workloads);
}

/** Takes what is not known to stay as it was deployed. A rule that is now on another claim cannot. */
export function assumedTrust(trust: Trust, deployed: Part | undefined): Trust {
  const had = new Map(deployed?.trust?.rules.map((one) => [one.workload, one]));
  const rules = trust.rules.map((one) => {
    const [old, [claim = ""]] = [had.get(one.workload), one.rule.split(" ")];
    if (!old) return one;
    const stays = isUnknown(one.rule) && (isUnknown(claim) || old.rule.startsWith(`${claim} `));
    return {
      ...one,
      rule: stays ? old.rule : one.rule,
      principal: isUnknown(one.principal) ? old.principal : one.principal,
    };
  });
  const conditions = trust.conditions.map(
    (one) =>
      (one.values.some(isUnknown) && deployed?.trust?.conditions.find(({ claim }) => claim === one.claim)) || one,
  );
  return { ...trust, rules, conditions };
}
