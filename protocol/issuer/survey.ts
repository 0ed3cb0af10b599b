// A brief look at an issuer before it is trusted. An issuer that does not answer proves nothing.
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
import { issuerDifference } from "../check/near-miss.ts";

const TIMEOUT_MS = 3_000;
const IN_CLUSTER = /\.(?:svc|cluster\.local)$|^kubernetes(?:\.default)?$/;
/** Names that are reserved, or that mean something else on each network. */
const NOT_ASKED = /(?:^|\.)(?:example(?:\.(?:com|net|org))?|invalid|test|local)$|^[^.]+$/;
const GIVE_KEYS = "Give OCI a copy of its keys: set publishKeys, jwksUrl or certificate.";

export interface Surveyed {
  issuer: string;
  /** The trust takes its key URL from the discovery document. */
  discoverKeys?: boolean;
  domainUrl?: string;
  /** The platform that the program says it is. */
  named?: Platform;
}

type Read = (url: string) => Promise<JsonObject | undefined>;

async function readOnce(url: string): Promise<JsonObject | undefined> {
  const reply = await attempt(send({ server: "The issuer", url, timeoutMs: TIMEOUT_MS }));
  return reply instanceof WifError || !isObject(reply.json) ? undefined : reply.json;
}

function mayAsk(text: string): boolean {
  const url = URL.parse(text);
  if (!url || !/^https?:$/.test(url.protocol)) return false;
  return isLoopback(url) || !(IN_CLUSTER.test(url.hostname) || NOT_ASKED.test(url.hostname));
}

/** On a platform's own host, the table has the answer. A slip in a customer's issuer is worth confirming. */
function isKnown(issuer: string): boolean {
  const { platform, parts, misspelt } = recognise(issuer) ?? {};
  if (platform?.shared || platform === ENTRA) return true;
  return Boolean(platform?.issuers.length) && parts?.rest === undefined && !misspelt;
}

export async function surveyIssuer(target: Surveyed, read: Read = readOnce): Promise<Finding[]> {
  const { issuer, discoverKeys } = target;
  if (isKnown(issuer)) return [];
  const url = `${issuer.replace(/\/+$/, "")}/.well-known/openid-configuration`;
  const { issuer: claimed, jwks_uri: keyUrl } = (mayAsk(issuer) && (await read(url))) || {};
  if (typeof claimed !== "string") return [...judgeUnread(target)];
  if (claimed !== issuer) return [mismatch(target, claimed)];
  return discoverKeys && typeof keyUrl === "string" ? surveyKeys(target, keyUrl, read) : [];
}

function* judgeUnread({ issuer, discoverKeys, named }: Surveyed): Generator<Finding> {
  if (named?.issuerAdvice && !recognise(issuer)) {
    const message = `${quote(issuer)} is not how ${named.name} names its issuer, so probably no token matches it.`;
    yield warning("trust-issuer-mismatch", message, named.issuerAdvice(issuer));
  }
  const url = URL.parse(issuer);
  if (!discoverKeys || !url?.hostname || isLoopback(url)) return;
  if (IN_CLUSTER.test(url.hostname)) {
    const message = `${quote(issuer)} is a name inside a cluster, and OCI fetches keys from the internet.`;
    yield error("jwks-unreachable", message, GIVE_KEYS);
  } else if (isPrivate(url)) {
    yield warning(
      "jwks-unreachable",
      `${quote(issuer)} is private, and OCI fetches keys from the internet.`,
      GIVE_KEYS,
    );
  }
}

function mismatch({ issuer, discoverKeys }: Surveyed, claimed: string): Finding {
  const difference = issuerDifference(issuer, claimed);
  const message = `The issuer calls itself ${quote(claimed)}, not ${quote(issuer)}.`;
  if (difference) {
    const fix = `Write ${quote(claimed)}, if that is the iss of its tokens.`;
    return error("trust-issuer-mismatch", `${message} They differ in ${difference}.`, fix);
  }
  // Some servers give their access tokens another issuer than the one that they publish.
  const fix = "Give the issuer exactly as the iss of a real token spells it.";
  return (discoverKeys ? error : warning)("trust-issuer-mismatch", message, fix);
}

async function surveyKeys({ issuer, domainUrl }: Surveyed, keyUrl: string, read: Read): Promise<Finding[]> {
  const unusable = auditKeyUrl(keyUrl, issuer, domainUrl).filter(isError);
  const document = unusable.length === 0 && mayAsk(keyUrl) ? await read(keyUrl) : undefined;
  if (!document) return unusable;
  const keys = Array.isArray(document.keys) ? document.keys.filter(isObject) : [];
  if (keys.some(({ kty, use }) => kty === "RSA" && use !== "enc")) return [];
  const message = `${quote(keyUrl)} lists no RSA signing key, and OCI is only known to accept RS256.`;
  return [warning("jwks-not-a-key-set", message, "Have the issuer sign with RS256, and publish that key.")];
}
