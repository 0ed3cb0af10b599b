import { REGION } from "../../protocol/formats/urls.ts";
import { acknowledge } from "../args/acknowledge.ts";
import * as common from "../args/common.ts";
import { createdAs } from "../args/created-as.ts";
import * as is from "../args/fields.ts";
import { domainOrApps } from "../domain-apps/access.ts";
import { APPS_CHILDREN, APPS_SHAPE } from "../domain-apps/args.ts";
import { CHECK_OPTIONS_SHAPE } from "../exchange-check/args.ts";
import { definitionOf, ISSUERS } from "../issuers/kinds.ts";
import { PERMISSION_SHAPE, USER_CHILDREN, USER_SHAPE } from "../service-user/args.ts";
import { TRUST_OPTIONS_SHAPE } from "../trust/args.ts";
import type { FederationArgs, FederationTransforms, WorkloadArgs, WorkloadUserArgs } from "./args.ts";
import { principalOf } from "./principals/kinds.ts";

const user = is.object({ ...USER_SHAPE, sharedWith: is.line({ plain: true }).optional() });
const WORKLOAD_SHAPE = {
  ...PERMISSION_SHAPE,
  match: common.match.optional(),
  acknowledge: acknowledge.optional(),
  active: is.flag().optional(),
  serviceUser: is.oneOf(user satisfies is.KeysOf<WorkloadUserArgs>, ["name", "existing", "sharedWith"]).optional(),
  createdAs: is.text((key) => (common.validateKey(key), key), { plain: true }).optional(),
} satisfies is.ShapeOf<WorkloadArgs>;
const CHILDREN = is.keys(...APPS_CHILDREN, ...USER_CHILDREN, "trust", "check");
const clientClaim = is.object({ name: common.claimName, values: is.list(common.claimValue, { min: 1 }) });
const asItIs = (schema: is.Schema): is.Schema => schema;

/** The schema of a federation's args, for one kind of issuer and of principal. */
export function federationSchema(kind: unknown, principal?: unknown): is.Schema {
  const definition = definitionOf(kind);
  const { refineIssuer = asItIs, refineWorkload = asItIs, children = [] } = definition ?? {};
  // Of an unknown kind's keys nothing can be said, but the rest is still worth checking.
  const objectOf = (shape: is.Shape): is.Schema => is.object(shape, { open: !definition });
  const own = definition?.workloadShape ?? {};
  const { match } = principalOf({ principal });
  const workload = refineWorkload(
    objectOf({ ...WORKLOAD_SHAPE, ...own, match: "match" in own ? match : match.optional() }),
  );
  const kinds = definition ? [String(kind)] : Object.keys(ISSUERS);
  return is.object({
    domain: domainOrApps,
    issuer: refineIssuer(objectOf({ kind: is.choice(kinds), ...definition?.issuerShape })),
    workloads: is.map(workload.prefault({}), common.validateKey, "Name at least one workload."),
    ...APPS_SHAPE,
    createdAs,
    ...is.optional({
      principal: is.choice(["user", "resource"]),
      clientClaim: clientClaim satisfies is.KeysOf<FederationArgs["clientClaim"]>,
      subjectMapping: is.object({ claim: common.claimName }) satisfies is.KeysOf<FederationArgs["subjectMapping"]>,
      region: is.pattern(REGION, "a region", "Give its identifier, such as eu-frankfurt-1."),
      objectStorageUrl: common.serviceUrl,
      trust: is.object(TRUST_OPTIONS_SHAPE),
      check: is.wordOrObject(is.flag(), is.object(CHECK_OPTIONS_SHAPE)),
      dangerouslyAllowAnySubject: is.flag(),
      transform: common.transforms([...(CHILDREN satisfies is.KeysOf<FederationTransforms>), ...children]),
    }),
  }) satisfies is.KeysOf<FederationArgs>;
}
