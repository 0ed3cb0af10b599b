// A public copy of a private issuer's key set: what it may hold, and how it compares with the issuer's own.
import { createHash, createPublicKey, X509Certificate } from "node:crypto";
import { WifError } from "../errors.ts";
import { error, warning, type Finding } from "../findings.ts";
import { isObject, parseJson } from "../formats/json.ts";
import { quote, quoteAll } from "../formats/text.ts";
import type { Waiting } from "../http/retry.ts";
import { discoverKeyUrl, fetchAllKeys, type PublishedKey } from "./keys.ts";

/** This is a stored format. */
export const COPY_OBJECT = "oci-wif-jwks.json";

const KEY_TYPES = ["RSA", "EC", "OKP"];
const KEY_MEMBERS = ["kid", "kty", "n", "e", "crv", "x", "y"];
const PUBLIC_TEXTS = [...KEY_MEMBERS, "use", "alg", "x5t", "x5t#S256"];
const SECRET_MEMBERS = ["d", "p", "q", "dp", "dq", "qi", "oth", "k", "priv"];
const GIVE_PUBLIC_SET =
  "Give what the issuer serves at its jwks_uri; for Kubernetes, `kubectl get --raw /openid/v1/jwks`.";

/** Where an issuer's own keys are: at `keyUrl`, or else where its discovery document says. */
export interface KeyOrigin {
  issuer: string;
  keyUrl?: string;
}

export const isCopyUrl = (url: string): boolean => url.endsWith(`/o/${COPY_OBJECT}`);

const refusal = (message: string, fix = GIVE_PUBLIC_SET): WifError => new WifError("jwks-not-a-key-set", message, fix);

/** No message quotes the text, which may hold a private key. */
export function parseKeySet(text: string): PublishedKey[] {
  const document = parseJson(text);
  if (isObject(document) && Array.isArray(document.keys)) return publicKeysIn(document.keys.filter(isObject));
  throw refusal(`It is not a JSON Web Key Set, which has the form {"keys": […]}.`);
}

export async function fetchPublicKeys({ issuer, keyUrl }: KeyOrigin, waiting: Waiting): Promise<PublishedKey[]> {
  return publicKeysIn(await fetchAllKeys(keyUrl ?? (await discoverKeyUrl(issuer, waiting)), waiting));
}

/** The signing keys, with their public members alone, in an order that does not depend on the issuer's. */
function publicKeysIn(keys: PublishedKey[]): PublishedKey[] {
  if (keys.some((key) => key.kty === "oct" || SECRET_MEMBERS.some((member) => member in key))) {
    throw refusal(
      "The key set holds a private or a symmetric key, so none of it is published.",
      `${GIVE_PUBLIC_SET} If others could read that key, replace it at the issuer.`,
    );
  }
  const signing = keys.filter(isForSigning).map(publicMembers);
  if (signing.length === 0) throw refusal("The key set has no signing key, so it would end every sign-in.");
  return signing.sort((a, b) => (nameOfKey(a) < nameOfKey(b) ? -1 : 1));
}

function isForSigning({ kty = "", use = "sig", key_ops: operations }: PublishedKey): boolean {
  return KEY_TYPES.includes(kty) && use === "sig" && (!Array.isArray(operations) || operations.includes("verify"));
}

function publicMembers(key: PublishedKey, index: number): PublishedKey {
  const texts = PUBLIC_TEXTS.flatMap((name) => (typeof key[name] === "string" ? [[name, key[name]] as const] : []));
  const copy: PublishedKey = Object.fromEntries(texts);
  try {
    createPublicKey({ key: copy, format: "jwk" });
    const chain = (key.x5c as string[] | undefined)?.map((one) => new X509Certificate(Buffer.from(one, "base64")));
    return chain ? { ...copy, x5c: chain.map(({ raw }) => raw.toString("base64")) } : copy;
  } catch {
    throw refusal(`Signing key ${index + 1} of the key set cannot be read.`);
  }
}

/** Such as `"2024-a" (3fa4c1d2e5b60718)`. Another key under the same id has another name. */
export function nameOfKey(key: PublishedKey): string {
  const digest = createHash("sha256").update(JSON.stringify(KEY_MEMBERS.map((member) => key[member])));
  return `${typeof key.kid === "string" ? quote(key.kid) : "without an id"} (${digest.digest("hex").slice(0, 16)})`;
}

export function compareCopy(copy: PublishedKey[], ofIssuer: PublishedKey[]): Finding[] {
  const idsBeyond = (these: PublishedKey[], those: PublishedKey[]): unknown[] =>
    these.filter((key) => !those.map(nameOfKey).includes(nameOfKey(key))).map(({ kid }) => kid);
  const [lacking, extra] = [idsBeyond(ofIssuer, copy), idsBeyond(copy, ofIssuer)];
  const fix =
    "Run `pulumi up --refresh` in the stack that publishes them, after updating publishKeys.jwks if it gives that.";
  const lacks = `The published keys lack the issuer's ${quoteAll(lacking)}, so OCI refuses the tokens signed with it.`;
  const holds = `The published keys hold ${quoteAll(extra)}, which the issuer does not, and OCI accepts the tokens signed with it.`;
  return [
    ...(lacking.length > 0 ? [error("keys-outdated", lacks, fix)] : []),
    ...(extra.length > 0 ? [warning("keys-outdated", holds, fix)] : []),
  ];
}
