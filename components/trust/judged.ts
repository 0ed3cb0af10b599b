// What a federation has judged of its trust, so that the trust does not judge it again.
import { mapLeaves } from "../args/parse.ts";
import type { IdentityPropagationTrustArgs } from "./args.ts";

type Args = Partial<IdentityPropagationTrustArgs>;

/** The rules have been judged one by one, with the trust's present issuer and claims. */
export interface Judgement {
  /** But for the rules under these keys. */
  except?: Set<string>;
  /** No value was missing that an issuer's resources give. */
  isFinal: boolean;
  /** They have been compared with each other too. */
  overlaps?: boolean;
  /** All warnings about rules have been given, or acknowledged. */
  hasWarned?: boolean;
}

/** All that the verdict on a rule rests on, besides the rule. */
const REQUIREMENTS = [
  "issuer",
  "publicKeyEndpoint",
  "subjectType",
  "allowImpersonation",
  "subjectClaimName",
  "clientClaimName",
  "clientClaimValues",
  "claimValidations",
  "dangerouslyAllowAnySubject",
] as const;

/** Outputs can be compared by identity alone. */
function leavesOf(value: unknown): unknown[] {
  const leaves: unknown[] = [];
  mapLeaves(value, (leaf, path) => leaves.push(path.join("."), leaf));
  return leaves;
}

function isSame(a: unknown, b: unknown): boolean {
  const [these, those] = [leavesOf(a), leavesOf(b)];
  return these.length === those.length && these.every((leaf, index) => leaf === those[index]);
}

/** What still holds of the judgement of `judged`, once a transform has made `declared` of it. */
export function judgementAfter(judged: Args, declared: Args, isFinal: boolean): Judgement | undefined {
  if (!REQUIREMENTS.every((attribute) => isSame(judged[attribute], declared[attribute]))) return undefined;
  const changed = Object.entries(declared.rules ?? {}).filter(([key, rule]) => !isSame(judged.rules?.[key], rule));
  return { except: new Set(changed.map(([key]) => key)), isFinal, overlaps: changed.length === 0, hasWarned: true };
}
