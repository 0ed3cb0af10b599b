import type { KeyObject } from "node:crypto";
import type { DomainView } from "../../protocol/check/domain-view.ts";
import type { smokeCheck } from "../../protocol/check/smoke.ts";
import { generateSessionKey } from "../../protocol/exchange/session-key.ts";

interface CheckTools {
  smokeCheck: typeof smokeCheck;
  DomainView: typeof DomainView;
  sessionKey: KeyObject;
}

let loading: Promise<CheckTools> | undefined;

/** The smoke check's code and key. A preview needs neither; a first `up` asks early, and gets them while it waits for the issuer. */
export function checkTools(): Promise<CheckTools> {
  loading ??= Promise.all([
    generateSessionKey(),
    import("../../protocol/check/smoke.ts"),
    import("../../protocol/check/domain-view.ts"),
  ]).then(([sessionKey, { smokeCheck }, { DomainView }]) => ({ smokeCheck, DomainView, sessionKey }));
  return loading;
}
