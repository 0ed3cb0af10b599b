import { Command, CommanderError } from "commander";
import { declareCommands } from "./commands.ts";
import { EXIT, type Io } from "./io.ts";

/** Runs one command line, and gives its exit status. */
export async function run(argv: string[], io: Io): Promise<number> {
  let status: number = EXIT.fine;
  const program = new Command().exitOverride().configureOutput({
    writeOut: (text) => io.stdout.write(text),
    writeErr: (text) => io.stderr.write(text),
    outputError: () => undefined,
  });
  declareCommands(program, io, (result) => (status = result));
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
