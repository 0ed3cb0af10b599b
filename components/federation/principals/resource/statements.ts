// A federation's statements, by the state and by the program, for placing each in a policy.
import type * as pulumi from "@pulumi/pulumi";
import { readResourcePolicy, scopeOf } from "../../../../protocol/access/read.ts";
import { isUnknown, resourcePrincipal, type Grant } from "../../../../protocol/access/setup.ts";
import type { Placed, PolicyContents } from "../../../../protocol/trust/placement.ts";
import {
  normalGrant,
  readResourceStatement,
  type ResourceIdentity,
} from "../../../../protocol/trust/resource-statements.ts";
import type { Values } from "../../../guard/values.ts";
import type { IssuerRecord } from "../../../issuers/issuer.ts";
import type { DeclaredPolicy } from "../../../policies/policy.ts";
import { policyNumber } from "../../../pulumi/names.ts";
import { readDeployed } from "../../../state/deployed.ts";
import { policiesOf } from "../../../state/setup.ts";
import type { FederationScope } from "../principal.ts";

/** The `index`th of the `allow` of the workload `key`. */
export interface DeclaredStatement extends Placed {
  identity: ResourceIdentity;
  scope: string;
  key: string;
  index: number;
}

export interface SharedPolicy {
  name: string;
  policy: DeclaredPolicy;
  /** By the input that was made of each. */
  statements: Map<pulumi.Input<string>, DeclaredStatement>;
}

const holderOf = ({ issuer, claim, value }: ResourceIdentity): string => JSON.stringify([issuer, claim, value]);

export async function deployedPolicies(federation: string): Promise<PolicyContents[]> {
  return policiesOf(await readDeployed(), federation).map(({ name, outputs }) => ({
    number: policyNumber(federation, name) ?? 0,
    scope: scopeOf(outputs.compartmentId),
    statements: (outputs.statements ?? [])
      .flatMap((statement) => readResourceStatement(statement) ?? [])
      .map(({ identity, grant }) => ({ holder: holderOf(identity), grant })),
  }));
}

export async function declaredStatements(
  { args }: FederationScope,
  record: IssuerRecord,
  values: Values,
): Promise<{ identities: Record<string, ResourceIdentity>; statements: DeclaredStatement[] }> {
  const issuer = await values.text(record.issuer);
  const workloads = await Promise.all(
    Object.entries(record.workloads).map(async ([key, { match }]) => {
      const { allow, policy } = args.workloads[key] ?? {};
      const identity = { issuer, claim: await values.text(match.claim), value: await values.text(match.equals ?? "") };
      const scope = scopeOf(await values.optional(policy?.compartmentId));
      const grants = (await values.list(allow)).map((text) => {
        const grant = isUnknown(text) ? text : normalGrant(text);
        if (values.secrets.includes(text)) values.secrets.push(grant);
        return grant;
      });
      const statements = grants
        .map((grant, index) => ({ key, index, identity, holder: holderOf(identity), grant, scope }))
        .filter(({ grant, index }) => grants.indexOf(grant) === index);
      return { key, identity, statements };
    }),
  );
  return {
    identities: Object.fromEntries(workloads.map(({ key, identity }) => [key, identity])),
    statements: workloads.flatMap(({ statements }) => statements),
  };
}

/** Our own statements are known before the domain's OCID in them is. A transform's have to be read. */
export async function grantOf(
  values: Values,
  domain: string,
  { name, policy, statements }: SharedPolicy,
): Promise<Grant> {
  const read = ({ identity: { issuer, claim, value }, grant }: DeclaredStatement): Grant["statements"][number] => ({
    text: grant,
    principal: resourcePrincipal(domain, issuer, `${claim} eq ${value}`),
  });
  const final = policy.statements ?? [...statements.keys()];
  const ours = Array.isArray(final) ? final.flatMap((one) => statements.get(one) ?? []) : [];
  const others = await values.list(Array.isArray(final) ? final.filter((one) => !statements.has(one)) : final);
  const facts = { compartmentId: await values.optional(policy.compartmentId), statements: others };
  const holders = [...statements.values()].flatMap((one) => read(one).principal ?? []);
  const grant = readResourcePolicy(name, domain, facts, holders);
  if (others.some((text) => values.secrets.includes(text)))
    values.secrets.push(...grant.statements.map(({ text }) => text));
  return { ...grant, statements: [...ours.map(read), ...grant.statements] };
}
