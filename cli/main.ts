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

// A reader that has seen enough, like `head`, is no failure.
process.stdout.on("error", (failure: NodeJS.ErrnoException) => {
  if (failure.code !== "EPIPE") throw failure;
});
// Nor may a notice that cannot be shown end a renewal, or leave a command running without us.
process.stderr.on("error", () => undefined);

const status = await run(argv, process, key);

// A connection that timed out while opening would keep the process alive, so it ends once its output is written.
await Promise.all([process.stdout, process.stderr].map((stream) => new Promise((done) => stream.write("", done))));
process.exit(status);
