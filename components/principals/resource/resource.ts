import * as pulumi from "@pulumi/pulumi";
import { mapValues } from "../../../protocol/formats/json.ts";
import { placeStatements } from "../../../protocol/trust/placement.ts";
import { spacedMatch } from "../../args/common.ts";
import { InvalidArgsError } from "../../args/problems.ts";
import { subjectOf } from "../../changes/federation-change.ts";
import { mapLeaves } from "../../args/parse.ts";
import type { FederationScope } from "../../federation/scope.ts";
import type { IssuerRecord } from "../../issuers/issuer.ts";
import { isDeferred } from "../../pulumi/inputs.ts";
import type { PrincipalKind } from "../principal.ts";
import { admission, RESOURCE_TYPE } from "./admission.ts";
import { orderPolicies, type PolicyChange } from "./order.ts";
import { createPolicies, domainIdsOf } from "./policies.ts";
import { declaredStatements, deployedPolicies } from "./statements.ts";
import { validate } from "./validate.ts";

/** Each workload becomes a resource principal: no user and no group, and policies that test its token's claims. */
export const resource: PrincipalKind = {
  // The value goes into the client claim and between a policy's quotes, and both can hold a space.
  match: spacedMatch,
  validate,
  admission,

  create(scope, issuer) {
    const ids = domainIdsOf(scope);
    const plan = planPolicies(scope, issuer);
    const until = Promise.withResolvers<pulumi.Resource[]>();
    const policies = plan.then(({ shelves }) => createPolicies(scope, issuer, ids, shelves, until.promise));
    const held = { policies, holdBack: until.resolve };
    const asksFor = pulumi.output({ version: 2 as const, tenancy: ids.tenancyOcid, resourceType: RESOURCE_TYPE });
    return {
      workloads: mapValues(issuer.workloads, (workload, key) => ({
        ...workload,
        allow: scope.args.workloads[key]?.allow,
        becomes: "(a resource principal)",
        asksFor,
      })),
      nodes: { serviceUsers: {}, policies },
      held: [held],
      orderWrites: async (change) => orderPolicies(change, await plan, held),
    };
  },
};

async function planPolicies(scope: FederationScope, issuer: IssuerRecord): Promise<PolicyChange> {
  const [deployed, declared] = await Promise.all([
    deployedPolicies(scope.names.own),
    declaredStatements(scope, issuer),
  ]);
  // Only now are the matches known that an issuer has made up itself.
  const workloads = mapValues(declared.identities, ({ claim, value }) => ({ match: { claim, equals: value } }));
  const args = mapLeaves(scope.args, (leaf) => (isDeferred(leaf) ? Symbol() : leaf)) as typeof scope.args;
  const problems = validate(args, { ...issuer, workloads });
  if (problems.length > 0) throw new InvalidArgsError(subjectOf(scope.name), problems);
  return { deployed, declared, shelves: placeStatements(deployed, declared.statements) };
}
