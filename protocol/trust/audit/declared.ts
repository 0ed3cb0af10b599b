import type { TrustSettings } from "../model.ts";
import { auditTrust } from "./audit.ts";
import type { TrustFinding } from "./finding.ts";

export interface DeclaredOptions {
  domainUrl?: string;
  allowAnySubject?: boolean;
  /** The key source is not known yet, which is not the same as missing. */
  keysComeLater?: boolean;
}

const SWITCH = "If that is meant, set dangerouslyAllowAnySubject: true.";

/** The audit, for a trust about to be written: what is merely unwise in one that exists has to be asked for here. */
export function auditDeclared(settings: TrustSettings, options: DeclaredOptions): TrustFinding[] {
  return auditTrust(settings, options.domainUrl)
    .filter(({ code }) => code !== "trust-inactive" && !(code === "trust-no-key-source" && options.keysComeLater))
    .map((finding) => {
      const tooOpen =
        finding.code === "recipient-unchecked" || (finding.code === "rule-too-wide" && finding.level === "error");
      if (!tooOpen) return finding;
      if (options.allowAnySubject) return { ...finding, level: "warning" };
      return { ...finding, level: "error", fix: `${finding.fix} ${SWITCH}` };
    });
}
