import { CommanderError } from "commander";
import { messageOf, WifError } from "../protocol/errors.ts";
import { systemFailure } from "../protocol/formats/files.ts";
import { quote } from "../protocol/formats/text.ts";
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

/** Whatever was thrown, as a cause and a fix. */
export function explain(thrown: unknown): WifError {
  if (thrown instanceof WifError) return thrown;
  if (thrown instanceof CommanderError) return fromCommander(thrown);
  const { syscall, path } = Object(thrown) as NodeJS.ErrnoException;
  if (syscall) return systemFailure(thrown, `${syscall.split(" ")[0]} ${path ? quote(path) : "a file or a pipe"}`);
  const fix = "Correct what the message names. If that is nothing of yours, report it as a bug in pulumi-oci-wif.";
  return new WifError("server-error", messageOf(thrown), fix);
}

/** Tells the user why a command ended early, and gives the exit status. */
export function reportFailure(thrown: unknown, asJson: boolean, io: Io): number {
  const named = explain(thrown);
  if (asJson) new Printer(io, io.stdout).json({ ok: false, findings: [named.finding] });
  else new Printer(io, io.stderr).finding(named.finding);
  const isWrongUse = named instanceof UsageError || (named === thrown && named.code === "invalid-input");
  return isWrongUse ? EXIT.wrongUse : EXIT.failed;
}

/** For output that could not be written, which ends a command that has otherwise done its work. */
export function reportLostOutput(failure: unknown, io: Io): number {
  reportFailure(systemFailure(failure, "write to standard output"), false, io);
  return EXIT.failed;
}
