import { Command, CommanderError } from "commander";
import type { KeyObject } from "node:crypto";
import { declareCommands } from "./commands.ts";
import { EXIT, type Io } from "./io.ts";

/** Runs one command line, and gives its exit status. `key` is a session's key that is already being made. */
export async function run(argv: string[], io: Io, key?: Promise<KeyObject>): Promise<number> {
  let status: number = EXIT.fine;
  const program = new Command().exitOverride().configureOutput({
    writeOut: (text) => io.stdout.write(text),
    writeErr: (text) => io.stderr.write(text),
    outputError: () => undefined,
  });
  declareCommands(program, io, (result) => (status = result), key);
  try {
    await program.parseAsync(argv, { from: "user" });
    return status;
  } catch (failure) {
    if (failure instanceof CommanderError && failure.exitCode === 0) return EXIT.fine;
    // With no command, the help has been shown.
    if (failure instanceof CommanderError && failure.code === "commander.help") return EXIT.wrongUse;
    const asJson = ["check", "audit"].includes(argv[0] ?? "") && argv.includes("--json");
    return (await import("./failure.ts")).reportFailure(failure, asJson, io);
  }
}
