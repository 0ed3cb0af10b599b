import { attempt } from "../errors.ts";
import { error, warning, type Finding } from "../findings.ts";
import { clockLeadOver, send } from "../http/http.ts";
import type { DomainView } from "./domain-view.ts";

const NOTICEABLE_SECONDS = 60;
/** OCI refuses a signed request whose date is further off. */
const REFUSED_SECONDS = 300;

/** The domain's time in seconds, or this machine's if the domain does not say. It is asked unless it has answered before. */
export async function domainTime({ domainUrl: url, waiting }: DomainView): Promise<number> {
  // Any answer has a date, a refusal too.
  const request = { server: "The identity domain", url, timeoutMs: waiting.patience.request };
  if (clockLeadOver(url) === undefined) await attempt(send(request));
  return Date.now() / 1000 - (clockLeadOver(url) ?? 0);
}

/** Compares this machine's clock with the domain's last answer. */
export function checkClock({ domainUrl }: DomainView): Finding | undefined {
  const lead = clockLeadOver(domainUrl) ?? 0;
  const seconds = Math.abs(lead);
  if (seconds <= NOTICEABLE_SECONDS) return undefined;
  return (seconds > REFUSED_SECONDS ? error : warning)(
    "clock-skew",
    `This machine's clock is ${seconds} s ${lead > 0 ? "ahead of" : "behind"} the identity domain's. OCI refuses ` +
      `signed requests from a clock that is over ${REFUSED_SECONDS} s off.`,
    "Set the clock, and keep it right with NTP. A container has its host's clock.",
  );
}
