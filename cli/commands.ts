import { Argument, type Command } from "commander";
import type { KeyObject } from "node:crypto";
import { createRequire } from "node:module";
import { generateSessionKey } from "../protocol/exchange/session-key.ts";
import type { AuditOptions } from "./audit.ts";
import type { CheckOptions } from "./check.ts";
import type { DiagnosticsAction } from "./diagnostics.ts";
import type { Io } from "./io.ts";
import { sandbox, type SandboxFlags } from "./sandbox.ts";
import type { TargetOptions } from "./target.ts";
import type { TokenOptions } from "./token.ts";

const OVERVIEW = `
Environment:
  OCI_WIF_CLIENT_SECRET        the secret of --client-id
  OCI_WIF_ADMIN_CLIENT_ID      with OCI_WIF_ADMIN_CLIENT_SECRET: a domain administrator, to read trusts
  OCI_PRIVATE_KEY[_PATH]       with OCI_TENANCY_OCID, OCI_USER_OCID and OCI_FINGERPRINT: an administrator's API key,
                               for a command that needs one and is given no other

Exit status: 0 success, 1 an error was found or a call failed, 2 wrong usage.`;

function examples(...lines: string[]): string {
  return `\nExamples:\n${lines.map((line) => `  ${line}`).join("\n")}`;
}

function withDomain(command: Command): Command {
  return command
    .option("--connection <file>", "a stack's connections output, or one connection, as JSON; - reads standard input")
    .option("--workload <name>", "which workload's connection to use: name, or federation.name")
    .option("--domain <url>", "the identity domain's URL");
}

function withWorkload(command: Command): Command {
  return withDomain(command)
    .option("--client-id <id>", "the exchange app's client id; put its secret in OCI_WIF_CLIENT_SECRET")
    .option("--jwt-file <file>", "read the JWT here, not where the connection says; - reads standard input")
    .option("--jwt-command <command>", "a shell command that prints the JWT; it is run again for each renewal")
    .option("--region <region>", "the OCI region to call, if not the connection's")
    .option("--object-storage-url <url>", "where check sends its test request, if not to the region's Object Storage");
}

function withAdmin(command: Command): Command {
  return command.option("--profile <name>", "a domain administrator's profile in ~/.oci/config or OCI_CLI_CONFIG_FILE");
}

/** Declares the commands. Each loads its own code when it runs, and hands `finish` its exit status. */
export function declareCommands(
  program: Command,
  io: Io,
  finish: (status: number) => void,
  earlyKey?: Promise<KeyObject>,
): void {
  const { version } = createRequire(import.meta.url)("pulumi-oci-wif/package.json") as { version: string };
  program
    .name("oci-wif")
    .description("Exchanges a workload's JWT for a short-lived OCI session token, and explains why if that fails.")
    .version(version)
    .enablePositionalOptions()
    .addHelpText("after", OVERVIEW)
    .addHelpText(
      "after",
      examples(
        "pulumi stack output connections --json --show-secrets > connections.json",
        "oci-wif check --connection connections.json --workload deploy",
        "oci-wif exec --connection connections.json --workload deploy -- oci os ns get",
      ),
    );

  withAdmin(withWorkload(program.command("check")))
    .description("check the JWT and the trust step by step, then try the exchange and a call to OCI")
    .option("--diagnose", "if OCI refuses, repeat the exchange with the domain's diagnostic log on, and show it")
    .option("--json", "print the findings as JSON")
    .addHelpText(
      "after",
      examples(
        "oci-wif check --connection connections.json --workload deploy",
        "oci-wif check --domain $DOMAIN_URL --client-id $CLIENT_ID --jwt-file token.jwt --profile DEFAULT",
      ),
    )
    .action(async (options: CheckOptions) => finish(await (await import("./check.ts")).check(options, io)));

  withWorkload(program.command("token"))
    .description("get a JWT, exchange it, and print the OCI session token")
    .option("--out <dir>", "write a profile for OCI's CLI and SDKs instead: config, key.pem and token")
    .option("--watch", "with --out: keep running, and renew the token before it expires")
    .addHelpText(
      "after",
      examples(
        "oci-wif token --connection connection.json --out .oci-session",
        "oci os ns get --config-file .oci-session/config --auth security_token",
        "oci-wif token --connection connection.json --out /run/oci/.oci --watch",
      ),
    )
    .action(async (options: TokenOptions) => {
      const key = earlyKey ?? generateSessionKey();
      finish(await (await import("./token.ts")).token(options, key, io));
    });

  withWorkload(program.command("exec"))
    .description("run a command as the workload, and keep its session fresh until it ends")
    .argument("<command...>")
    .usage("[options] -- <command...>")
    .passThroughOptions()
    .addHelpText(
      "after",
      examples(
        "oci-wif exec --connection connection.json -- oci os ns get",
        "oci-wif exec --connection connection.json -- terraform apply",
      ),
    )
    .action(async (command: string[], options: TargetOptions) => {
      const key = earlyKey ?? generateSessionKey();
      finish(await (await import("./exec.ts")).exec(command, options, key, io));
    });

  withAdmin(withDomain(program.command("audit")))
    .description("check who can get in through trusts: those in files (offline), or all of a domain's")
    .argument("[file...]", "trusts as JSON; - reads standard input")
    .option(
      "--expect-admin <user>",
      "a user who is an administrator on purpose: warn instead of failing; may be repeated",
      (name: string, earlier: string[] = []) => [...earlier, name],
    )
    .option("--compartment <name|ocid>", "keep the rules that can do something there, also by inheritance")
    .option("--iam-url <url>", "where to read policies, if not from the region's IAM API")
    .option("--json", "print the findings as JSON")
    .addHelpText(
      "after",
      examples(
        "oci-wif audit trust.json",
        "oci-wif audit --domain $DOMAIN_URL --profile DEFAULT",
        "oci-wif audit --domain $DOMAIN_URL --profile DEFAULT --compartment shop:prod",
      ),
    )
    .action(async (files: string[], options: AuditOptions) => {
      finish(await (await import("./audit.ts")).audit(files, options, io));
    });

  withAdmin(withDomain(program.command("diagnostics")))
    .description("switch the domain's diagnostic log (capture) on or off, or show its records")
    .addArgument(new Argument("<action>", "what to do").choices(["on", "off", "show"]))
    .addHelpText("after", examples("oci-wif diagnostics on --domain $DOMAIN_URL --profile DEFAULT"))
    .action(async (action: DiagnosticsAction, options: AuditOptions) => {
      finish(await (await import("./diagnostics.ts")).diagnostics(action, options, io));
    });

  program
    .command("sandbox")
    .description("run a command against a local identity domain, with no tenancy")
    .argument("<command...>")
    .usage("[options] -- <command...>")
    .option("--keycloak", "also start a real Keycloak")
    .option("--real-providers", "use your installed oci, azuread and keycloak plugins, not the stand-ins")
    .passThroughOptions()
    .addHelpText("after", examples("oci-wif sandbox --keycloak -- sh -c 'pulumi stack init try && pulumi up --yes'"))
    .action(async (command: string[], options: SandboxFlags) => {
      finish(await sandbox(command, options));
    });
}
