#!/usr/bin/env node
// `pulumi-resource-oci-wif`: serves `Federation` and our providers to programs in any language. Pulumi starts it.
import * as pulumi from "@pulumi/pulumi";
import { createRequire } from "node:module";
import { enterPlugin } from "../components/pulumi/plugin-mode.ts";
import { flushLog, logToEngine } from "./log.ts";
import { resourceMethods } from "./resources.ts";
import schema from "./schema.json" with { type: "json" };

const { version } = createRequire(import.meta.url)("pulumi-oci-wif/package.json") as { version: string };

// Most starts are for the schema or for the resources, which need none of the components' code.
// It must not load before `enterPlugin` either, since the types of our resources depend on that.
let components: Promise<typeof import("./federation.ts")> | undefined;

const args = process.argv.slice(2);
enterPlugin();
logToEngine(args.at(-1) ?? "");
// Pulumi's loader uses `require`, which refuses a module that awaits at its top level.
void pulumi.provider.main(
  {
    ...resourceMethods,
    version,
    schema: JSON.stringify({ ...schema, version }),
    construct: async (...request) => (await (components ??= import("./federation.ts"))).construct(...request),
    // The engine's last call of every run.
    async cancel() {
      await (await components)?.endRun();
      await flushLog();
    },
  },
  args,
);
