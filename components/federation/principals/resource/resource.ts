import * as pulumi from "@pulumi/pulumi";
import { isUnknown } from "../../../../protocol/access/setup.ts";
import { mapValues } from "../../../../protocol/formats/json.ts";
import { placeStatements, type PolicyContents } from "../../../../protocol/trust/placement.ts";
import { spacedMatch } from "../../../args/common.ts";
import { mapLeaves } from "../../../args/parse.ts";
import { InvalidArgsError } from "../../../args/problems.ts";
import { Values } from "../../../guard/values.ts";
import type { IssuerRecord } from "../../../issuers/issuer.ts";
import { isDeferred } from "../../../pulumi/inputs.ts";
import { mustFinish } from "../../../pulumi/run.ts";
import type { FederationScope, PrincipalKind } from "../principal.ts";
import { admission, RESOURCE_TYPE } from "./admission.ts";
import { createPolicies, domainIdsOf } from "./policies.ts";
import { declaredStatements, deployedPolicies, grantOf, type DeclaredStatement } from "./statements.ts";
import { validate } from "./validate.ts";

/** Each workload becomes a resource principal: no user and no group, and policies that test its token's claims. */
export const resource: PrincipalKind = {
  // The value goes into the client claim and between a policy's quotes, and both can hold a space.
  match: spacedMatch,
  validate,
  admission,

  create(scope, issuer) {
    const { args, apps, guard, asker } = scope;
    const [ids, values] = [domainIdsOf(scope), new Values()];
    const made = planPolicies(scope, issuer, values).then((plan) => createPolicies(scope, issuer, ids, plan));
    const policies = made.then((all) => Promise.all(all.map(({ policy }) => policy.resource)));
    const isLate = scope.issuerMakesResources || args.transform?.policy !== undefined;
    guard.declare({
      async read(own) {
        const [all, domain] = await Promise.all([made, own.text(apps.domainUrl)]);
        own.secrets.push(...values.secrets);
        return { grants: await Promise.all(all.map((one) => grantOf(own, domain, one))) };
      },
      ...(isLate && { assume: async (_values, deployed) => ({ grants: deployed?.grants }) }),
    });

    const asksFor = pulumi.output({ version: 2 as const, tenancy: ids.tenancyOcid, resourceType: RESOURCE_TYPE });
    return {
      workloads: mapValues(issuer.workloads, (workload, key) => ({
        ...workload,
        allow: args.workloads[key]?.allow,
        becomes: "(a resource principal)",
        asksFor,
      })),
      nodes: { serviceUsers: {}, policies: mustFinish(`${asker.subject}, for its policies`, policies) },
    };
  },
};

async function planPolicies(
  scope: FederationScope,
  issuer: IssuerRecord,
  values: Values,
): Promise<PolicyContents<DeclaredStatement>[]> {
  const [deployed, declared] = await Promise.all([
    deployedPolicies(scope.names.own),
    declaredStatements(scope, issuer, values),
  ]);
  // Only now are the matches known that an issuer has made up itself.
  const known = (text: string): string => (isUnknown(text) ? (Symbol() as never) : text);
  const workloads = mapValues(declared.identities, ({ claim, value }) => ({
    match: { claim: known(claim), equals: known(value) },
  }));
  const args = mapLeaves(scope.args, (leaf) => (isDeferred(leaf) ? Symbol() : leaf)) as typeof scope.args;
  const problems = validate(args, { ...issuer, workloads });
  if (problems.length > 0) throw new InvalidArgsError(scope.asker.subject, problems);
  return placeStatements(deployed, declared.statements);
}
