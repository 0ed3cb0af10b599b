import { fixedPrefix, isExact, type Rule } from "../rules.ts";

/**
 * Per claim, how its value must begin to belong to one owner. `WHOLE` claims do so only as an exact value.
 * A claim that is not listed is one that a stranger can choose: an audience, a branch, an environment.
 */
type OwnerClaims = Record<string, RegExp | typeof WHOLE>;

interface PublicIssuer {
  name: string;
  url: RegExp;
  claims: OwnerClaims;
}

export const GITHUB_ISSUER = "https://token.actions.githubusercontent.com";

const WHOLE = "whole";
const OWNER_PATH = /^[^/]+\//;

const PUBLIC_ISSUERS: PublicIssuer[] = [
  {
    name: "GitHub",
    url: /^token\.actions\.githubusercontent\.com$/,
    claims: {
      // The later forms are subjects rebuilt with include_claim_keys.
      sub: /^(?:repo:[^/@:]+[/@]|(?:repository|job_workflow_ref|workflow_ref):[^/:]+\/|(?:repository_owner|repository_owner_id|repository_id|enterprise|enterprise_id):[^:]+:)/,
      repository: OWNER_PATH,
      workflow_ref: OWNER_PATH,
      job_workflow_ref: OWNER_PATH,
      repository_id: WHOLE,
      repository_owner: WHOLE,
      repository_owner_id: WHOLE,
      enterprise: WHOLE,
      enterprise_id: WHOLE,
    },
  },
  {
    name: "GitLab.com",
    url: /^(?:www\.)?gitlab\.com$/,
    claims: {
      sub: /^(?:project_path:[^/:]+\/|project_id:\d+:)/,
      project_path: OWNER_PATH,
      namespace_path: /^[^/]+[/:]/,
      project_id: WHOLE,
      namespace_id: WHOLE,
    },
  },
  {
    name: "HCP Terraform",
    url: /^app\.(?:eu\.)?terraform\.io$/,
    claims: {
      sub: /^organization:[^:]+:/,
      terraform_full_workspace: /^organization:[^:]+:/,
      terraform_organization_id: WHOLE,
      terraform_organization_name: WHOLE,
      terraform_project_id: WHOLE,
      terraform_workspace_id: WHOLE,
    },
  },
  {
    name: "Pulumi Cloud",
    url: /^api\.pulumi\.com\/oidc(?:\/v2)?$/,
    claims: { sub: /^pulumi:(?:\w+:)?org:[^:]+:/ },
  },
  {
    name: "Buildkite",
    url: /^agent\.buildkite\.com$/,
    claims: { sub: /^organization:[^:]+:/, organization_slug: WHOLE, organization_id: WHOLE, pipeline_id: WHOLE },
  },
  // Not `azp`: anybody can sign in through a Google client.
  { name: "Google", url: /^accounts\.google\.com$/, claims: { sub: WHOLE, email: WHOLE, hd: WHOLE } },
  {
    name: "Microsoft's personal accounts",
    url: /^[^/]+\/9188040d-6c67-4c5b-b112-36a304b66dad(?:\/v2\.0)?$/,
    claims: { sub: WHOLE, oid: WHOLE },
  },
];

function find(issuer: string): PublicIssuer | undefined {
  const bare = issuer.toLowerCase().replace(/^\s*(?:https?:\/\/)?|:443(?=\/|$)|\/*\s*$/g, "");
  return PUBLIC_ISSUERS.find(({ url }) => url.test(bare));
}

/** The service's name, if anybody can get a valid token from this issuer. */
export function publicIssuerName(issuer: string): string | undefined {
  return find(issuer)?.name;
}

/** Whether the claim says who a token is for in a way that a stranger cannot choose. */
export function isOwnerClaim(issuer: string, claim: string): boolean {
  return Object.hasOwn(find(issuer)?.claims ?? {}, claim);
}

/** Whether somebody outside the owner that the rule names could get a token that meets it. */
export function strangerCanMeet(issuer: string, rule: Rule): boolean {
  const known = find(issuer);
  if (!known) return false;
  const start = isOwnerClaim(issuer, rule.claim) ? known.claims[rule.claim] : undefined;
  if (!start) return true;
  if (start === WHOLE) return !isExact(rule);
  // An exact value ends where a longer name would go on, which closes its last part.
  return !start.test(isExact(rule) ? `${rule.value}:` : fixedPrefix(rule));
}
