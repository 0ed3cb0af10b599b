// A brief look at an issuer before it is trusted. An issuer that does not answer proves nothing.
import { issuerDifference } from "../check/near-miss.ts";
import { attempt, WifError } from "../errors.ts";
import { error, isError, warning, type Finding } from "../findings.ts";
import { isObject, type JsonObject } from "../formats/json.ts";
import { quote } from "../formats/text.ts";
import { isLoopback, isPrivate } from "../formats/urls.ts";
import { send } from "../http/http.ts";
import { recognise } from "../platforms/find.ts";
import type { Platform } from "../platforms/platform.ts";
import { ENTRA } from "../platforms/table.ts";
import { auditKeyUrl } from "../trust/audit/audit.ts";

const TIMEOUT_MS = 2_000;
const IN_CLUSTER = /\.(?:svc|cluster\.local)$|^kubernetes(?:\.default)?$/;
const GIVE_KEYS = "Give OCI a copy of its keys: set the issuer's publishKeys, jwksUrl or certificate.";

export interface Surveyed {
  issuer: string;
  /** The trust takes its key URL from the discovery document. */
  discoverKeys?: boolean;
  /** A trust for it is deployed, and the provider looks at its keys whenever it writes. */
  isDeployed?: boolean;
  domainUrl?: string;
  /** The platform that the program says it is. */
  named?: Platform;
}

type Read = (url: string) => Promise<JsonObject | undefined>;

async function readOnce(url: string): Promise<JsonObject | undefined> {
  const reply = await attempt(send({ server: "The issuer", url, timeoutMs: TIMEOUT_MS }));
  return reply instanceof WifError || !isObject(reply.json) ? undefined : reply.json;
}

/** A run against a domain that is not on the internet, or not known to be, stays on this machine. */
function mayAsk(text: string, domainUrl = ""): boolean {
  const [url, domain] = [URL.parse(text), URL.parse(domainUrl)];
  if (!url || isLoopback(url)) return url !== null;
  // The deployer's own cluster would answer to such a name.
  return url.protocol === "https:" && !IN_CLUSTER.test(url.hostname) && domain !== null && !isPrivate(domain);
}

/** On a platform's own host, the table has the answer. A slip in a customer's issuer is worth confirming. */
function isKnown(issuer: string): boolean {
  const { platform, parts, misspelt } = recognise(issuer) ?? {};
  if (platform?.shared || platform === ENTRA) return true;
  return Boolean(platform?.issuers.length) && parts?.rest === undefined && !misspelt;
}

export async function surveyIssuer(target: Surveyed, read: Read = readOnce): Promise<Finding[]> {
  const { issuer, isDeployed, domainUrl } = target;
  const discoverKeys = Boolean(target.discoverKeys) && !isDeployed;
  const doubts = [...judgeForm(target), ...(discoverKeys ? judgeHost(issuer) : [])];
  if (isKnown(issuer) || (isDeployed && doubts.length === 0)) return [];

  const ask: Read = async (url) => (mayAsk(url, domainUrl) ? read(url) : undefined);
  const document = await ask(`${issuer.replace(/\/+$/, "")}/.well-known/openid-configuration`);
  const { issuer: claimed, jwks_uri: keyUrl } = document ?? {};
  if (typeof claimed !== "string") return doubts;
  if (claimed !== issuer) return [mismatch(issuer, claimed, discoverKeys)];
  if (!discoverKeys || typeof keyUrl !== "string") return [];
  const unusable = auditKeyUrl(keyUrl, issuer, domainUrl).filter(isError);
  return unusable.length > 0 ? unusable : judgeKeys(keyUrl, await ask(keyUrl));
}

function judgeForm({ issuer, named }: Surveyed): Finding[] {
  if (!named?.issuerAdvice || recognise(issuer)) return [];
  const message = `${quote(issuer)} is not how ${named.name} names its issuer, so probably no token matches it.`;
  return [warning("trust-issuer-mismatch", message, named.issuerAdvice(issuer))];
}

function judgeHost(issuer: string): Finding[] {
  const url = URL.parse(issuer);
  if (!url?.hostname || isLoopback(url)) return [];
  const unreachable = (what: string): string => `${quote(issuer)} is ${what}, and OCI fetches keys from the internet.`;
  if (IN_CLUSTER.test(url.hostname)) {
    return [error("jwks-unreachable", unreachable("a name inside a cluster"), GIVE_KEYS)];
  }
  // Its document may yet list a public key URL.
  return isPrivate(url) ? [warning("jwks-unreachable", unreachable("private"), GIVE_KEYS)] : [];
}

function mismatch(issuer: string, claimed: string, discoverKeys: boolean): Finding {
  const difference = issuerDifference(issuer, claimed);
  const message = `The issuer calls itself ${quote(claimed)}, not ${quote(issuer)}.`;
  // Some servers give their access tokens another issuer than the one that they publish.
  const fix =
    `Write ${quote(claimed)}, if that is the iss of a real token. If its tokens do spell it your way, give its keys ` +
    "as jwksUrl, and acknowledge trust-issuer-mismatch.";
  const report = difference || discoverKeys ? error : warning;
  return report("trust-issuer-mismatch", difference ? `${message} They differ in ${difference}.` : message, fix);
}

function judgeKeys(keyUrl: string, document: JsonObject | undefined): Finding[] {
  const keys = Array.isArray(document?.keys) ? document.keys.filter(isObject) : [];
  if (!document || keys.some(({ kty, use }) => kty === "RSA" && use !== "enc")) return [];
  const message = `${quote(keyUrl)} lists no RSA signing key, and OCI is only known to accept RS256.`;
  return [warning("jwks-not-a-key-set", message, "Have the issuer sign with RS256, and publish that key.")];
}
