// The programs that the rows about a federation start from.
import { generateKeyPairSync } from "node:crypto";
import { textOfMatch } from "../../../components/args/common.ts";
import { parseArgs } from "../../../components/args/parse.ts";
import { isFatal } from "../../../components/args/problems.ts";
import { trustArgsOf } from "../../../components/federation/trust-args.ts";
import { FEDERATION_VALIDATOR } from "../../../components/federation/validate.ts";
import { Federation } from "../../../components/index.ts";
import { ISSUERS } from "../../../components/issuers/kinds.ts";
import { admissionOf, DOMAIN, underMocks } from "./mocked.ts";
import { table } from "./rows.ts";

/** For plain args and an issuer that makes no resource. */
export function judge(given) {
  const { args, problems } = parseArgs(given, FEDERATION_VALIDATOR);
  const findings = problems.map((problem) => ({ ...problem, level: problem.level ?? "error" }));
  if (problems.some(isFatal)) return { findings };
  const trust = trustArgsOf(args, ISSUERS[args.issuer.kind].describe(args), (key) => key);
  const impersonationServiceUsers = Object.values(trust.rules ?? {}).map((match) => ({ rule: textOfMatch(match) }));
  return { findings, admits: admissionOf({ ...trust, impersonationServiceUsers }) };
}

/** Far slower: for Outputs, for the other issuers, and for what a federation's children say. */
export const judgeMocked = (args) => underMocks(() => new Federation("ci", { ...args, check: false }).nodes.trust.id);

export const [READ, MANAGE] = ["read buckets in tenancy", "manage buckets in tenancy"];
export const [ID, ORACLE] = ["https://id.example.com", "https://cloud.oracle.com"];
export const [REPOSITORY, COMPARTMENT] = ["acme@11/api@22", "ocid1.compartment.oc1..apps"];
export const { publicKey, privateKey } = generateKeyPairSync("ec", { namedCurve: "P-256" });
export const PEM = publicKey.export({ type: "spki", format: "pem" });
export const JOB = "sub eq job if aud is oci";
export const ON_MAIN = `repo:${REPOSITORY}:ref:refs/heads/main`;

export const job = (more) => ({ workloads: { job: more } });
export const on = (claim, equals, more) => ({ match: { claim, equals }, ...more });
export const sub = (equals, more) => on("sub", equals, more);
export const clientClaim = (name, ...values) => ({ clientClaim: { name, values } });

export const OIDC = { domain: DOMAIN, issuer: { kind: "oidc", url: ID, audience: "oci" }, ...job(sub("job")) };
const of = (issuer, workload, admits) =>
  table("describe" in ISSUERS[issuer.kind] ? judge : judgeMocked, { domain: DOMAIN, issuer, ...job(workload) }, admits);

export const oidc = table(judge, OIDC, JOB);
export const mocked = table(judgeMocked, OIDC, JOB);
export const resource = table(judge, { ...OIDC, principal: "resource" }, "a resource if sub is job and aud is oci");
export const github = of(
  { kind: "github", audience: "oci" },
  { repository: REPOSITORY },
  `sub eq ${ON_MAIN} if aud is oci`,
);
export const gitlab = of(
  { kind: "gitlab", audience: "oci" },
  { project: "acme/api" },
  "sub eq project_path:acme/api:ref_type:branch:ref:main if aud is oci",
);
export const POD = "system:serviceaccount:shop:web";
export const kubernetes = of(
  { kind: "kubernetes", url: "https://k8s.example.com" },
  { namespace: "shop", serviceAccount: "web" },
  `sub eq ${POD} if sub is ${POD}`,
);
export const keycloak = of(
  { kind: "keycloak", url: "https://sso.example.com", realm: "oci" },
  { clientId: "job" },
  "sub eq ci.job if azp is job",
);
export const entra = of({ kind: "entra" }, {}, "oid eq ci.job if aud is api://ci");

/** A platform by its URL, with one workload that has this subject. */
export const platform = (url, subject) =>
  of({ kind: "oidc", url, audience: "oci" }, sub(subject), `sub eq ${subject} if aud is oci`);
