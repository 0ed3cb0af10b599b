import * as pulumi from "@pulumi/pulumi";
import type { PolicyContents } from "../../../../protocol/trust/placement.ts";
import { resourceStatement } from "../../../../protocol/trust/resource-statements.ts";
import { homeRegionProvider } from "../../../deployer/home-region.ts";
import type { IssuerRecord, WorkloadRecord } from "../../../issuers/issuer.ts";
import { createPolicy } from "../../../policies/policy.ts";
import { ocidEvenIfMocked } from "../../../pulumi/mocked.ts";
import { policyName } from "../../../pulumi/names.ts";
import { madeByUs } from "../../../state/deployed.ts";
import { STOCK } from "../../../state/types.ts";
import type { FederationScope } from "../principal.ts";
import type { DeclaredStatement, SharedPolicy } from "./statements.ts";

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
    deployed.apply((known) => pulumi.output(known?.[key] ?? apps[key]));
  return {
    domainOcid: ocidEvenIfMocked("domain", idOf("domainOcid")),
    tenancyOcid: ocidEvenIfMocked("tenancy", idOf("tenancyOcid")),
  };
}

export function createPolicies(
  scope: FederationScope,
  issuer: IssuerRecord,
  { domainOcid, tenancyOcid }: DomainIds,
  plan: PolicyContents<DeclaredStatement>[],
): SharedPolicy[] {
  const { names, args, parent, asker, guard } = scope;
  if (plan.length === 0) return [];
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

  return plan.map(({ number, statements: all }) => {
    const [name, statements] = [policyName(names.own, number), new Map(all.map((one) => [statementOf(one), one]))];
    const request = {
      name,
      names,
      tenancy: tenancyOcid,
      compartmentId: args.workloads[all[0]?.key ?? ""]?.policy?.compartmentId,
      statements: [...statements.keys()],
      allow: all.map(grantOf),
      provider,
      transform: args.transform?.policy,
    };
    return { name, policy: createPolicy(asker, request, { parent }, guard), statements };
  });
}
