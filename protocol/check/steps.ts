import { WifError } from "../errors.ts";
import { isError, type Finding } from "../findings.ts";
import { plainFinding } from "../trust/audit/finding.ts";

/** The checklist, in the order in which it is shown. */
const STEP_TITLES = {
  jwt: "The token is a JWT, and valid now",
  issuer: "Its issuer (iss) is exactly the trust's",
  claims: "Its claims match a rule and the client claim",
  keys: "The signing keys can be read",
  nonce: "It is not a Microsoft Graph token (no nonce)",
  kid: "Its key id (kid) is among the signing keys",
  signature: "Its signature is valid",
  oneTrust: "Exactly one trust exists for the issuer",
  trustActive: "The trust is active",
  clientListed: "The trust lists the OAuth client",
  clientActive: "The OAuth client is active, and holds no domain role",
  user: "The user exists, can be used, and is not an administrator",
  exchange: "OCI exchanges the JWT for an OCI token",
  upst: "The OCI token is for the expected user, and tied to our key",
  signedCall: "A request signed with the OCI token is accepted",
} as const;

export type StepId = keyof typeof STEP_TITLES;

export interface Step {
  id: StepId;
  title: string;
  status: "passed" | "failed" | "skipped";
  /** The evidence, or why the step was skipped. */
  detail?: string;
  findings: Finding[];
}

/** What a step found, or why it could not run. */
export type Outcome = { findings: Finding[]; detail?: string } | { skipped: string };

export const passed = (detail?: string): Outcome => ({ findings: [], detail });
export const found = (...findings: Finding[]): Outcome => ({ findings });
export const skipped = (reason: string): Outcome => ({ skipped: reason });

export function adding(outcome: Outcome, more: Finding[] = []): Outcome {
  return "findings" in outcome ? { ...outcome, findings: [...outcome.findings, ...more] } : outcome;
}

export function toStep(id: StepId, outcome: Outcome): Step {
  const title = STEP_TITLES[id];
  if ("skipped" in outcome) return { id, title, status: "skipped", detail: outcome.skipped, findings: [] };
  const status = outcome.findings.some(isError) ? "failed" : "passed";
  return { id, title, status, detail: outcome.detail, findings: outcome.findings.map(plainFinding) };
}

/** Runs one step. A named failure is that step's finding, and the others still run. */
export async function runStep(id: StepId, check: () => Outcome | Promise<Outcome>): Promise<Step> {
  try {
    return toStep(id, await check());
  } catch (failure) {
    if (!(failure instanceof WifError)) throw failure;
    return toStep(id, found(failure.finding));
  }
}
