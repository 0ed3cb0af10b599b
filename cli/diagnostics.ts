import { listRecords, readCapture, setCapture, type Capture } from "../protocol/admin/diagnostics.ts";
import { requireAdmin, type AdminOptions } from "./admin.ts";
import { EXIT, type Io } from "./io.ts";
import { count, Printer } from "./print.ts";
import { readTarget, secretsOf, type TargetOptions } from "./target.ts";

export type DiagnosticsAction = "on" | "off" | "show";

function describe({ on, until }: Capture): string {
  if (!on) return "Diagnostic capture is off.";
  if (!until) return "Diagnostic capture is on. OCI ends it 15 minutes after it began.";
  const minutes = Math.max(0, Math.round((until.getTime() - Date.now()) / 60_000));
  return `Diagnostic capture is on until ${until.toJSON()}, for ${count(minutes, "minute")} more.`;
}

export async function diagnostics(
  action: DiagnosticsAction,
  options: TargetOptions & AdminOptions,
  io: Io,
): Promise<number> {
  const target = await readTarget(options, io);
  const scim = requireAdmin("Diagnostic capture", target.domainUrl, options, io);
  const printer = new Printer(io, io.stdout, secretsOf(target));
  printer.line(describe(await (action === "show" ? readCapture(scim) : setCapture(scim, action === "on"))));
  if (action === "show") {
    const records = await listRecords(scim);
    printer.line(`The domain has ${count(records.length, "record")}.`);
    for (const record of records) printer.json(record);
  }
  return EXIT.fine;
}
