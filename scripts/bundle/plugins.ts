// Where a bundle has to differ from the source.
import type { Plugin } from "esbuild";
import { readFile } from "node:fs/promises";
import manifest from "../../package.json" with { type: "json" };

const READS_MANIFEST = 'createRequire(import.meta.url)("pulumi-oci-wif/package.json")';

/** The first line of a bundle that has `lateBuiltins`. */
export const DEFINES_REQUIRE = `import { createRequire as requireFrom } from "node:module"; const require = requireFrom(import.meta.url);`;

/** For the main entry: `pulumi-oci-wif/client` exports `WifError` too, and both have to be one class. */
export const sharedErrors: Plugin = {
  name: "shared-errors",
  setup: (bundler) =>
    bundler.onResolve({ filter: /\/errors\.ts$/ }, () => ({ path: "../protocol/errors.js", external: true })),
};

export const withoutSandbox: Plugin = {
  name: "without-sandbox",
  setup: (bundler) =>
    bundler.onLoad({ filter: /[\\/]cli[\\/]sandbox\.ts$/ }, () => ({
      loader: "ts",
      contents: `
        import { wrongUse } from "./usage.ts";
        export function sandbox() {
          throw wrongUse("The single file has no sandbox.", "Install the package's tarball, and run its oci-wif.");
        }`,
    })),
};

/** The file has no package.json beside it. */
export const withVersion: Plugin = {
  name: "with-version",
  setup: (bundler) =>
    bundler.onLoad({ filter: /[\\/]cli[\\/]commands\.ts$/ }, async ({ path }) => {
      const source = await readFile(path, "utf8");
      if (!source.includes(READS_MANIFEST)) throw new Error(`${path} no longer has ${READS_MANIFEST}.`);
      return { loader: "ts", contents: source.replace(READS_MANIFEST, JSON.stringify({ version: manifest.version })) };
    }),
};

/** Only the exports that are used stay in the file. To read all would load the many that Node itself puts off. */
function exportsOf(builtin: string): string {
  const names = Object.keys(process.getBuiltinModule(builtin) ?? {}).filter((name) => /^\w+$/.test(name));
  return [
    `const whole = require("${builtin}"), part = (name) => whole[name];`,
    "export default whole;",
    ...names.map((name) => `const $${name} = /* @__PURE__ */ part("${name}"); export { $${name} as ${name} };`),
  ].join("\n");
}

/**
 * Loads each of Node's own modules when the code that uses it runs. As imports they would all move to the top of the
 * file, slow down every command, and fail on an old Node before it is told which version it needs.
 */
export const lateBuiltins: Plugin = {
  name: "late-builtins",
  setup(bundler) {
    const namespace = "builtin";
    bundler.onResolve({ filter: /^node:/ }, ({ kind, path }) =>
      kind === "import-statement" ? { path, namespace, sideEffects: false } : undefined,
    );
    bundler.onLoad({ filter: /^/, namespace }, ({ path }) => ({ contents: exportsOf(path) }));
  },
};
