// A federation's statements, by the state and by the program, in the form in which the two can be compared.
import type { Placed, Shelf } from "../../../protocol/trust/placement.ts";
import {
  normalGrant,
  readResourceStatement,
  type ResourceIdentity,
} from "../../../protocol/trust/resource-statements.ts";
import { textOf, textsOf } from "../../changes/callers.ts";
import { scopeOf } from "../../changes/grants.ts";
import { madeByUs, STOCK } from "../../changes/same-resource.ts";
import type { FederationScope } from "../../federation/scope.ts";
import type { IssuerRecord } from "../../issuers/issuer.ts";
import { peek } from "../../pulumi/inputs.ts";

export interface Statement extends Placed {
  identity: ResourceIdentity;
  scope: string;
}

/** The `index`th of the `allow` of the workload `key`. */
export interface DeclaredStatement extends Statement {
  key: string;
  index: number;
}

export const policyName = (federation: string, number: number): string => `${federation}-policy-${number}`;

export const holderOf = ({ issuer, claim, value }: ResourceIdentity): string => JSON.stringify([issuer, claim, value]);

export async function deployedPolicies(federation: string): Promise<Shelf<Statement>[]> {
  return (await madeByUs(STOCK.policy)).flatMap(({ name, lineage, outputs }) => {
    const number = Number(name.split("-").at(-1));
    if (name !== policyName(federation, number) || !lineage.endsWith(`:Federation$${STOCK.policy}`)) return [];
    const policy = outputs as { statements?: string[]; compartmentId?: string };
    const scope = scopeOf(policy.compartmentId);
    const statements = (policy.statements ?? [])
      .flatMap((statement) => readResourceStatement(statement) ?? [])
      .map((one) => ({ ...one, holder: holderOf(one.identity), scope }));
    return { number, scope, statements };
  });
}

export interface Declared {
  identities: Record<string, ResourceIdentity>;
  statements: DeclaredStatement[];
}

export async function declaredStatements({ args }: FederationScope, record: IssuerRecord): Promise<Declared> {
  const issuer = await textOf(record.issuer);
  const workloads = await Promise.all(
    Object.entries(record.workloads).map(async ([key, { match }]) => {
      const { allow, policy } = args.workloads[key] ?? {};
      const identity = { issuer, claim: await textOf(match.claim), value: await textOf(match.equals) };
      const scope = scopeOf((await peek(policy?.compartmentId ?? "")).value ?? "[unknown]");
      const grants = (await textsOf(allow)).map(normalGrant);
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
