import { createPublicKey, X509Certificate, type KeyObject } from "node:crypto";
import { WifError } from "../errors.ts";
import { quote } from "../formats/text.ts";

/** The public key in a certificate or a bare public key, each as PEM or as base64 DER. */
export function parseCertificate(text: string): KeyObject {
  if (/^\s*https?:\/\//i.test(text)) {
    const message = `The certificate is a URL, ${quote(text)}. OCI answers "Could not parse certificate".`;
    const fix = "Move the URL to jwksUrl (publicKeyEndpoint in a trust). A certificate is given as its own text.";
    throw new WifError("trust-certificate-is-url", message, fix);
  }
  if (text.includes("PRIVATE KEY")) {
    throw new WifError(
      "trust-certificate-invalid",
      "The certificate holds a private key.",
      "Give the public part alone.",
    );
  }
  const der = Buffer.from(/-----BEGIN [^-]+-----([^-]*)/.exec(text)?.[1] ?? text, "base64");
  const readers = [
    (): KeyObject => new X509Certificate(der).publicKey,
    (): KeyObject => createPublicKey({ key: der, format: "der", type: "spki" }),
  ];
  for (const read of readers) {
    try {
      return read();
    } catch {
      continue;
    }
  }
  const fix = "Give the issuer's signing certificate as PEM or as base64 DER.";
  throw new WifError("trust-certificate-invalid", "The certificate cannot be read.", fix);
}
