import type { Policy, PolicyArgs } from "@pulumi/oci/identity/index.js";
import * as pulumi from "@pulumi/pulumi";
import type { Shelf } from "../../../protocol/trust/placement.ts";
import { resourceStatement } from "../../../protocol/trust/resource-statements.ts";
import { madeByUs, STOCK } from "../../changes/same-resource.ts";
import { homeRegionProvider } from "../../deployer/home-region.ts";
import type { FederationScope } from "../../federation/scope.ts";
import type { IssuerRecord, WorkloadRecord } from "../../issuers/issuer.ts";
import { eventually } from "../../pulumi/inputs.ts";
import { identity } from "../../pulumi/stock.ts";
import { transformed } from "../../pulumi/transform.ts";
import { policyName, type DeclaredStatement } from "./statements.ts";

export interface DomainIds {
  domainOcid: pulumi.Output<string>;
  tenancyOcid: pulumi.Output<string>;
}

/** From a deployed app where there is one, so that a new exchange app does not make them unknown in a preview. */
export function domainIdsOf({ apps }: FederationScope): DomainIds {
  const deployed = apps.domainUrl.apply(
    async (url) =>
      (await madeByUs(STOCK.app)).find(({ outputs }) => outputs.idcsEndpoint === url)?.outputs as
        Partial<Record<keyof DomainIds, string>> | undefined,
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
  const { names, args, parent, deployer } = scope;
  if (shelves.length === 0) return [];
  const provider = await homeRegionProvider(names.own, parent, deployer, tenancyOcid);

  function statementOf({ key, index }: DeclaredStatement): pulumi.Output<string> {
    const { claim, equals = "" } = (issuer.workloads[key] as WorkloadRecord).match;
    const who = { issuer: issuer.issuer, claim, value: equals };
    return pulumi
      .output({ domainOcid, who, allow: args.workloads[key]?.allow ?? [] })
      .apply((known) => resourceStatement(known.domainOcid, known.who, known.allow[index] ?? ""));
  }

  return shelves.map(({ number, statements }) => {
    const name = policyName(names.own, number);
    const policyArgs = {
      name: names.inCloud(name),
      description: names.description(),
      compartmentId: args.workloads[statements[0]?.key ?? ""]?.policy?.compartmentId ?? tenancyOcid,
      statements: statements.map(statementOf),
    };
    const opts = { parent, provider, dependsOn: eventually(until) };
    return new (identity().Policy)(...transformed<PolicyArgs>(args.transform?.policy, name, policyArgs, opts));
  });
}
