import { mapValues } from "../../protocol/formats/json.ts";
import { homeRegionProvider } from "../deployer/home-region.ts";
import type { IssuerRecord, WorkloadRecord } from "../issuers/issuer.ts";
import { waitingFor } from "../pulumi/inputs.ts";
import { ServiceUser } from "../service-user.ts";
import type { FederationArgs } from "./args.ts";
import { onceSafe, type FederationScope } from "./scope.ts";

/** A workload as its issuer describes it, with the user that it becomes. */
export interface Workload extends WorkloadRecord {
  user: ServiceUser;
  allow: FederationArgs["workloads"][string]["allow"];
  groups: FederationArgs["workloads"][string]["groups"];
}

export function createUsers(scope: FederationScope, issuer: IssuerRecord): Record<string, Workload> {
  const { names, args, parent, asker, createdAs, apps } = scope;
  const holderOf = (key: string): string => args.workloads[key]?.serviceUser?.sharedWith ?? key;
  let home: ReturnType<typeof homeRegionProvider> | undefined;
  const policyProvider = (): NonNullable<typeof home> =>
    (home ??= homeRegionProvider(asker, { name: names.own, parent }, apps.nodes.exchangeApp.tenancyOcid));
  const transform = { user: args.transform?.user, group: args.transform?.group, policy: args.transform?.policy };

  const made = mapValues(args.workloads, ({ serviceUser = {}, allow, groups, policy }, key) => {
    if (holderOf(key) !== key) return undefined;
    const who = args.subjectMapping
      ? { existing: issuer.workloads[key]?.match.equals, mapped: true }
      : { name: serviceUser.name, existing: serviceUser.existing };
    return new ServiceUser(
      names.ofWorkload(key),
      { domain: apps, ...who, allow, groups, policy, policyProvider, createdAs, transform },
      waitingFor(scope.afterApps, onceSafe(scope.order)),
    );
  });
  return mapValues(issuer.workloads, (workload, key) => ({
    ...workload,
    user: made[holderOf(key)] as ServiceUser,
    allow: args.workloads[holderOf(key)]?.allow,
    groups: args.workloads[holderOf(key)]?.groups,
  }));
}
