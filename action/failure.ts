import { Readable } from "node:stream";
import { explain, reportFailure as describeFailure } from "../cli/failure.ts";
import type { Io } from "../cli/io.ts";
import type { ConnectionInput } from "../protocol/connection/input.ts";
import type { JsonObject } from "../protocol/formats/json.ts";
import { codeBlock } from "../protocol/formats/markdown.ts";
import { quote } from "../protocol/formats/text.ts";
import { readJwt } from "../protocol/issuer/jwt.ts";
import { annotate, log, summarise } from "./runner.ts";

/** A failure to get or to exchange the token, of which `check` may find out more. */
export class Refusal extends Error {
  readonly connection: ConnectionInput;
  readonly claims: JsonObject | undefined;

  constructor(cause: unknown, connection: ConnectionInput, jwt: string | undefined) {
    super("The sign-in failed.", { cause });
    this.connection = connection;
    this.claims = readJwt(jwt)?.claims;
  }
}

/** What the command line would print, with its flags named as the action's inputs. */
async function printedBy(work: (io: Io) => unknown, stdin = ""): Promise<string> {
  let text = "";
  const output = { write: (more: string) => (text += more) };
  const io = { env: process.env, stdin: Readable.from([Buffer.from(stdin)]), stdout: output, stderr: output };
  try {
    await work(io);
  } catch (failure) {
    describeFailure(failure, false, io);
  }
  return text.trim().replace(/(?<= )--(workload|region)\b/g, "the input `$1`");
}

const section = (heading: string, text: string): string => `${heading}\n\n${codeBlock(text)}\n\n`;

async function summariseRefusal({ connection, claims }: Refusal): Promise<void> {
  const lines = Object.entries(claims ?? {}).map(([name, value]) => `${quote(name)}: ${quote(value)}`);
  if (claims) summarise(section("### The claims of the job's token", lines.join("\n")));
  const { check } = await import("../cli/check.ts");
  const findings = await printedBy((io) => check({ connection: "-" }, io), JSON.stringify(connection));
  summarise(section("### What `oci-wif check` finds", findings));
}

/** Tells the user why a step failed. */
export async function reportFailure(thrown: unknown): Promise<void> {
  const refusal = thrown instanceof Refusal ? thrown : undefined;
  const cause = await printedBy((io) => describeFailure(refusal ? refusal.cause : thrown, false, io));
  // The token is masked, so the user has no other way to see what the rules were compared with.
  const subject = refusal?.claims
    ? `\nThe token's sub is ${quote(refusal.claims.sub)}. The job's summary has more.`
    : "";
  annotate("error", cause.replace(/^error /, "") + subject);
  // Where standard output has failed too, the annotation is lost.
  process.stdout.write("", (lost) => lost && process.stderr.write(`${cause}\n`));
  if (!process.env.GITHUB_STEP_SUMMARY) return;
  try {
    summarise(section("## The sign-in to OCI failed", cause));
    if (refusal) await summariseRefusal(refusal);
  } catch (failure) {
    log(`The job's summary is missing. ${explain(failure).finding.message}`);
  }
}
