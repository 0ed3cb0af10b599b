// Builds the single file, which holds the command line and the GitHub action, and the licences that go beside it.
import { build, type Plugin } from "esbuild";
import { mkdir, readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { licencesOf } from "./licences.ts";
import { LICENCES, ROOT, SINGLE_FILE } from "./paths.ts";

const MAX_BYTES = 2_000_000;

const withoutSandbox: Plugin = {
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

/** The bundler follows a plain `require` only, and the file has no packages beside it to load at run time. */
const followingRequire: Plugin = {
  name: "following-require",
  setup: (bundler) =>
    bundler.onLoad({ filter: /[\\/](?:commands|dispatchers)\.ts$/ }, async ({ path }) => ({
      loader: "ts",
      contents: (await readFile(path, "utf8"))
        .replace("const load = createRequire(import.meta.url);", "")
        .replaceAll(/\bload\(|createRequire\(import\.meta\.url\)\(/g, "require("),
    })),
};

const { outputFiles, metafile } = await build({
  absWorkingDir: ROOT,
  entryPoints: ["cli/main.ts"],
  outfile: SINGLE_FILE,
  bundle: true,
  platform: "node",
  format: "esm",
  // Older than we support, so that an old Node gets as far as saying so.
  target: "node18",
  minify: true,
  legalComments: "eof",
  // The CommonJS dependencies load Node's own modules with it.
  banner: {
    js: `import { createRequire as requireFrom } from "node:module"; const require = requireFrom(import.meta.url);`,
  },
  plugins: [withoutSandbox, followingRequire],
  metafile: true,
  write: false,
});

const code = Buffer.concat(outputFiles.map(({ contents }) => contents));
if (code.length > MAX_BYTES)
  throw new Error(`${SINGLE_FILE} would take ${code.length} bytes, of ${MAX_BYTES} allowed.`);
await mkdir(join(ROOT, "dist"), { recursive: true });
await writeFile(join(ROOT, LICENCES), await licencesOf(Object.keys(metafile.inputs)));
await writeFile(join(ROOT, SINGLE_FILE), code, { mode: 0o755 });
