import { Readable } from "node:stream";
import { run } from "../../cli/program.ts";

/** Runs `oci-wif` in this process, with only the given environment. */
export async function cli(argv, { env = {}, stdin = "", isTTY = false } = {}) {
  const printed = { stdout: "", stderr: "" };
  const output = (name) => ({ isTTY, write: (text) => (printed[name] += text) });
  const input = Buffer.from(typeof stdin === "string" || Buffer.isBuffer(stdin) ? stdin : JSON.stringify(stdin));
  const io = { env, stdin: Readable.from([input]), stdout: output("stdout"), stderr: output("stderr") };
  return { status: await run(argv, io), ...printed };
}

/** Runs a command with `--json`. `codes` lists the findings as `level code`. */
export async function cliJson(argv, options) {
  const result = await cli([...argv, "--json"], options);
  const report = JSON.parse(result.stdout);
  return { ...result, ...report, codes: report.findings.map(({ level, code }) => `${level} ${code}`) };
}
