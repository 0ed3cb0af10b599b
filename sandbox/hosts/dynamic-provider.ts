// Stands in for `pulumi-resource-pulumi-nodejs`: runs the SDK's own dynamic provider host.
import { createRequire } from "node:module";
import { exitWithEngine, resolveFromSdk } from "./shared.ts";

exitWithEngine();
createRequire(import.meta.url)(resolveFromSdk(process.cwd(), "cmd/dynamic-provider"));
