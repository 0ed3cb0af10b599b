import { isObject, mapValues, type JsonObject } from "../../protocol/formats/json.ts";
import { quote } from "../../protocol/formats/text.ts";
import { REGION } from "../../protocol/formats/urls.ts";
import * as common from "../args/common.ts";
import { createdAs } from "../args/created-as.ts";
import * as is from "../args/fields.ts";
import type { ArgsValidator } from "../args/parse.ts";
import { isFatal, type Path, type Problem } from "../args/problems.ts";
import { DomainApps } from "../domain-apps.ts";
import { domainOrApps } from "../domain-apps/access.ts";
import { APPS_CHILDREN, APPS_SHAPE, validateApps } from "../domain-apps/args.ts";
import { CHECK_OPTIONS_SHAPE } from "../exchange-check/args.ts";
import type { IssuerDefinition } from "../issuers/issuer.ts";
import { definitionOf, ISSUERS } from "../issuers/kinds.ts";
import { isStandIn } from "../pulumi/inputs.ts";
import { PERMISSION_SHAPE, USER_CHILDREN, USER_SHAPE } from "../service-user/args.ts";
import { TRUST_OPTIONS_SHAPE } from "../trust/args.ts";
import { auditTrustArgs } from "../trust/audit.ts";
import type { FederationArgs, FederationTransforms, WorkloadArgs, WorkloadUserArgs } from "./args.ts";
import { trustArgsOf, type IssuerOutline } from "./trust-args.ts";

const user = is.object({ ...USER_SHAPE, sharedWith: is.line({ plain: true }).optional() });
const WORKLOAD_SHAPE = {
  ...PERMISSION_SHAPE,
  match: common.match.optional(),
  serviceUser: is.oneOf(user satisfies is.KeysOf<WorkloadUserArgs>, ["name", "existing", "sharedWith"]).optional(),
  createdAs: is.text((key) => (common.validateKey(key), key), { plain: true }).optional(),
} satisfies is.ShapeOf<WorkloadArgs>;
const CHILDREN = is.keys(...APPS_CHILDREN, ...USER_CHILDREN, "trust", "check");
const clientClaim = is.object({ name: common.claimName, values: is.list(common.claimValue, { min: 1 }) });
const asItIs = (schema: is.Schema): is.Schema => schema;

/** The schema of a federation's args, for one kind of issuer. */
export function federationSchema(kind: unknown): is.Schema {
  const definition = definitionOf(kind);
  const { refineIssuer = asItIs, refineWorkload = asItIs, children = [] } = definition ?? {};
  // Of an unknown kind's keys nothing can be said, but the rest is still worth checking.
  const objectOf = (shape: is.Shape): is.Schema => is.object(shape, { open: !definition });
  const workload = refineWorkload(objectOf({ ...WORKLOAD_SHAPE, ...definition?.workloadShape }));
  const kinds = definition ? [String(kind)] : Object.keys(ISSUERS);
  return is.object({
    domain: domainOrApps,
    issuer: refineIssuer(objectOf({ kind: is.choice(kinds), ...definition?.issuerShape })),
    workloads: is.map(workload.prefault({}), common.validateKey, "Name at least one workload."),
    ...APPS_SHAPE,
    createdAs,
    ...is.optional({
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

export const FEDERATION_VALIDATOR: ArgsValidator<FederationArgs> = {
  schema: ({ issuer }: JsonObject) => federationSchema(isObject(issuer) ? issuer.kind : undefined),
  validate(args) {
    const definition = definitionOf(args.issuer.kind);
    const outline = outlineOf(args, definition);
    return [
      ...validateDomain(args),
      ...Object.keys(args.workloads).flatMap((key) =>
        args.subjectMapping ? validateMapped(args, key, outline) : validateUser(args, key),
      ),
      ...validateFirstKeys(args),
      ...validateUserNames(args, outline),
      ...(definition?.validate?.(args) ?? []),
      ...auditDeclaredTrust(args, outline),
    ];
  },
};

/** The issuer's record, or for one that has to make resources first, as much of it as the args tell. */
function outlineOf(args: FederationArgs, definition: IssuerDefinition | undefined): IssuerOutline {
  if (definition && "describe" in definition) return definition.describe(args);
  const unknown = (): never => Symbol() as never;
  return {
    issuer: unknown(),
    keys: { discoverKeys: true },
    ...definition?.locate?.(args.issuer),
    recipient: { name: unknown(), values: [unknown()] },
    workloads: mapValues(args.workloads, ({ match }) => ({ match: match ?? { claim: unknown(), equals: unknown() } })),
  };
}

function validateDomain(args: FederationArgs): Problem[] {
  if (!(args.domain instanceof DomainApps)) return validateApps(args);
  const misplaced: Path[] = [
    ...Object.keys(APPS_SHAPE).flatMap((key) => (Reflect.get(args, key) === undefined ? [] : [[key]])),
    ...APPS_CHILDREN.flatMap((key) => (args.transform?.[key] === undefined ? [] : [["transform", key]])),
  ];
  return misplaced.map((path) => ({ path, message: "The apps are those of the DomainApps.", fix: "Set it there." }));
}

function validateUser({ workloads }: FederationArgs, key: string): Problem[] {
  const { serviceUser: { sharedWith } = {}, allow, policy } = workloads[key] ?? {};
  const problem = (path: Path, message: string, fix: string): Problem[] => [
    { path: ["workloads", key, ...path], message, fix },
  ];
  if (policy && !allow) return problem(["policy"], "There is no policy without allow.", "Add allow, or remove policy.");
  if (typeof sharedWith !== "string") return [];
  const owners = Object.keys(workloads).filter((other) => workloads[other]?.serviceUser?.sharedWith === undefined);
  if (!owners.includes(sharedWith)) {
    const fix = owners.length > 0 ? is.suggest(sharedWith, owners) : "Give one workload a user of its own.";
    return problem(["serviceUser", "sharedWith"], `No workload ${quote(sharedWith)} has a user of its own.`, fix);
  }
  return allow
    ? problem(["allow"], "Workloads that share a user share its permissions.", `Move it to ${sharedWith}.`)
    : [];
}

function validateFirstKeys({ workloads }: FederationArgs): Problem[] {
  const firstKeyOf = (key: string): string => workloads[key]?.createdAs ?? key;
  return Object.entries(workloads).flatMap(([key, { createdAs: first }]) => {
    const rival = Object.keys(workloads).find((other) => other !== key && firstKeyOf(other) === first);
    if (typeof first !== "string" || rival === undefined) return [];
    const message = `The workload ${rival} has the resources of ${quote(first)} too.`;
    return {
      path: ["workloads", key, "createdAs"],
      message,
      fix: "Give the newer of the two a createdAs that no workload has had.",
    };
  });
}

/** Two workloads with one user have each other's permissions, which has to be said outright. */
function validateUserNames({ workloads, subjectMapping }: FederationArgs, outline: IssuerOutline): Problem[] {
  const holders = new Map<unknown, string>();
  return Object.entries(workloads).flatMap(([key, { serviceUser = {} }]) => {
    const name = subjectMapping ? outline.workloads[key]?.match.equals : (serviceUser.name ?? serviceUser.existing);
    if (typeof name !== "string") return [];
    const first = holders.get(name.toLowerCase());
    holders.set(name.toLowerCase(), first ?? key);
    if (!first) return [];
    const path = [
      "workloads",
      key,
      ...(subjectMapping ? ["match"] : ["serviceUser", serviceUser.name ? "name" : "existing"]),
    ];
    const fix = subjectMapping ? "Keep one of the two." : `Set serviceUser: { sharedWith: ${quote(first)} }.`;
    return { path, message: `The workload ${first} names this user too.`, fix };
  });
}

/** A trust without impersonation has no rules, so a `match` that said more than a user's name would not be enforced. */
function validateMapped({ workloads, subjectMapping }: FederationArgs, key: string, outline: IssuerOutline): Problem[] {
  const path = ["workloads", key];
  if (workloads[key]?.serviceUser) {
    return [
      {
        path: [...path, "serviceUser"],
        message: "With subjectMapping the token names its user.",
        fix: "Remove one of the two.",
      },
    ];
  }
  const { claim, equals } = outline.workloads[key]?.match ?? {};
  const onOtherClaim =
    claim !== subjectMapping?.claim &&
    !isStandIn(subjectMapping?.claim) &&
    !(isStandIn(claim) && workloads[key]?.match);
  if (!onOtherClaim && equals !== undefined && !(typeof equals === "string" && equals.endsWith("*"))) return [];
  const message = "With subjectMapping, a workload is the domain user whose name the mapped claim holds.";
  return [
    { path: [...path, "match"], message, fix: "Set match: { claim: <the mapped claim>, equals: <the user's name> }." },
  ];
}

/** The trust's own review, run early so that its errors come with the others. It gives its warnings itself. */
function auditDeclaredTrust(args: FederationArgs, outline: IssuerOutline): Problem[] {
  const userOf = (key: string): string => String(args.workloads[key]?.serviceUser?.sharedWith ?? key);
  const trust = trustArgsOf(args, outline, userOf);
  const pathOfRule = (key: string): Path => ["workloads", key, ...(args.workloads[key]?.match ? ["match"] : [])];
  const places: Record<PropertyKey, Path> = {
    clientClaimName: args.clientClaim ? ["clientClaim", "name"] : ["issuer"],
    clientClaimValues: ["clientClaim", "values"],
    publicKeyEndpoint: ["issuer", "jwksUrl"],
    subjectClaimName: ["subjectMapping", "claim"],
  };
  return auditTrustArgs({ ...trust, domain: args.domain, oauthClients: ["exchange"] }, pathOfRule)
    .filter(isFatal)
    .map((problem) => ({ ...problem, path: places[problem.path[0] ?? ""] ?? problem.path }));
}
