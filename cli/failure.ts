import { CommanderError } from "commander";
import { messageOf, WifError } from "../protocol/errors.ts";
import { EXIT, type Io } from "./io.ts";
import { Printer } from "./print.ts";
import { UsageError, wrongUse } from "./usage.ts";

function fromCommander({ message }: CommanderError): UsageError {
  // The value of an unknown option is dropped, because people try --client-secret=….
  const cause = message.replace(/^error: /, "").replace(/(unknown option '[^=']*)=.*'/s, "$1'");
  const fix = /secret/i.test(cause)
    ? "No secret is a flag: set OCI_WIF_CLIENT_SECRET, or OCI_WIF_ADMIN_CLIENT_SECRET."
    : "See `oci-wif --help`, or `oci-wif <command> --help`.";
  return wrongUse(cause, fix);
}

/** Tells the user why a command ended early, and gives the exit status. */
export function reportFailure(thrown: unknown, asJson: boolean, io: Io): number {
  const failure = thrown instanceof CommanderError ? fromCommander(thrown) : thrown;
  const named =
    failure instanceof WifError
      ? failure
      : new WifError("server-error", `Unexpected failure: ${messageOf(failure)}`, "Check the URL and the input.");
  if (asJson) new Printer(io, io.stdout).json({ ok: false, findings: [named.finding] });
  else if (failure instanceof WifError) new Printer(io, io.stderr).finding(named.finding);
  else new Printer(io, io.stderr).line(`oci-wif: ${messageOf(failure)}`);
  return named instanceof UsageError || named.code === "invalid-input" ? EXIT.wrongUse : EXIT.failed;
}
