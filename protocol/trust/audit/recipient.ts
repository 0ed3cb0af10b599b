// Whether a token that is meant for another service gets in too.
import { error, info, warning } from "../../findings.ts";
import { quote } from "../../formats/text.ts";
import { ISSUER_WIDE_CLAIMS } from "../../platforms/owners.ts";
import type { Platform } from "../../platforms/platform.ts";
import { KUBERNETES } from "../../platforms/table.ts";
import type { Trust } from "../model.ts";
import { at, type TrustFinding } from "./finding.ts";
import type { Requirements } from "./requirements.ts";
import { auditClaimName } from "./unmatchable.ts";

export const RECIPIENT_CLAIMS = ["aud", "azp", "appid", "client_id", "cid"];
/** Keycloak's default audience and Microsoft Graph's: nearly every token of the issuer can have them. */
const ISSUER_WIDE_AUDIENCE = /^(?:account|https:\/\/graph\.microsoft\.com\/?|00000003-0000-0000-c000-000000000000)$/;

const checksAudience = ({ validations }: Requirements): boolean =>
  validations.some(({ claim }) => RECIPIENT_CLAIMS.includes(claim));

function isRecipientBound(
  { clientClaimName: claim, clientClaimValues: values = [] }: Trust,
  requirements: Requirements,
): boolean {
  if (checksAudience(requirements)) return true;
  if (!claim || ISSUER_WIDE_CLAIMS.includes(claim)) return false;
  return claim !== "aud" || !values.some((value) => ISSUER_WIDE_AUDIENCE.test(value));
}

function howToBind(platform: Platform | undefined): string {
  if (platform?.audience === "array") {
    return `OCI cannot check the audience of ${platform.name}. Match exact values of one claim that names the owner, such as ${platform.owners?.[0] ?? "sub"}, and make it the client claim.`;
  }
  const form = platform?.audience ? `, which is usually ${quote(platform.audience)}` : "";
  return `Give the audience: the aud of a real token${form}. For Keycloak, make azp the client claim.`;
}

export function* auditRecipient(trust: Trust, requirements: Requirements): Generator<TrustFinding> {
  const { clientClaimName: claim, clientClaimValues: values = [] } = trust;
  if (!isRecipientBound(trust, requirements)) {
    const cause = claim
      ? `The client claim ${quote(claim)} accepts what any token of the issuer has`
      : "No audience is checked";
    const message = `${cause}, so a token meant for another service is accepted too.`;
    const first = claim && claim !== "aud" ? "Remove this client claim, which takes the audience's place. " : "";
    yield at("clientClaimName", warning("recipient-unchecked", message, first + howToBind(requirements.platform)));
  } else if (claim && !RECIPIENT_CLAIMS.includes(claim) && !checksAudience(requirements)) {
    const message = `A trust has one client claim. Here it is ${quote(claim)}, so a token's audience stays unchecked: a JWT that a workload gets for any other service is accepted too.`;
    const fix =
      "No change is needed, but keep the connections secret: with one, any service that receives a workload's JWT could exchange it here.";
    yield at("clientClaimName", info("audience-unchecked", message, fix));
  }
  yield* auditValidatedArray(trust, requirements);
  if (!claim) return;
  if (values.length === 0) {
    const message = `The client claim ${quote(claim)} has no accepted value.`;
    yield at("clientClaimValues", error("client-claim-mismatch", message, "List the values in clientClaimValues."));
  }
  if (claim !== claim.trim()) {
    const message = `The client claim's name ${quote(claim)} has a stray space.`;
    yield at("clientClaimName", error("client-claim-mismatch", message, "Remove the space."));
  }
  for (const finding of auditClaimName(claim)) yield at("clientClaimName", finding);
  if (claim === "aud") yield* auditArray(trust, requirements);
}

function* auditArray(
  { issuer, impersonationServiceUsers: rules }: Trust,
  { platform }: Requirements,
): Generator<TrustFinding> {
  if (rules?.some(({ rule }) => rule.includes("system:serviceaccount:")) || KUBERNETES.signs?.test(issuer)) {
    const message = "The client claim is aud, which Kubernetes sends as an array. OCI answers that with HTTP 500.";
    const fix = "Make sub the client claim, listing the exact subjects.";
    yield at("clientClaimName", error("client-claim-is-array", message, fix));
  } else if (platform?.audience === "array") {
    const message = `The client claim is aud, which ${platform.name} may send as an array. OCI answers that with HTTP 500.`;
    yield at("clientClaimName", warning("client-claim-is-array", message, howToBind(platform)));
  }
}

function* auditValidatedArray({ clientClaimValues = [] }: Trust, requirements: Requirements): Generator<TrustFinding> {
  const hasPods = clientClaimValues.some((value) => value.startsWith("system:serviceaccount:"));
  const platform = hasPods ? KUBERNETES : requirements.platform;
  if (platform?.audience !== "array" || !requirements.validations.some(({ claim }) => claim === "aud")) return;
  const message = `The trust wants one value in aud, which ${platform.name} may send as an array. OCI is not known to accept that.`;
  const fix =
    "Leave the audience out: remove audience and clientClaim, or in a trust of your own its validation of aud.";
  yield at("claimValidations", warning("client-claim-is-array", message, fix));
}
