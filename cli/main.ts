#!/usr/bin/env node
import { enableCompileCache } from "node:module";

// A workload starts this program for each token, and much of that time is compiling. Hence the late import, too.
enableCompileCache();
const { run } = await import("./program.ts");

process.exitCode = await run(process.argv.slice(2), process);
