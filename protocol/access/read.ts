// Reads a trust and its grants into a `Setup`'s terms, from OCI's own attributes, whichever source gave those.
import { createHash } from "node:crypto";
import { compact } from "../formats/json.ts";
import { attributeText, type TrustSettings } from "../trust/model.ts";
import { grantIn } from "../trust/policies.ts";
import { readResourceStatement } from "../trust/resource-statements.ts";
import { isUnknown, resourcePrincipal, type Grant, type Principal, type Trust, type TrustRule } from "./setup.ts";

export interface TrustFacts extends Omit<TrustSettings, "impersonationServiceUsers" | "tags"> {
  domainUrl: string;
  shared?: boolean;
  discoverKeys?: boolean;
  /** The names of the keys at its key URL, where that is a copy of this stack's. */
  publishedKeys?: string[];
  rules?: Record<string, { rule: string; userId: string }>;
}

/** Who the workloads are, by their first keys, for a trust that has no rules to say so. */
export type KnownWorkloads = Record<string, { rule?: string; userId?: string }>;

/** How a refresh names a rule that somebody added by hand. This is a stored format. */
export const STRAY_RULE = "(unexpected";

export function readTrust(facts: TrustFacts, workloads: KnownWorkloads = {}): Trust {
  const { domainUrl: domain, issuer, clientClaimName: claim, clientClaimValues: values = [] } = facts;
  const gives =
    facts.subjectType === "Resource" ? "resource" : facts.allowImpersonation === false ? "mapped user" : "user";
  const known = Object.entries(workloads).flatMap(([workload, { rule, userId }]) =>
    rule ? { workload, rule, principal: userId ?? "" } : [],
  );
  // A resource principal is known by a claim that reaches its token. The client claim may list that one's values.
  const listsPrincipals =
    gives === "resource" && (claim === "sub" || Boolean(facts.claimPropagations?.includes(`ext_${claim}`)));

  function rulesOf(): TrustRule[] {
    if (gives === "user") {
      return Object.entries(facts.rules ?? {}).map(([workload, { rule, userId: principal }]) => {
        return { workload, rule, principal, ...(workload.startsWith(STRAY_RULE) && { stray: true }) };
      });
    }
    const keys = new Map(known.map(({ rule, workload }) => [rule, workload]));
    const listed = values.map((value) => {
      const rule = `${claim} eq ${value}`;
      return { workload: keys.get(rule) ?? value, rule, principal: "" };
    });
    const anybody = { workload: "any token", rule: `${facts.subjectClaimName ?? "sub"} eq *`, principal: "" };
    const rules = listsPrincipals ? listed : known.length > 0 ? known : [anybody];
    if (gives === "mapped user") return rules;
    return rules.map((one) => ({ ...one, principal: resourcePrincipal(domain, issuer, one.rule) }));
  }

  const validations = gives === "resource" ? (facts.claimValidations ?? []) : [];
  return {
    domain,
    issuer,
    shared: facts.shared === true,
    active: facts.active !== false,
    gives,
    keys: facts.publishedKeys?.map((name) => `the published key ${name}`) ?? [describeKeys(facts)],
    conditions: [
      ...(claim && !listsPrincipals ? [{ claim, values }] : []),
      ...validations.map(({ name, value }) => ({ claim: name, values: [value] })),
    ],
    rules: rulesOf(),
    holdsRules: gives === "user" || listsPrincipals,
  };
}

function describeKeys(facts: TrustFacts): string {
  const { publicKeyEndpoint, publicCertificate } = facts;
  if (publicKeyEndpoint) return `the keys at ${publicKeyEndpoint}`;
  if (!publicCertificate) return "the keys that the issuer's discovery document names";
  if (isUnknown(publicCertificate)) return `the certificate ${publicCertificate}`;
  const der = Buffer.from(attributeText(facts, "publicCertificate"), "base64");
  return `the certificate with SHA-256 ${createHash("sha256").update(der).digest("hex").slice(0, 16)}…`;
}

export const scopeOf = (compartmentId = ""): string =>
  compartmentId.startsWith("ocid1.tenancy.") ? "" : compartmentId;

export interface PolicyFacts {
  compartmentId?: string;
  statements?: string[];
}

/** A statement for somebody else, which a transform or a person added, counts whole and as the members'. */
export function readGroupPolicy(name: string, members: Principal[], policy: PolicyFacts): Grant {
  const statements = (policy.statements ?? []).map((statement) => ({ text: grantIn(statement) }));
  return { kind: "policy", name, scope: scopeOf(policy.compartmentId), members, statements };
}

/** A statement that names no workload in our way counts whole, and for each that the policy does name. */
export function readResourcePolicy(
  name: string,
  domain: string,
  policy: PolicyFacts,
  holders: Principal[] = [],
): Grant {
  const read = (policy.statements ?? []).map((statement) => {
    const { identity, grant = statement } = readResourceStatement(statement) ?? {};
    const rule = identity && `${identity.claim} eq ${identity.value}`;
    return { text: grant, principal: identity && resourcePrincipal(domain, identity.issuer, rule ?? "") };
  });
  const named = [...new Set([...holders, ...read.flatMap(({ principal }) => principal ?? [])])];
  const statements = read.flatMap((one) => (one.principal ? one : named.map((principal) => ({ ...one, principal }))));
  return { kind: "policy", name, scope: scopeOf(policy.compartmentId), statements };
}

/** What a group allows is not ours to know, so each is a statement that no other covers. */
export function readMemberships(name: string, principal: Principal, groups: string[]): Grant {
  const statements = groups.map((group) => ({ text: `act as a member of ${group}`, principal }));
  return { kind: "memberships", name, scope: "", statements };
}

/** Where a workload finds its own proof of identity is no credential. */
export function readCredential(source: object): string {
  return JSON.stringify(Object.entries(compact({ ...source, assertion: undefined })).sort());
}
