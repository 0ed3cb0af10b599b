// What a known platform lets a program leave out.
import type { Environment } from "../formats/profiles.ts";
import type { Rule } from "../trust/rules.ts";
import { recognise } from "./find.ts";
import { ownerIn } from "./owners.ts";
import { DEFAULT_AUDIENCE } from "./table.ts";
import { fill } from "./templates.ts";

export const DEFAULT_VARIABLE = "OCI_WIF_JWT";

interface Place {
  source?: { kind: "variable"; name: string } | { kind: "github"; audience: string };
  advice?: string;
}

/** The audience of the tokens that meet a rule, where the issuer and the rule tell it. */
export function audienceFor(issuer: string, rule: Rule): string | undefined {
  const { platform, parts } = recognise(issuer) ?? {};
  if (!platform?.audience || platform.audience === "array") return undefined;
  return fill(platform.audience, { ...ownerIn(platform, rule), ...parts });
}

/**
 * Where to look when the default variable is not set: the platform's own place, or else advice. It is looked up when
 * the token is needed, so that a connection is the same whatever the table knows.
 */
export function placeOnPlatform(issuer: string, env: Environment): Place {
  const { name, token } = recognise(issuer)?.platform ?? {};
  if (!token) return {};
  if ("variables" in token) {
    const variable = token.variables.find((one) => env[one]);
    if (variable) return { source: { kind: "variable", name: variable } };
    return { advice: `${name} puts it in ${token.variables[0]}, once OIDC is switched on for the job.` };
  }
  if ("github" in token) {
    return env.ACTIONS_ID_TOKEN_REQUEST_URL ? { source: { kind: "github", audience: DEFAULT_AUDIENCE } } : {};
  }
  if ("how" in token) return { advice: `On ${name} it comes from ${token.how}.` };
  return { advice: `On ${name}, add --jwt-command "${fill(token.command, { audience: DEFAULT_AUDIENCE })}".` };
}
