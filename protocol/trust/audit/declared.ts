import type { Finding } from "../../findings.ts";
import { admitsNobody, type TrustSettings } from "../model.ts";
import type { Judged } from "./admission.ts";
import { auditTrust } from "./audit.ts";
import type { TrustFinding } from "./finding.ts";

export interface DeclaredOptions {
  domainUrl?: string;
  allowAnySubject?: boolean;
  /** The key source is not known yet, which is not the same as missing. */
  keysComeLater?: boolean;
  shared?: boolean;
  judged?: Judged;
}

const SWITCH = "If this is intended, set dangerouslyAllowAnySubject: true.";

/** The audit, for a trust about to be written. */
export function auditDeclared(settings: TrustSettings, options: DeclaredOptions): TrustFinding[] {
  // All its workloads are cut off. The trust as a whole is judged when it is written.
  if (options.shared && admitsNobody(settings)) return [];
  return auditTrust(settings, options.domainUrl, options.judged)
    .filter(({ code }) => code !== "trust-inactive" && !(code === "trust-no-key-source" && options.keysComeLater))
    .map((finding) => asDeclared(finding, options.allowAnySubject));
}

/** What lets too many in has to be asked for by name. What lets nobody in must not hold back the other workloads. */
export function asDeclared<One extends Finding>(finding: One, allowAnySubject = false): One {
  const { code, level } = finding;
  if (code === "rule-never-matches" || code === "trust-issuer-mismatch") return { ...finding, level: "warning" };
  if (code !== "recipient-unchecked" && !(code === "rule-too-wide" && level === "error")) return finding;
  if (allowAnySubject) return { ...finding, level: "warning" };
  return { ...finding, level: "error", fix: `${finding.fix} ${SWITCH}` };
}
