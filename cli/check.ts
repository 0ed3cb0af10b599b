import type { Scim } from "../protocol/admin/scim.ts";
import { runChecklist, type Report } from "../protocol/check/checklist.ts";
import { diagnose, type Diagnosis } from "../protocol/check/diagnose.ts";
import { DomainView } from "../protocol/check/domain-view.ts";
import { exchangeJwt } from "../protocol/exchange/exchange.ts";
import { objectStorageUrlFor } from "../protocol/formats/urls.ts";
import { getJwt, type TokenSource } from "../protocol/issuer/source.ts";
import { findAdmin, requireAdmin, waitingFor, type AdminOptions } from "./admin.ts";
import { EXIT, type Io } from "./io.ts";
import { Printer } from "./print.ts";
import { holdingSignals, statusAfter } from "./signals.ts";
import { readTarget, secretsOf, type Target, type TargetOptions } from "./target.ts";
import { wrongUse } from "./usage.ts";

export interface CheckOptions extends TargetOptions, AdminOptions {
  json?: boolean;
  diagnose?: boolean;
}

const KEYS_BESIDE_TOKEN_URL = [
  ["/protocol/openid-connect/token", "/protocol/openid-connect/certs"],
  ["/oauth2/v2.0/token", "/discovery/v2.0/keys"],
] as const;

/** The server that gave the token also has the keys, and can be reached; the host in its `iss` may not be. */
function keyUrlOf(source: TokenSource | undefined): string | undefined {
  const url = source && "url" in source ? source.url : "";
  const [tokenPath, keyPath] = KEYS_BESIDE_TOKEN_URL.find(([path]) => url.endsWith(path)) ?? [];
  return tokenPath && url.slice(0, -tokenPath.length) + keyPath;
}

export async function check(options: CheckOptions, io: Io): Promise<number> {
  const target = await readTarget(options, io);
  const { domainUrl, token, freshJwt } = target;
  const scim = options.diagnose
    ? requireAdmin("--diagnose", domainUrl, options, io)
    : findAdmin(domainUrl, options, io);
  const view = new DomainView(domainUrl, waitingFor(io), scim);

  let jwt = target.jwt;
  const ask = freshJwt ?? (token && (() => getJwt(token, { ...view.waiting, env: io.env, issuer: target.issuer })));
  if (jwt === undefined && !ask) {
    const fix = "Give --jwt-file FILE or --jwt-command CMD, or use `oci-wif audit` for the trusts alone.";
    throw wrongUse("There is no token to check.", fix);
  }
  const report = await runChecklist(view, {
    ...target,
    getJwt: async () => (jwt ??= (await ask?.()) ?? ""),
    objectStorageUrl: target.objectStorageUrl ?? objectStorageUrlFor(domainUrl, target.region),
    keyUrl: keyUrlOf(token),
    audit: true,
  });

  const stop = new AbortController();
  const refused = report.steps.some(({ id, status }) => id === "exchange" && status === "failed");
  const diagnosis =
    options.diagnose && scim && refused ? await capture(scim, view, { ...target, jwt }, stop) : undefined;
  print(new Printer(io, io.stdout, secretsOf(target)), options, report, diagnosis);
  if (stop.signal.aborted) return statusAfter(stop.signal.reason as NodeJS.Signals);
  return report.ok ? EXIT.fine : EXIT.failed;
}

async function capture(scim: Scim, view: DomainView, target: Target, stop: AbortController): Promise<Diagnosis> {
  const { domainUrl, clientId = "", clientSecret = "", jwt = "", resourceType } = target;
  const request = {
    domainUrl,
    client: { clientId, clientSecret },
    jwt,
    resourceType,
    privateKey: await view.sessionKey(),
  };
  return holdingSignals(
    (signal) => stop.abort(signal),
    () => diagnose(scim, () => exchangeJwt(request, view.waiting), stop.signal),
  );
}

function print(printer: Printer, options: CheckOptions, report: Report, diagnosis: Diagnosis | undefined): void {
  const findings = [...report.findings, ...(diagnosis?.findings ?? [])];
  if (options.json) {
    const steps = report.steps.map(({ id, title, status, detail }) => ({ id, title, status, detail }));
    return printer.json({ ok: report.ok, findings, steps, records: diagnosis?.records });
  }
  for (const step of report.steps) printer.step(step);
  printer.line();
  if (diagnosis) {
    const none = "No diagnostic record came in time. Look again with `oci-wif diagnostics show`.";
    printer.line(diagnosis.records.length > 0 ? "OCI's diagnostic records of the exchange:" : none);
    for (const record of diagnosis.records) printer.json(record);
    printer.line();
  } else if (options.diagnose) {
    printer.line("Nothing was captured, since OCI refused no exchange.\n");
  }
  const skipped = report.steps.filter(({ status }) => status === "skipped").length;
  printer.findings(findings, `${report.steps.length - skipped} of ${report.steps.length} checks ran`);
}
