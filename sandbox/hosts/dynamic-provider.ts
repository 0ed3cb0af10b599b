// Stands in for `pulumi-resource-pulumi-nodejs`: runs the SDK's own dynamic provider host.
import { createRequire } from "node:module";
import { exitWithEngine, keepCompiledCode, resolveFromSdk } from "./shared.ts";

exitWithEngine();
keepCompiledCode();
createRequire(import.meta.url)(resolveFromSdk(process.cwd(), "cmd/dynamic-provider"));
