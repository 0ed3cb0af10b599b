import pMap from "p-map";
import type { Connection, ResourceConnection } from "../connection/connection.ts";
import { attempt, WifError } from "../errors.ts";
import { isError, warning, type Finding } from "../findings.ts";
import type { Environment } from "../formats/profiles.ts";
import { quote, quoteAll } from "../formats/text.ts";
import { objectStorageUrlFor } from "../formats/urls.ts";
import { retry } from "../http/retry.ts";
import { parseJwt } from "../issuer/jwt.ts";
import { getJwt, type AmbientSource } from "../issuer/source.ts";
import { meets, parseRule } from "../trust/rules.ts";
import { runChecklist, type CheckTarget, type Report } from "./checklist.ts";
import type { DomainView } from "./domain-view.ts";
import { areEntraVersions } from "./near-miss.ts";
import { skipProof } from "./proof-steps.ts";

// Below the Free tier's ten token requests a second.
const AT_ONCE = 8;
const SWITCHED_OFF: Finding["code"][] = ["trust-inactive", "client-inactive", "user-inactive"];
const HOW_TO_PROVE = "To prove one, run `oci-wif check --connection FILE` where it runs.";

export interface SmokeTarget {
  connection: Connection | ResourceConnection;
  /** The rule that the workload's token matches. */
  rule?: string;
  /** For a client assertion: whose token the issuer takes as one. */
  assertedBy?: { issuer: string; subject: string };
  active?: boolean;
}

/** The smoke check's result for one workload. There is no `failed`: a failure stops the deployment. */
export interface CheckResult {
  /** `passed` only if a real exchange was made. */
  status: "passed" | "skipped";
  reason: string;
  /** The OCID of the user or resource principal that the OCI token was for. */
  userOcid?: string;
  /** When that token expires, in ISO 8601. */
  expiresAt?: string;
  /** The steps that could not run, and why. */
  skippedSteps?: Record<string, string>;
}

/** A JWT, or why there is none: `cause` is the same for all workloads that are alike in that. */
type Found = string | { skipped: string; cause: string };

interface Tried extends Report {
  /** Why no exchange was made, if none was and nothing failed. */
  cause: string;
  isOff?: boolean;
}

export interface SmokeOutcome {
  /** One line on what was proved, and what was not. */
  summary: string;
  results: Record<string, CheckResult>;
  /** Errors and warnings, each with the workloads that it was found for. */
  findings: { finding: Finding; workloads: string[] }[];
}

/** Proves each workload. After the first failure no more are started, since each could wait out a deadline. */
export async function smokeCheck(
  view: DomainView,
  targets: Record<string, SmokeTarget>,
  { env, onProgress }: { env: Environment; onProgress: (proved: number) => void },
): Promise<SmokeOutcome> {
  const reports = new Map<string, Tried>();
  let [failed, proved] = [false, 0];
  const prove = async ([name, target]: [string, SmokeTarget]): Promise<void> => {
    if (failed) return;
    const report = await tryWorkload(view, target, env);
    failed ||= !report.ok;
    reports.set(name, report);
    if (report.session) onProgress(++proved);
  };
  await pMap(Object.entries(targets), prove, { concurrency: AT_ONCE });

  const all = [...reports].flatMap(([name, { findings }]) => findings.map((finding) => ({ name, finding })));
  const grouped = [...Map.groupBy(all, ({ finding }) => finding.message).values()];
  return {
    summary: summarise(reports),
    results: Object.fromEntries([...reports].map(([name, report]) => [name, toResult(report)])),
    findings: grouped
      .flatMap((group) =>
        group.slice(0, 1).map(({ finding }) => ({ finding, workloads: group.map(({ name }) => name) })),
      )
      .sort((a, b) => Number(isError(b.finding)) - Number(isError(a.finding))),
  };
}

async function tryWorkload(view: DomainView, target: SmokeTarget, env: Environment): Promise<Tried> {
  if (target.active === false) return switchedOff("the workload has active: false");
  let cause = "the connection has no client secret";
  const findJwt = async (): Promise<Found> => {
    const found = await workloadJwt(view, target, env);
    if (typeof found !== "string") cause = found.cause;
    return found;
  };
  const report = await runChecklist(view, { ...checkTarget(view, target), getJwt: findJwt });
  // What a person has switched off must not hold back the rest of the deployment.
  const off = report.findings.find((one) => isError(one) && SWITCHED_OFF.includes(one.code));
  if (off) return switchedOff("somebody has switched it off", [warning("switched-off", off.message, off.fix)]);
  return { ...report, cause };
}

function switchedOff(cause: string, findings: Finding[] = []): Tried {
  return { ok: true, findings, steps: skipProof(cause), cause, isOff: true };
}

function summarise(reports: Map<string, Tried>): string {
  const unproved = [...reports].filter(([, { session }]) => !session).sort(([a], [b]) => a.localeCompare(b));
  const { size } = reports;
  const causes = [...Map.groupBy(unproved, ([, { cause }]) => cause)].map(([cause, group]) => {
    const names = group.map(([name]) => name);
    return `${names.length} (${quoteAll(names, 3)}) because ${cause}`;
  });
  return [
    `The smoke check proved ${size - unproved.length} of ${size} ${size === 1 ? "workload" : "workloads"}.`,
    ...(causes.length > 0 ? [`It skipped ${causes.join(", and ")}.`] : []),
    ...(unproved.some(([, { isOff }]) => !isOff) ? [HOW_TO_PROVE] : []),
  ].join(" ");
}

function checkTarget(view: DomainView, target: SmokeTarget): Omit<CheckTarget, "getJwt"> {
  const { connection } = target;
  const { domainUrl, region, issuer, exchange, objectStorageUrl } = connection;
  const rule = parseRule(target.rule ?? "").rule;
  return {
    ...exchange,
    issuer,
    ...(connection.version === 2 ? { resourceType: connection.resourceType } : { userOcid: connection.userOcid }),
    objectStorageUrl: objectStorageUrl ?? objectStorageUrlFor(domainUrl, region),
    // A rule's own value meets it, with or without its wildcard.
    claims: rule && { [rule.claim]: rule.value },
    // The program may give these roles itself. And a failed check would hold back the deletions that revoke access.
    tolerated: ["user-is-admin", "client-has-role"],
  };
}

async function workloadJwt(view: DomainView, target: SmokeTarget, env: Environment): Promise<Found> {
  const { token: source, issuer } = target.connection;
  const context = { ...view.waiting, env, issuer };

  /** Whoever deploys may hold a token of the right kind that is not this workload's. */
  async function atHand(from: AmbientSource, iss: string, ruleText?: string): Promise<Found> {
    const jwt = await attempt(getJwt(from, context));
    if (jwt instanceof WifError && jwt.code !== "jwt-unavailable") throw jwt;
    if (jwt instanceof WifError)
      return { skipped: `no token is available. ${jwt.finding.message}`, cause: "no token is available here" };
    const { claims } = parseJwt(jwt);
    const rule = parseRule(ruleText ?? "").rule;
    const value = claims[rule?.claim ?? "sub"];
    if (claims.iss === iss && (!rule || meets(rule, value))) return jwt;
    const skipped = `the available token is not this workload's: it is for ${quote(value)} of ${quote(claims.iss)}`;
    return { skipped, cause: "the token here is somebody else's" };
  }

  if (source.kind === "managedIdentity") {
    const cause = "only the managed identity itself can get its token";
    return { skipped: cause, cause };
  }
  if (source.kind !== "clientCredentials" && source.kind !== "clientAssertion")
    return atHand(source, issuer, target.rule);
  if (source.kind === "clientAssertion" && target.assertedBy) {
    const assertion = await atHand(source.assertion, target.assertedBy.issuer, `sub eq ${target.assertedBy.subject}`);
    if (typeof assertion !== "string") return assertion;
  }

  const ofCurrentVersion = async (): Promise<string> => {
    const jwt = await getJwt(source, context);
    const { iss } = parseJwt(jwt).claims;
    if (!areEntraVersions(String(iss), issuer)) return jwt;
    const message = `Entra ID still issues tokens as ${quote(iss)}, and the trust is for ${quote(issuer)}.`;
    throw new WifError(
      "trust-issuer-mismatch",
      message,
      "Set tokenVersion to the API app's requestedAccessTokenVersion.",
    );
  };
  return retry(ofCurrentVersion, view.waiting, (failure) =>
    failure instanceof WifError && failure.code === "trust-issuer-mismatch" ? "replication" : undefined,
  );
}

function toResult({ steps, session }: Report): CheckResult {
  const skipped = steps.filter(({ status }) => status === "skipped");
  const why = Object.fromEntries(skipped.map(({ id, detail = "" }) => [id, detail]));
  if (!session) {
    const done = steps.filter(({ status }) => status === "passed").map(({ id }) => id);
    return {
      status: "skipped",
      reason: `The exchange was skipped: ${why.exchange} (steps passed: ${done.join(", ") || "none"})`,
    };
  }
  return {
    status: "passed",
    reason: why.signedCall
      ? `Exchanged a JWT for an OCI token. The signed call was skipped: ${why.signedCall}.`
      : "Exchanged a JWT for an OCI token, and signed a request with it.",
    userOcid: session.userOcid,
    expiresAt: session.expiresAt.toJSON(),
    skippedSteps: skipped.length > 0 ? why : undefined,
  };
}
