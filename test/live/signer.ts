// The test's own issuer: a key that exists for one run, and a certificate for OCI to pin.
import { execFile } from "node:child_process";
import { createPrivateKey } from "node:crypto";
import { mkdtemp, readFile, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { SignJWT } from "jose";

export const AUDIENCE = "oci-wif-live-test";

export async function createSigner() {
  const folder = await mkdtemp(join(tmpdir(), "oci-wif-live-key-"));
  try {
    const args = `req -x509 -newkey rsa:2048 -nodes -days 1 -subj /CN=${AUDIENCE} -keyout key.pem -out certificate.pem`;
    await promisify(execFile)("openssl", args.split(" "), { cwd: folder });
    const key = createPrivateKey(await readFile(join(folder, "key.pem")));
    return {
      certificate: await readFile(join(folder, "certificate.pem"), "utf8"),
      /** Dated a little back, so that a clock that runs ahead of OCI's does no harm. */
      sign(claims) {
        const now = Math.floor(Date.now() / 1000);
        const jwt = new SignJWT({ aud: AUDIENCE, iat: now - 30, exp: now + 3600, ...claims });
        return jwt.setProtectedHeader({ alg: "RS256", typ: "JWT", kid: AUDIENCE }).sign(key);
      },
    };
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}
