import { isObject, mapValues, type JsonObject } from "../../protocol/formats/json.ts";
import { quote } from "../../protocol/formats/text.ts";
import * as is from "../args/fields.ts";
import type { ArgsValidator } from "../args/parse.ts";
import type { Path, Problem } from "../args/problems.ts";
import { DomainApps } from "../domain-apps.ts";
import { APPS_CHILDREN, APPS_SHAPE, validateApps } from "../domain-apps/args.ts";
import { validateCertificate, type KeySourceArgs } from "../issuers/external.ts";
import type { IssuerDefinition, IssuerOutline } from "../issuers/issuer.ts";
import { definitionOf } from "../issuers/kinds.ts";
import { isStandIn } from "../pulumi/inputs.ts";
import { judgeAllow } from "../service-user/args.ts";
import type { FederationArgs } from "./args.ts";
import { auditDeclaredTrust, unlessAcknowledged } from "./audit.ts";
import { principalOf } from "./principals/kinds.ts";
import { federationSchema } from "./schema.ts";

export const FEDERATION_VALIDATOR: ArgsValidator<FederationArgs> = {
  schema: ({ issuer, principal }: JsonObject) =>
    federationSchema(isObject(issuer) ? issuer.kind : undefined, principal),
  validate(args) {
    const definition = definitionOf(args.issuer.kind);
    const outline = outlineOf(args, definition);
    return [
      ...validateDomain(args),
      ...Object.keys(args.workloads).flatMap((key) =>
        args.subjectMapping ? validateMapped(args, key, outline) : validateUser(args, key),
      ),
      ...(principalOf(args).validate?.(args, outline) ?? []),
      ...validateFirstKeys(args),
      ...validateUserNames(args, outline),
      ...(definition?.validate?.(args) ?? []),
      ...validateCertificate(args.issuer as KeySourceArgs),
      ...auditDeclaredTrust(args, outline),
      ...judgeStatements(args),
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
    recipient: { name: definition?.recipientClaim ?? unknown(), values: [unknown()] },
    workloads: mapValues(args.workloads, ({ match }) => ({ match: match ?? { claim: unknown(), equals: unknown() } })),
  };
}

function validateDomain(args: FederationArgs): Problem[] {
  if (!(args.domain instanceof DomainApps)) return validateApps(args);
  const misplaced: Path[] = [
    ...Object.keys(APPS_SHAPE).flatMap((key) => (Reflect.get(args, key) === undefined ? [] : [[key]])),
    ...APPS_CHILDREN.flatMap((key) => (args.transform?.[key] === undefined ? [] : [["transform", key]])),
  ];
  return misplaced.map((path) => ({
    path,
    message: "It has no effect here, since domain is a DomainApps, which owns the apps.",
    fix: "Set it on the DomainApps.",
  }));
}

function validateUser({ workloads }: FederationArgs, key: string): Problem[] {
  const { serviceUser: { sharedWith } = {}, allow, groups, policy } = workloads[key] ?? {};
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
  return Object.entries({ allow, groups }).flatMap(([arg, value]) =>
    value ? problem([arg], "Workloads that share a user share its permissions.", `Move it to ${sharedWith}.`) : [],
  );
}

function judgeStatements(args: FederationArgs): Problem[] {
  return Object.entries(args.workloads).flatMap(([key, { allow }]) =>
    judgeAllow(allow, args.domain).flatMap((problem) =>
      unlessAcknowledged(args, { ...problem, path: ["workloads", key, ...problem.path] }),
    ),
  );
}

function validateFirstKeys({ workloads }: FederationArgs): Problem[] {
  const firstKeyOf = (key: string): string => workloads[key]?.createdAs ?? key;
  return Object.entries(workloads).flatMap(([key, { createdAs: first }]) => {
    const rival = Object.keys(workloads).find((other) => other !== key && firstKeyOf(other) === first);
    if (typeof first !== "string" || rival === undefined) return [];
    const message = `The workload ${rival} also uses the resources that were created as ${quote(first)}.`;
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
    const fix = subjectMapping
      ? "Keep one of the two."
      : `Set serviceUser: { sharedWith: ${quote(first)} }, and move any permissions to that workload.`;
    return { path, message: `The workload ${first} names this user too.`, fix };
  });
}

/** A trust without impersonation has no rules, so a `match` that said more than a user's name would not be enforced. */
function validateMapped({ workloads, subjectMapping }: FederationArgs, key: string, outline: IssuerOutline): Problem[] {
  const path = ["workloads", key];
  if (workloads[key]?.active === false) {
    const message = "With subjectMapping the trust has no rule to take out, so this would not cut the workload off.";
    return [{ path: [...path, "active"], message, fix: "Remove it, and deactivate the user in OCI's console." }];
  }
  if (workloads[key]?.serviceUser) {
    return [
      {
        path: [...path, "serviceUser"],
        message: "With subjectMapping the token names its user, so serviceUser cannot choose one.",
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
