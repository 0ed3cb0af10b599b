import type { Policy } from "@pulumi/oci/identity/index.js";
import * as pulumi from "@pulumi/pulumi";
import type { Shelf } from "../../../protocol/trust/placement.ts";
import { resourceStatement } from "../../../protocol/trust/resource-statements.ts";
import { madeByUs, STOCK } from "../../changes/same-resource.ts";
import { homeRegionProvider } from "../../deployer/home-region.ts";
import type { FederationScope } from "../../federation/scope.ts";
import type { IssuerRecord, WorkloadRecord } from "../../issuers/issuer.ts";
import { createPolicy } from "../../policies/policy.ts";
import { eventually } from "../../pulumi/inputs.ts";
import { policyName, type DeclaredStatement } from "./statements.ts";

export interface DomainIds {
  domainOcid: pulumi.Output<string>;
  tenancyOcid: pulumi.Output<string>;
}

/** From a deployed app where there is one, so that a new exchange app does not make them unknown in a preview. */
export function domainIdsOf({ apps }: FederationScope): DomainIds {
  const deployed = apps.domainUrl.apply(
    async (url) => (await madeByUs(STOCK.app)).find(({ outputs }) => outputs.idcsEndpoint === url)?.outputs,
  );
  const idOf = (key: keyof DomainIds): pulumi.Output<string> =>
    deployed.apply((known) => pulumi.output(known?.[key] ?? apps.nodes.exchangeApp[key]));
  return { domainOcid: idOf("domainOcid"), tenancyOcid: idOf("tenancyOcid") };
}

export async function createPolicies(
  scope: FederationScope,
  issuer: IssuerRecord,
  { domainOcid, tenancyOcid }: DomainIds,
  shelves: Shelf<DeclaredStatement>[],
  until: Promise<pulumi.Resource[]>,
): Promise<Policy[]> {
  const { names, args, parent, asker } = scope;
  if (shelves.length === 0) return [];
  const provider = homeRegionProvider(asker, { name: names.own, parent }, tenancyOcid);

  function statementOf({ key, index }: DeclaredStatement): pulumi.Output<string> {
    const { claim, equals = "" } = (issuer.workloads[key] as WorkloadRecord).match;
    const who = { issuer: issuer.issuer, claim, value: equals };
    return pulumi
      .output({ domainOcid, who, allow: args.workloads[key]?.allow ?? [] })
      .apply((known) => resourceStatement(known.domainOcid, known.who, known.allow[index] ?? ""));
  }

  const grantOf = ({ key, index }: DeclaredStatement): pulumi.Output<string> =>
    pulumi.output(args.workloads[key]?.allow ?? []).apply((allow) => allow[index] ?? "");

  return Promise.all(
    shelves.map(({ number, statements }) => {
      const request = {
        name: policyName(names.own, number),
        names,
        tenancy: tenancyOcid,
        compartmentId: args.workloads[statements[0]?.key ?? ""]?.policy?.compartmentId,
        statements: statements.map(statementOf),
        allow: statements.map(grantOf),
        provider,
        transform: args.transform?.policy,
      };
      return createPolicy(asker, request, { parent, dependsOn: eventually(until) });
    }),
  );
}
