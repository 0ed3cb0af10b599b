#!/usr/bin/env node
import module from "node:module";

const [major = 0, minor = 0] = process.versions.node.split(".").map(Number);
if (major < 22 || (major === 22 && minor < 19)) {
  console.error(`oci-wif needs Node.js 22.19 or later, and this is ${process.version}.`);
  process.exit(2);
}

// A workload starts this program for each token, and much of that time is compiling. Hence the late import, too.
module.enableCompileCache();
const argv = process.argv.slice(2);
// The key takes longest, so another thread makes it while the rest loads.
const { generateSessionKey } = await import("../protocol/exchange/session-key.ts");
const key = argv[0] === "token" || argv[0] === "exec" ? generateSessionKey() : undefined;
const { run } = await import("./program.ts");

process.on("uncaughtException", (failure) => {
  void import("./failure.ts").then(({ reportFailure }) => process.exit(reportFailure(failure, false, process)));
});
let lostOutput: Error | undefined;
process.stdout.on("error", (failure: NodeJS.ErrnoException) => {
  // A reader that has seen enough of a report, like `head`, is no failure. One that misses the token is.
  if (failure.code !== "EPIPE" || argv[0] === "token") lostOutput ??= failure;
});
// A notice that cannot be shown must not end a renewal, or leave a command running without us.
process.stderr.on("error", () => undefined);

/** A write's failure is told only after its callback. */
const written = (stream: NodeJS.WriteStream): Promise<void> =>
  new Promise((done) => (stream.writableLength > 0 ? stream.write("", () => setImmediate(done)) : setImmediate(done)));

let status = await run(argv, process, key);
await written(process.stdout);
if (lostOutput) status = (await import("./failure.ts")).reportLostOutput(lostOutput, process);
await written(process.stderr);
// A connection that timed out while opening would keep the process alive.
process.exit(status);
