// Plain JavaScript, so that a Node that cannot run index.ts can still say why.
import { RunError } from "@pulumi/pulumi";
import process from "node:process";

if (!process.features.typescript) {
  throw new RunError(
    `This program needs a Node that runs TypeScript (22.19 or later), and Pulumi started ${process.version}.\n` +
      '  Fix: Use the Node that the project installs: export PATH="$PWD/node_modules/.bin:$PATH"',
  );
}

export default await import("./index.ts").then((outputs) => ({ ...outputs }));
