import * as pulumi from "@pulumi/pulumi";
import { mapValues } from "../../../protocol/formats/json.ts";
import { homeRegionProvider } from "../../deployer/home-region.ts";
import type { IssuerRecord } from "../../issuers/issuer.ts";
import { ServiceUser } from "../../service-user.ts";
import type { FederationScope, Workload } from "./principal.ts";

export function createUsers(
  scope: FederationScope,
  issuer: IssuerRecord,
): Record<string, Workload & { user: ServiceUser }> {
  const { names, args, parent, asker, createdAs, apps, guard } = scope;
  const holderOf = (key: string): string => args.workloads[key]?.serviceUser?.sharedWith ?? key;
  const switchedOn = new Set(
    Object.entries(args.workloads).flatMap(([key, { active }]) => (active ? holderOf(key) : [])),
  );
  let home: ReturnType<typeof homeRegionProvider> | undefined;
  const policyProvider = (): NonNullable<typeof home> =>
    (home ??= homeRegionProvider(asker, { name: names.own, parent }, apps.tenancyOcid));
  const transform = { user: args.transform?.user, group: args.transform?.group, policy: args.transform?.policy };

  const made = mapValues(args.workloads, ({ serviceUser = {}, allow, groups, policy, acknowledge }, key) => {
    if (holderOf(key) !== key) return undefined;
    const mapped = args.subjectMapping !== undefined;
    const { name, existing } = mapped
      ? { existing: issuer.workloads[key]?.match.equals, name: undefined }
      : serviceUser;
    return new ServiceUser(
      names.ofWorkload(key),
      { domain: apps, name, existing, allow, groups, policy, acknowledge, createdAs, transform },
      scope.afterApps,
      { guard, mapped, switchOn: switchedOn.has(key), policyProvider },
    );
  });
  return mapValues(issuer.workloads, (workload, key) => {
    const user = made[holderOf(key)] as ServiceUser;
    const { allow, groups } = args.workloads[holderOf(key)] ?? {};
    const asksFor = pulumi.output({ version: 1 as const, tenancy: user.tenancy, userOcid: user.userOcid });
    return { ...workload, user, becomes: user.userName, asksFor, allow, groups };
  });
}
