import { mapValues } from "../../../protocol/formats/json.ts";
import { match } from "../../args/common.ts";
import type { PrincipalKind } from "./principal.ts";
import { createUsers } from "./users.ts";

/** Each workload becomes a service user, whom a rule of the trust names and a group gives permissions. */
export const user: PrincipalKind = {
  match,

  admission(args, { recipient, workloads }, targets) {
    const clientClaim = args.clientClaim ?? recipient;
    const rules = Object.entries(workloads).map(
      ([key, { match }]) => [targets.nameOf(key), { ...match, userId: targets.userIdOf(key) }] as const,
    );
    return {
      clientClaimName: clientClaim?.name,
      clientClaimValues: clientClaim?.values,
      allowImpersonation: !args.subjectMapping,
      subjectClaimName: args.subjectMapping?.claim,
      rules: args.subjectMapping ? undefined : Object.fromEntries(rules),
    };
  },

  create(scope, issuer) {
    const workloads = createUsers(scope, issuer);
    return { workloads, nodes: { serviceUsers: mapValues(workloads, (workload) => workload.user) } };
  },
};
