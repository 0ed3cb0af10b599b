// The runner starts the files in this folder. They are plain JavaScript, since a branch has no build.
import { existsSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";

if (existsSync(join(import.meta.dirname, "../../dist/oci-wif.mjs"))) {
  const { action } = await import("../../dist/oci-wif.mjs");
  await action.main(join(import.meta.dirname, "renew.js"));
} else {
  process.stdout.write(
    "::error title=OCI sign-in::This commit of the action is not built: only a release's tag is. After the @ in " +
      "`uses:`, put a tag that starts with v, or that tag's commit. For `uses: ./`, run `npm ci` first.\n",
  );
  process.exitCode = 1;
}
