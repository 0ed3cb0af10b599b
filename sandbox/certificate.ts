import { execFile } from "node:child_process";
import { X509Certificate } from "node:crypto";
import { promisify } from "node:util";

const REQUEST =
  "req -x509 -newkey rsa:2048 -nodes -keyout - -days 30 -subj /CN=oci-wif-sandbox -addext subjectAltName=IP:127.0.0.1";

/** A new self-signed certificate for 127.0.0.1 and its key, in PEM. The key is never written to disk. */
export async function loopbackCertificate(): Promise<{ key: string; cert: string }> {
  const { stdout } = await promisify(execFile)("openssl", REQUEST.split(" ")).catch((cause: Error) => {
    throw new Error(`The sandbox needs OpenSSL on PATH to make a certificate. ${cause.message}`, { cause });
  });
  return { key: stdout, cert: new X509Certificate(stdout).toString() };
}
