import { Command } from "commander";

export async function run(argv: string[], _io: unknown): Promise<number> {
  let status = 0;
  const program = new Command("oci-wif").enablePositionalOptions();
  program
    .command("sandbox")
    .description("run a command against a local identity domain, with no tenancy")
    .argument("<command...>")
    .option("--keycloak", "also start a real Keycloak")
    .passThroughOptions()
    .action(async (command: string[], options: { keycloak?: boolean }) => {
      status = await (await import("./sandbox.ts")).sandbox(command, options);
    });
  await program.parseAsync(argv, { from: "user" });
  return status;
}
