// Builds the single file, which holds the command line and the GitHub action, and the licences that go beside it.
import { build } from "esbuild";
import { mkdir, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { licencesOf } from "./licences.ts";
import { LICENCES, ROOT, SINGLE_FILE } from "./paths.ts";
import { DEFINES_REQUIRE, lateBuiltins, withoutSandbox, withVersion } from "./plugins.ts";

const MAX_BYTES = 500_000;

const { outputFiles, metafile } = await build({
  absWorkingDir: ROOT,
  entryPoints: ["scripts/bundle/entry.ts"],
  outfile: SINGLE_FILE,
  bundle: true,
  platform: "node",
  format: "esm",
  // Older than we support, so that an old Node gets as far as saying so.
  target: "node18",
  minify: true,
  legalComments: "eof",
  banner: { js: `#!/usr/bin/env node\n${DEFINES_REQUIRE}` },
  plugins: [withoutSandbox, withVersion, lateBuiltins],
  metafile: true,
  write: false,
});

const code = Buffer.concat(outputFiles.map(({ contents }) => contents));
if (code.length > MAX_BYTES)
  throw new Error(`${SINGLE_FILE} would take ${code.length} bytes, of ${MAX_BYTES} allowed.`);
await mkdir(join(ROOT, "dist"), { recursive: true });
await writeFile(join(ROOT, LICENCES), await licencesOf(Object.keys(metafile.inputs)));
await writeFile(join(ROOT, SINGLE_FILE), code, { mode: 0o755 });
