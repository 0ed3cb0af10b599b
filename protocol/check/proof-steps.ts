import { attempt, WifError } from "../errors.ts";
import { confirmUser, exchangeJwt, getNamespace, isBoundToKey, type Session } from "../exchange/exchange.ts";
import type { OAuthClient } from "../exchange/token-endpoint.ts";
import { error, warning } from "../findings.ts";
import { quote } from "../formats/text.ts";
import { hasStatus, HttpError } from "../http/http.ts";
import { retry, type Condition } from "../http/retry.ts";
import { checkClock } from "./clock.ts";
import type { DomainView } from "./domain-view.ts";
import { checkPropagated } from "./principal-checks.ts";
import { adding, found, passed, runStep, skipped, toStep, type Outcome, type Step } from "./steps.ts";

export interface Proof {
  client: OAuthClient;
  jwt: string;
  userOcid: string | undefined;
  resourceType?: string;
  /** The claims that the trust copies into a resource principal's token. */
  propagated?: string[];
  objectStorageUrl: string | undefined;
  /** Whether a local step already names a reason for OCI to refuse. Then there is nothing to wait for. */
  refusalExpected: boolean;
}

export function skipProof(reason: string): Step[] {
  return (["exchange", "upst", "signedCall"] as const).map((id) => toStep(id, skipped(reason)));
}

/** The exchange and the signed call. Where all looks right, a refusal is taken for a change still on its way. */
export async function proofSteps(view: DomainView, proof: Proof): Promise<{ steps: Step[]; session?: Session }> {
  const { client, jwt, userOcid, resourceType, objectStorageUrl, refusalExpected } = proof;
  const request = { domainUrl: view.domainUrl, client, jwt, resourceType, privateKey: await view.sessionKey() };
  const settling = (failure: unknown): Condition | undefined =>
    !refusalExpected && mayBePropagation(failure) ? "propagation" : undefined;

  let session: Session | undefined;
  const exchange = async (): Promise<void> => {
    session = await exchangeJwt(request, view.waiting);
    if (userOcid) confirmUser(session, userOcid);
  };
  const failure = await attempt(retry(exchange, view.waiting, settling));
  if (!session || (failure && failure.code !== "upst-wrong-user")) {
    const [, ...rest] = skipProof("there is no OCI token");
    return { steps: [toStep("exchange", refusal(failure as WifError, refusalExpected)), ...rest] };
  }

  const issued = session;
  const signedCall = async (): Promise<Outcome> => {
    if (!objectStorageUrl) return skipped("the Object Storage URL is not known");
    const call = (): Promise<string> => getNamespace(objectStorageUrl, issued, view.waiting);
    const isClockOff = checkClock(view)?.level === "error";
    const replicating = (failure: unknown): Condition | undefined =>
      !refusalExpected && !isClockOff && isTokenUnknown(failure) ? "regions" : undefined;
    const answer = await attempt(retry(call, view.waiting, replicating));
    if (!(answer instanceof WifError)) return passed(`namespace ${quote(answer)}`);
    if (!isTokenUnknown(answer)) return found(answer.finding);
    const fix = isClockOff ? "Set this machine's clock." : `${REPLICATION} ${answer.finding.fix}`;
    return found({ ...answer.finding, fix });
  };
  const lost = resourceType ? checkPropagated(proof.propagated ?? [], jwt, issued.token) : [];
  const steps = [
    toStep("exchange", passed(`until ${issued.expiresAt.toJSON()}`)),
    toStep("upst", failure ? found(failure.finding) : adding(checkBinding(issued), lost)),
    await runStep("signedCall", signedCall),
  ];
  return { steps, session };
}

const REPLICATION =
  "A token works only in the domain's home region and in those that the domain is replicated to, where a new user " +
  "can take several minutes to arrive: use such a region, or try again later.";

function isTokenUnknown(failure: unknown): boolean {
  return failure instanceof WifError && hasStatus(failure.cause, 401);
}

function mayBePropagation(failure: unknown): boolean {
  if (!(failure instanceof WifError)) return false;
  if (failure.code === "upst-wrong-user") return true;
  return hasStatus(failure.cause, 400, 401, 500) && !["public-key-invalid", "jwt-expired"].includes(failure.code);
}

/** With a cause found already, a guess from OCI's wording would only compete with it. */
function refusal({ finding, cause }: WifError, explained: boolean): Outcome {
  if (!explained || !(cause instanceof HttpError)) return found(finding);
  return found(error("exchange-refused", cause.finding.message, "Fix the findings above."));
}

function checkBinding(session: Session): Outcome {
  const bound = isBoundToKey(session);
  if (bound) return passed(quote(session.userOcid));
  return found(
    bound === false
      ? error(
          "upst-wrong-key",
          "The OCI token is tied to a key other than the one that was sent.",
          "Check for a proxy that changes requests to OCI.",
        )
      : warning(
          "upst-wrong-key",
          "The OCI token does not show which key it is tied to.",
          "No action is needed if a request signed with it is accepted.",
        ),
  );
}
