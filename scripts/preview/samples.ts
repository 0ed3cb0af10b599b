import { generateKeyPairSync } from "node:crypto";
import type { Path } from "../../components/args/problems.ts";

const guid = (serial: number): string => `00000000-0000-4000-8000-${String(serial).padStart(12, "0")}`;
const url = (serial: number): string => `https://example-${serial}.example.com`;

function publicKey(): string {
  const { publicKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });
  return publicKey.export({ type: "spki", format: "der" }).toString("base64");
}

const sampleKey = generateKeyPairSync("ec", { namedCurve: "P-256" }).publicKey.export({ format: "jwk" });
/** Stands for an issuer's keys, so that a preview fetches none. */
export const SAMPLE_KEY_SET = JSON.stringify({ keys: [{ ...sampleKey, kid: "sample" }] });

/** By the end of a path within one federation; the first that matches counts. */
const SAMPLES: [RegExp, string | ((serial: number) => string)][] = [
  // Federations that share a domain have to agree on these.
  [/^(?:admin|exchangeApp|adminApp)\./, "unread_value"],
  [/^domain$|^objectStorageUrl$|^issuer\..*[uU]rl$|\.federatedCredential\.issuer$/, url],
  [/\.(?:tenantId|principalId|existingApi\.clientId)$/, guid],
  [/^issuer\.certificate$/, publicKey],
  [/^issuer\.publishKeys\.jwks$/, SAMPLE_KEY_SET],
  [/\.allow\.\d+$/, "inspect buckets in tenancy"],
  [/\.compartmentId$/, "ocid1.compartment.oc1..example"],
  [/\.(?:repository|project)$/, (serial) => `example/example-${serial}`],
  [/\.secretExpiresAt$/, () => new Date(Date.now() + 365 * 86_400_000).toISOString().slice(0, 10)],
  [/\.(?:clockSkew|timeout)Seconds$/, "60"],
  [/^trust\.active$/, "true"],
  [/^clientClaim\.name$/, "aud"],
  [/\.claim$/, "sub"],
  [/\.variable$/, "EXAMPLE"],
];

/** A value that the arg at `path` accepts, in place of one that cannot be read. Other serials give other identities. */
export function sampleFor(path: Path, serial: number): string {
  const [, sample = `example-${serial}`] = SAMPLES.find(([pattern]) => pattern.test(path.join("."))) ?? [];
  return typeof sample === "string" ? sample : sample(serial);
}
