import { attempt, WifError } from "../errors.ts";
import type { Session } from "../exchange/exchange.ts";
import { isError, type Finding } from "../findings.ts";
import type { JsonObject } from "../formats/json.ts";
import { parseJwt } from "../issuer/jwt.ts";
import { plainFinding } from "../trust/audit/finding.ts";
import { checkClock } from "./clock.ts";
import { trustFor } from "./domain-checks.ts";
import type { DomainView } from "./domain-view.ts";
import { localSteps, wantedIssuer, type Facts } from "./local-steps.ts";
import { checkPrincipal, resourceTypeOf } from "./principal-checks.ts";
import { tolerating } from "./privileges.ts";
import { proofSteps, skipProof } from "./proof-steps.ts";
import { found, toStep, type Step } from "./steps.ts";

/** One workload, as far as it is known. Whatever is left out makes the steps that need it `skipped`. */
export interface CheckTarget {
  /** Gets the JWT. A `WifError` is a finding; `{ skipped }` says why none is available here. */
  getJwt: () => Promise<string | { skipped: string }>;
  clientId?: string;
  clientSecret?: string;
  issuer?: string;
  userOcid?: string;
  resourceType?: string;
  objectStorageUrl?: string;
  /** Where the issuer's keys are, for when the trust cannot be read. Found by discovery otherwise. */
  keyUrl?: string;
  /** The claims that the workload's token has, for checking its user without one. */
  claims?: JsonObject;
  /** Also judges the trust as a whole, as `auditTrust` does, and compares published keys with the issuer's. */
  audit?: boolean;
  /** Findings that are only warnings for this workload. */
  tolerated?: Finding["code"][];
}

export interface Report {
  ok: boolean;
  steps: Step[];
  findings: Finding[];
  session?: Session;
}

/** Runs the whole checklist, then the exchange and a signed call. */
export async function runChecklist(view: DomainView, target: CheckTarget): Promise<Report> {
  const { clientId, clientSecret, userOcid, objectStorageUrl } = target;
  const { facts, jwtFailure, trustsFailure } = await gather(view, target);
  const { jwt, trust } = facts;

  let steps = (await localSteps(facts)).map((step) =>
    step.status === "failed"
      ? toStep(step.id, { detail: step.detail, findings: tolerating(target.tolerated ?? [], step.findings) })
      : step,
  );
  if (jwtFailure) steps[0] = toStep("jwt", found(jwtFailure));
  const mismatch = trust ? checkPrincipal(trust, target) : [];
  const judged = trust && target.audit ? view.audit(trust) : [];
  let others = [
    ...mismatch,
    ...judged.filter(({ attribute }) => !/^(?:active|public)/.test(attribute)).map(plainFinding),
  ];

  const refusalExpected = [...mismatch, ...steps.flatMap((step) => step.findings)].some(predictsRefusal);
  const { steps: proof, session } =
    jwt && clientId && clientSecret
      ? await proofSteps(view, {
          client: { clientId, clientSecret },
          jwt: jwt.text,
          userOcid,
          resourceType: target.resourceType ?? (userOcid ? undefined : resourceTypeOf(trust)),
          propagated: trust?.claimPropagations,
          objectStorageUrl,
          refusalExpected,
        })
      : {
          steps: skipProof(jwt ? "the exchange client's id or secret was not given" : facts.noJwt),
          session: undefined,
        };

  if (session) {
    steps = steps.map((step) =>
      step.status === "failed" ? toStep(step.id, found(...step.findings.map(overruled))) : step,
    );
    others = others.map(overruled);
  }
  const unread = trustsFailure ? [{ ...trustsFailure, level: session ? "warning" : "error" } as const] : [];
  const clock = checkClock(view);
  const signs = proof.some(({ id, status }) => id === "signedCall" && status === "passed");
  const findings = [
    ...(clock ? [signs ? ({ ...clock, level: "warning" } as const) : clock] : []),
    ...unread,
    ...steps.flatMap((step) => step.findings),
    ...others,
    ...proof.flatMap((step) => step.findings),
  ];
  return { ok: !findings.some(isError), steps: [...steps, ...proof], findings, session };
}

/** These are about other tokens, or say that too much gets in, which a successful exchange does nothing to refute. */
const BEYOND_THIS_TOKEN: Finding["code"][] = [
  "rule-too-wide",
  "rule-overlap",
  "user-is-admin",
  "client-has-role",
  "keys-outdated",
];

function predictsRefusal(finding: Finding): boolean {
  return isError(finding) && !BEYOND_THIS_TOKEN.includes(finding.code);
}

/** Local checks predict OCI; they never overrule it. */
function overruled(finding: Finding): Finding {
  if (!predictsRefusal(finding)) return finding;
  return {
    ...finding,
    level: "warning",
    message: `OCI made the exchange anyway, so this is only a warning. ${finding.message}`,
  };
}

async function gather(
  view: DomainView,
  target: CheckTarget,
): Promise<{ facts: Facts; jwtFailure?: Finding; trustsFailure?: Finding }> {
  const parsed = target.getJwt().then((got) => (typeof got === "string" ? parseJwt(got) : got));
  const [token, listed] = await Promise.all([attempt(parsed), attempt(view.trusts())]);
  const jwt = "claims" in token ? token : undefined;
  const trusts = listed instanceof WifError ? undefined : listed;
  const candidates = [wantedIssuer({ jwt, issuer: target.issuer }), target.issuer].filter((one) => one !== undefined);
  const unreadable =
    listed instanceof WifError ? "the trusts could not be read" : "reading trusts takes admin credentials";
  return {
    jwtFailure: token instanceof WifError ? token.finding : undefined,
    trustsFailure: listed instanceof WifError ? listed.finding : undefined,
    facts: {
      view,
      clientId: target.clientId,
      issuer: target.issuer,
      keyUrl: target.keyUrl,
      comparesCopy: target.audit,
      jwt,
      noJwt: "skipped" in token ? token.skipped : "there is no token",
      claims: jwt?.claims ?? target.claims,
      trusts,
      trust: trusts && candidates.map((issuer) => trustFor(issuer, trusts)).find(Boolean),
      noTrust: trusts ? "no trust was found for it" : unreadable,
    },
  };
}
