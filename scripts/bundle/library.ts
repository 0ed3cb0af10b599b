// Joins the modules behind the package's main entry into one file. Node takes longer to find and link each of them
// than to run it, in every preview and `up`.
import { build } from "esbuild";
import { ROOT } from "./paths.ts";
import { DEFINES_REQUIRE, lateBuiltins, sharedErrors } from "./plugins.ts";

await build({
  absWorkingDir: ROOT,
  entryPoints: ["components/index.ts"],
  outfile: "dist/components/index.js",
  bundle: true,
  packages: "external",
  platform: "node",
  format: "esm",
  target: "node22",
  banner: { js: DEFINES_REQUIRE },
  plugins: [sharedErrors, lateBuiltins],
});
