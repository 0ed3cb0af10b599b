#!/usr/bin/env node
import module from "node:module";

if (Number.parseInt(process.versions.node) < 22) {
  console.error(`oci-wif needs Node.js 22.19 or later, and this is ${process.version}.`);
  process.exit(2);
}

// A workload starts this program for each token, and much of that time is compiling. Hence the late import, too.
module.enableCompileCache();
const { run } = await import("./program.ts");

// A reader that has seen enough, like `head`, is no failure.
process.stdout.on("error", (failure: NodeJS.ErrnoException) => {
  if (failure.code !== "EPIPE") throw failure;
});

const status = await run(process.argv.slice(2), process);

// A connection that timed out while opening would keep the process alive, so it ends once its output is written.
await Promise.all([process.stdout, process.stderr].map((stream) => new Promise((done) => stream.write("", done))));
process.exit(status);
